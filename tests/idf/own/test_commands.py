import pickle
from dataclasses import replace

import fmpy.validation
import numpy as np
import pytest

from cosim.fmus.driver import signals
from cosim.fmus.export import export_fmu
from cosim.fmus.importer import Fmu, can_load
from cosim.fmus.rewinding import Rewinding
from cosim.idf.model import OutputPort, Reading

NAN = np.nan
CONTROLS = """
ZoneList, pair, a, b;
ZoneControl:Thermostat, shared, pair, dual, ThermostatSetpoint:DualSetpoint, band;

Schedule:Constant, rewritten, , 10;
ThermostatSetpoint:DualSetpoint, by program, rewritten, cool;
ZoneControl:Thermostat, written stat, written, dual, ThermostatSetpoint:DualSetpoint, by program;
EnergyManagementSystem:Actuator, schedule_knob, rewritten, Schedule:Constant, Schedule Value;
EnergyManagementSystem:Actuator, zone_knob, forced, Zone Temperature Control, Heating Setpoint;
EnergyManagementSystem:Program, own, SET schedule_knob = 18, SET zone_knob = 19;
EnergyManagementSystem:ProgramCallingManager, own, BeginTimestepBeforePredictor, own;

ZoneControl:Thermostat:OperativeTemperature, felt stat, Constant, 0.4;

ZoneList, cutouts, cut1, cut2;
ZoneControl:Thermostat, cutout, cutouts, dual, ThermostatSetpoint:DualSetpoint, by program, , , , , , , 0.2;

Schedule:Constant, three, , 3;
ThermostatSetpoint:SingleHeating, only heat, heat;
ThermostatSetpoint:SingleHeatingOrCooling, either, heat;
ZoneControl:Thermostat, single stat, single, on, ThermostatSetpoint:SingleHeating, only heat;
ZoneControl:Thermostat, either stat, either, three, ThermostatSetpoint:SingleHeatingOrCooling, either;
"""
ZONES = ("a", "b", "written", "forced", "felt", "cut1", "cut2", "single", "either", "floor1", "floor2")


@pytest.fixture(scope="module")
def model(kit):
    zones = (kit.zone(z, "floor" if "floor" in z else "ideal", z in ("forced", "felt")) for z in ZONES)
    return kit.read(kit.common(), *zones, CONTROLS, kit.heated_floor)


@pytest.fixture(scope="module")
def ready(kit, model):
    return kit.stepped(model)


@pytest.fixture(scope="module")
def native(kit, ready):
    return kit.play(ready)


def test_the_zones_are_described(model):
    assert pickle.loads(pickle.dumps(model)).idf == model.idf
    zones = {zone.name: zone for zone in model.zones}
    assert tuple(zones) == ZONES
    assert [name for name, zone in zones.items() if not zone.cooled] == ["single", "floor1", "floor2"]
    assert (zones["b"].thermostat, zones["floor1"].thermostat, zones["felt"].temperature) == ("shared", "", "operative")
    assert zones["floor1"].commanded_through == ('ZoneHVAC:LowTemperatureRadiant:Electric "floor1 unit"',)
    assert any('rewrites set-points: "rewritten", those of "forced"' in note for note in model.notes)


def test_with_no_command_the_model_runs_as_it_would_alone(kit, model, ready, native):
    meters = {"ideal_heating_kwh": "Heating:DistrictHeatingWater", "hvac_electricity_kwh": "Heating:Electricity"}
    outputs = tuple(OutputPort(name, "kWh", (Reading(meter, gain=1 / 3.6e6),)) for name, meter in meters.items())
    alone = kit.play(replace(ready, idf=model.idf, inputs=(), outputs=outputs))
    for name in meters:
        assert alone[name].sum() > 5
        np.testing.assert_allclose(native[name], alone[name], rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(native["zone_temperature"][20, :4], [16, 16, 18, 19], atol=1e-3)


def test_a_command_acts_in_its_own_step_on_its_own_zone_and_is_released(kit, ready, native):
    targets = np.array([22, NAN, 23, 24, 22, 23, NAN, 22, 22, 24, NAN])
    got = kit.play(ready, lambda step: (targets if 6 <= step < 30 else NAN, NAN))["zone_temperature"]
    own, exact, left = native["zone_temperature"], [0, 2, 3, 7, 8], np.isnan(targets)
    np.testing.assert_array_equal(got[:6], own[:6])
    np.testing.assert_allclose(got[6:30, exact], np.tile(targets[exact], (24, 1)), atol=0.02)
    np.testing.assert_allclose(got[20:30, [4, 5]].mean(axis=0), targets[[4, 5]], atol=0.25)
    assert got[20:30, 9].mean() == pytest.approx(24, abs=1)
    np.testing.assert_allclose(got[20:30, left].mean(axis=0), own[20:30, left].mean(axis=0), atol=0.15)
    np.testing.assert_allclose(got[-1, exact], own[-1, exact], atol=0.02)


def test_crossed_set_points_are_never_fatal(kit, ready):
    commands = [(30, NAN), (NAN, 14), (25, 20), (21, 21)]
    got = kit.play(replace(ready, steps=48), lambda step: commands[step // 12])["zone_temperature"][11::12]
    np.testing.assert_allclose(got[:, 0], [30, 14, 25, 21], atol=0.02)


def test_rewinding_and_an_exported_fmu_give_the_same(kit, ready, tmp_path):
    short = replace(ready, steps=8, files=(("side-1.csv", b"1\n"),))

    def command(step):
        return (NAN, NAN) if step in (0, 1, 2, 6) else (22, 24)

    direct = kit.play(short, command)["zone_temperature"]
    rewinding = Rewinding(short, 3)
    try:
        for _ in range(2):
            np.testing.assert_array_equal(kit.play(short, command, rewinding)["zone_temperature"], direct)
    finally:
        rewinding.release()
    export_fmu(short, path := tmp_path / "own.fmu")
    assert fmpy.validation.validate_fmu(str(path)) == []
    if can_load(path):
        through_fmu = kit.play(short, command, Fmu(path, *signals(short), short.step_seconds))
        np.testing.assert_array_equal(through_fmu["zone_temperature"], direct)


def test_a_zone_with_an_accented_name_runs_like_any_other(kit):
    plain, accented = (
        kit.play(kit.stepped(kit.read(kit.common(), kit.zone(name, "baseboard"))), lambda step: (22, np.nan))
        for name in ("Kueche", "Küche")
    )
    assert accented["zone_heat_kw"].max() > 0
    np.testing.assert_equal(accented, plain)
