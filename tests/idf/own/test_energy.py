from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from pyenergyplus.dataset import ashrae_models

from cosim.errors import InputError, SimulationError
from cosim.idf.model import OutputPort, Reading
from cosim.idf.own.instrument import stepped_model
from cosim.idf.own.read import read_model


def loop(name, source, load):
    """A plant loop of a pump, one source and one load."""
    return f"""
PlantLoop, {name}, Water, , {name} scheme, {name} s3, 90, 5, 0.001, 0, 0.01, {name} s1, {name} s3, {name} supply, ,
  {name} d1, {name} d2, {name} demand;
BranchList, {name} supply, {name} supply;
BranchList, {name} demand, {name} demand;
Branch, {name} supply, , Pump:VariableSpeed, {name} pump, {name} s1, {name} s2, {source}, {name} s2, {name} s3;
Branch, {name} demand, , {load}, {name} d1, {name} d2;
Pump:VariableSpeed, {name} pump, {name} s1, {name} s2, 0.001, 100000, 200, 0.9, 0, 0, 1, 0, 0, 0, Intermittent;
PlantEquipmentOperationSchemes, {name} scheme, PlantEquipmentOperation:HeatingLoad, {name} load, on;
PlantEquipmentOperation:HeatingLoad, {name} load, 0, 1e9, {name} sources;
PlantEquipmentList, {name} sources, {source};
SetpointManager:Scheduled, {name}, Temperature, sixty, {name} s3;
"""


def tank(name, fuel):
    return (
        f"WaterHeater:Mixed, {name} tank, 0.01, sixty, 1, 90, Modulate, 20000, 0, , , {fuel}, 0.5, , , , , , , , "
        f"Schedule, cool, , , 0, , 0, , , , , {name} s2, {name} s3, 1, , , , 0.001;"
    )


@pytest.mark.parametrize(
    ("equipment", "output", "efficiency"),
    [
        ("ideal", "ideal_heating_kwh", 1),
        ("baseboard", "hvac_electricity_kwh", 1),
        ("panel", "hvac_electricity_kwh", 1),
        ("floor", "hvac_electricity_kwh", 1),
        ("lamp", "hvac_natural_gas_kwh", 0.8),
    ],
)
def test_the_heat_of_one_instance_adds_up_to_the_meters(kit, equipment, output, efficiency):
    group = "ZoneList, upper, b; ZoneGroup, storeys, upper, 2;"
    zones = kit.zone("a", equipment), kit.zone("b", equipment, multiplier=3)
    model = kit.read(kit.common(per_hour=12), *zones, group, kit.heated_floor)
    assert ([zone.multiplier for zone in model.zones], model.floor_area_m2) == ([1, 6], pytest.approx(140))
    got = kit.play(kit.stepped(model), lambda step: (18 + 4 * (step // 18 % 2), 40))
    one, each = got["zone_heat_kw"].sum(axis=0) / 6
    assert one > 5
    assert each == pytest.approx(one, rel=0.1 if equipment == "panel" else 0.03)
    # EnergyPlus meters radiation once, however many instances it warms: all of the lamp's heat, 40 % of the panel's.
    metered = {"lamp": 1, "panel": 1 / (0.4 + 0.6 / 6)}.get(equipment, 6)
    assert one + metered * each == pytest.approx(got[output].sum() * efficiency, rel=0.01)
    assert any("comes out too low" in note for note in model.notes) == (metered != 6)
    assert sum(values.sum() for name, values in got.items() if name.endswith("_kwh")) == got[output].sum()


def test_ideal_loads_and_district_heat_are_each_counted_once(kit):
    radiator = kit.zone("b", "baseboard").replace("Convective:Electric", "Convective:Water")
    radiator = radiator.replace("on, HeatingDesignCapacity, 9000, , , 1", "on, h d1, h d2, , 9000, , , 200, 0.001")
    plant = loop("h", "DistrictHeating:Water, main", "ZoneHVAC:Baseboard:Convective:Water, b unit")
    source = "DistrictHeating:Water, main, h s2, h s3, 1e5; Schedule:Constant, sixty, , 60;"
    model = kit.read(kit.common(), kit.zone("a", multiplier=2), radiator, plant, source)
    assert (model.fuels, model.ideal_loads) == (("electricity", "district_heating"), True)
    got = kit.play(kit.stepped(model))
    ideal, radiated = got["zone_heat_kw"].sum(axis=0) / 6
    assert got["ideal_heating_kwh"].sum() == pytest.approx(2 * ideal, rel=0.01)
    assert got["hvac_district_heating_kwh"].sum() == pytest.approx(radiated, rel=0.03)


def test_a_water_heater_counts_if_it_heats_rooms_and_a_pump_does_not_if_it_feeds_taps(kit):
    radiator = kit.zone("a", "baseboard").replace("Convective:Electric", "Convective:Water")
    radiator = radiator.replace("on, HeatingDesignCapacity, 9000, , , 1", "on, h d1, h d2, , 9000, , , 200, 0.001")
    model = kit.read(
        kit.common(),
        radiator,
        loop("h", "WaterHeater:Mixed, h tank", "ZoneHVAC:Baseboard:Convective:Water, a unit"),
        loop("w", "WaterHeater:Mixed, w tank", "WaterUse:Connections, taps"),
        tank("h", "Propane"),
        tank("w", "NaturalGas"),
        "WaterUse:Connections, taps, w d1, w d2, , , , , , , , tap; WaterUse:Equipment, tap, , 0.00005;",
        "Schedule:Constant, sixty, , 60;",
        "Meter:Custom, h pump, Generic, h pump, Pump Electricity Energy;",
        "Meter:Custom, w pump, Generic, w pump, Pump Electricity Energy;",
    )
    assert model.fuels == ("electricity", "propane")
    ready = kit.stepped(model)
    pumps = (OutputPort(name, "kWh", (Reading(name, gain=1 / 3.6e6),)) for name in ("h pump", "w pump"))
    got = {name: values.sum() for name, values in kit.play(replace(ready, outputs=(*ready.outputs, *pumps))).items()}
    assert got["hvac_propane_kwh"] * 0.5 == pytest.approx(got["zone_heat_kw"] / 6, rel=0.03)
    assert got["w pump"] > 0.1
    assert got["hvac_electricity_kwh"] == pytest.approx(got["h pump"])


@pytest.mark.parametrize(
    ("source", "fields", "output"),
    [
        ("DistrictHeating:Water, main", "w s2, w s3, 1e5", "hvac_district_heating_kwh"),
        ("Boiler:HotWater, main", "Diesel, 1e5, 0.9, , , 0.001, , , , w s2, w s3", "hvac_diesel_kwh"),
    ],
)
def test_plant_that_only_feeds_taps_is_not_hvac(kit, source, fields, output):
    taps = "WaterUse:Connections, taps, w d1, w d2, , , , , , , , tap; WaterUse:Equipment, tap, , 0.00005;"
    plant = loop("w", source, "WaterUse:Connections, taps") + f"{source}, {fields}; Schedule:Constant, sixty, , 60;"
    ready = kit.stepped(kit.read(kit.common(), kit.zone("a", "baseboard"), plant, taps))
    heat = OutputPort("taps", "J", (Reading("Water Use Equipment Heating Energy", "tap"),))
    got = kit.play(replace(ready, steps=6, outputs=(*ready.outputs, heat)))
    assert got["taps"].sum() > 1e6
    np.testing.assert_allclose(got[output], 0, atol=1e-9)


def test_energy_that_no_output_counts_is_an_error(kit):
    ready = kit.stepped(kit.read(kit.common(), kit.zone("a", "baseboard")))
    gas = kit.stepped(kit.read(kit.common(), kit.zone("a", "lamp"))).idf
    with pytest.raises(SimulationError, match="uses energy on the meter Heating:NaturalGas"):
        kit.play(replace(ready, idf=gas))


def test_several_zone_steps_make_one_step(kit):
    model = kit.read(kit.common(per_hour=20), kit.zone("a", "baseboard"))
    assert (model.step_seconds, model.zone_step_seconds) == (900, 180)
    clock = kit.clock(model)
    coarse = kit.play(kit.stepped(model), lambda step: (18 + step % 3, 30))
    fine = stepped_model(model, kit.weather, replace(clock, step_seconds=180, steps=480))
    fine = {name: got.reshape(96, 5) for name, got in kit.play(fine, lambda step: (18 + step // 5 % 3, 30)).items()}
    np.testing.assert_allclose(coarse["hvac_electricity_kwh"], fine["hvac_electricity_kwh"].sum(axis=1))
    np.testing.assert_allclose(coarse["zone_heat_kw"][:, 0], fine["zone_heat_kw"].mean(axis=1))
    np.testing.assert_allclose(coarse["zone_temperature"][:, 0], fine["zone_temperature"][:, -1])
    with pytest.raises(InputError, match="steps of 180 s, which do not divide a step of 600 s"):
        stepped_model(model, kit.weather, replace(clock, step_seconds=600))
    with pytest.raises(InputError, match="cannot start at 06:00"):
        kit.stepped(model, start=datetime(2018, 1, 15, 6))


def test_a_reference_building_uses_what_it_would_alone(kit):
    path = ashrae_models["office_small"]
    model = read_model(path)
    assert (len(model.zones), round(model.floor_area_m2), model.fuels) == (5, 511, ("electricity", "natural_gas"))
    ready = kit.stepped(model)
    kept = [
        text for text in Path(path).read_text("latin-1").split("\n\n") if not text.lstrip().startswith("RunPeriod,")
    ]
    text = "\n\n".join(kept) + "RunPeriod, day, 1, 15, 2018, 1, 15, 2018, , No, No, No, Yes, Yes, , Hour1;"
    meters = {"hvac_electricity_kwh": "Electricity:HVAC", "hvac_natural_gas_kwh": "NaturalGas:HVAC"}
    outputs = tuple(OutputPort(name, "kWh", (Reading(meter, gain=1 / 3.6e6),)) for name, meter in meters.items())
    alone, got = kit.play(replace(ready, idf=text, inputs=(), outputs=outputs)), kit.play(ready)
    for name in meters:
        assert got[name].sum() > 1
        np.testing.assert_allclose(got[name], alone[name], rtol=1e-9, atol=1e-12)
