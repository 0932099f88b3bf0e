from itertools import pairwise

import idfkit
import pytest

from cosim.errors import InputError
from cosim.idf.own.objects import ENGINE, VERSIONS, layout
from cosim.idf.own.parse import parse
from cosim.idf.own.upgrade import destinations, upgrade


def carried(version, text):
    objects, found, _ = parse(f"Version, {version};{text}")
    changes = upgrade(objects, found)
    return objects, "\n".join(changes)


def test_an_old_model_gives_what_the_same_one_written_today_does(kit):
    def floor(**options):
        return kit.zone("a", "floor", **options)

    old = kit.read(
        kit.common("9.0.1").replace(", Hour1", ""),
        floor(spaces=False).replace("HalfFlowPower, ", ""),
        "Construction:InternalSource, heated, 2, 2, 1, 0.1, foam, board, board;",
        "ShadowCalculation, AverageOverDaysInFrequency, 7; Output:Diagnostics, DisplayAllWarnings;",
        "Lights, lamp, a, on, Watts/Area, , 10; OtherEquipment, stove, PropaneGas, a, on, EquipmentLevel, 50;",
        "EnergyManagementSystem:Sensor, lit, lamp, Lights Electric Power;",
        "EnergyManagementSystem:Actuator, dim, lamp, Lights, Electric Power Level;",
        "EnergyManagementSystem:Program, p, SET cp = @CpAirFnWTdb 0.01 20, SET dim = 30 + (0 * lit * cp);",
        "EnergyManagementSystem:ProgramCallingManager, p, BeginTimestepBeforePredictor, p;",
    )
    new = kit.read(
        kit.common(),
        floor(),
        "Construction, heated, foam, board, board; ConstructionProperty:InternalHeatSource, w, heated, 2, 2, 1, 0.1;",
        "Lights, lamp, a, on, LightingLevel, 30; OtherEquipment, stove, Propane, a, on, EquipmentLevel, 50;",
    )
    assert old.version == "9.0"
    for change in ("PropaneGas → Propane", "Lights Electric Power → Lights Electricity Rate", "split into"):
        assert change in "\n".join(old.changes)
    used = [kit.play(kit.stepped(model))["hvac_electricity_kwh"].sum() for model in (old, new)]
    assert used[0] == pytest.approx(used[1], rel=1e-3)


def test_no_field_changes_between_a_number_and_a_name():
    """Renames are partly found by place, so this holds them to every schema."""
    for old, new in pairwise(sorted(version for version in VERSIONS if (9, 0) <= version <= ENGINE)):
        for kind in idfkit.get_schema(VERSIONS[old]).object_types:
            if kind.startswith(("Output", "ShadowCalculation", "ZoneHVAC:EquipmentList")):
                continue
            moves = {was: now for was, now in destinations(kind, old, new).items() if now}
            for was, now in moves.items():
                types = layout(kind, old).specs[was].get("type"), layout(kind, new).specs[now].get("type")
                assert (types[0] == "string") == (types[1] == "string"), (kind, was, now)


def test_fields_keep_their_meaning_when_others_come_and_go():
    objects, changes = carried(
        "9.0",
        """
        Building, b;
        PlantEquipmentList, plant, Boiler:HotWater, first, DistrictHeating, second;
        DistrictHeating, second, in, out, 1000;
        AirLoopHVAC:OutdoorAirSystem, oa, controllers, equipment, managers;
        AirLoopHVAC:UnitaryHeatPump:AirToAir:MultiSpeed, hp, , in, out, z, Fan:OnOff, f, , , , c, -8;
        Coil:Cooling:DX:SingleSpeed, dx, , 5000, 0.7, 3, 0.3, 700, in, out;
        HeatExchanger:AirToAir:SensibleAndLatent, hx, , 1, 0.7, 0.6, 0.77, 0.6;
        HeatPump:WaterToWater:EquationFit:Heating, w, a, b, c, d, 1, 1, 9000, 2000, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 3.5;
        """,
    )
    one = {item.name or item.kind: item for item in objects}
    assert one["b"]["minimum_number_of_warmup_days"] == "6.0"
    assert one["plant"].column("equipment_object_type") == ["Boiler:HotWater", "DistrictHeating:Water"]
    assert one["second"].kind == "DistrictHeating:Water"
    assert "availability manager list name dropped" in changes
    assert one["hp"]["dx_heating_coil_sizing_ratio"] == ""
    assert one["dx"]["2017_rated_evaporator_fan_power_per_volume_flow_rate"] == "700"
    assert one["dx"]["air_inlet_node_name"] == "in"
    line = one[one["hx"]["sensible_effectiveness_of_heating_air_flow_curve_name"]]
    at = [0.7 * (line.number("coefficient1_constant") + line.number("coefficient2_x") * flow) for flow in (0.75, 1)]
    assert at == pytest.approx([0.77, 0.7])
    assert one["hx"]["latent_effectiveness_of_heating_air_flow_curve_name"] == ""
    assert one[one["w"]["heating_compressor_power_curve_name"]]["coefficient2_w"] == "7"
    assert one["w"]["reference_coefficient_of_performance"] == "3.5"


def test_an_uncontrolled_terminal_gets_an_inlet_and_a_distribution_unit():
    objects, _ = carried(
        "9.1",
        """
        AirTerminal:SingleDuct:Uncontrolled, direct, on, supply, 0.2;
        AirLoopHVAC:ZoneSplitter, splitter, main, other, SUPPLY;
        ZoneHVAC:EquipmentList, list, , AirTerminal:SingleDuct:Uncontrolled, direct, 1, 1, 0.5, ;
        """,
    )
    one = {item.name: item for item in objects}
    assert one["splitter"].column("outlet_node_name") == ["other", one["direct"]["air_inlet_node_name"]]
    (row,) = one["list"].rows
    unit = objects.find(row["zone_equipment_name"], row["zone_equipment_object_type"])
    assert objects.find(unit["air_terminal_name"], unit["air_terminal_object_type"])["maximum_air_flow_rate"] == "0.2"
    assert one[row["zone_equipment_sequential_cooling_fraction_schedule_name"]]["hourly_value"] == "0.5"


@pytest.mark.parametrize(
    ("version", "text", "message"),
    [
        ("9.1", "Table:OneIndependentVariable, cop;", '"cop" cannot be carried from 9.1 to 9.2.*IDFVersionUpdater'),
        ("9.2", "OtherEquipment, pool, Water;", "\"pool\" .* fuel type cannot be 'Water'.*IDFVersionUpdater"),
        ("9.4", "Construction:AirBoundary, gap, InteriorWindow;", '"gap" .* InteriorWindow no longer exists'),
    ],
)
def test_what_cannot_be_carried_is_refused(version, text, message):
    with pytest.raises(InputError, match=message):
        carried(version, text)


def test_a_newer_model_is_carried_back_unless_it_uses_something_new(kit):
    assert kit.read(kit.common("26.1"), kit.zone("a")).digest == kit.read(kit.common(), kit.zone("a")).digest
    fields = layout("AirTerminal:SingleDuct:ParallelPIU:Reheat", (26, 1)).fields
    given = {"name": "piu", "reheat_coil_object_type": "Coil:Heating:Electric", "reheat_coil_name": "c"}

    def piu(**more):
        values = ", ".join((given | more).get(name, "") for name in fields)
        return f"AirTerminal:SingleDuct:ParallelPIU:Reheat, {values}; Coil:Heating:Electric, c, , 1, 100, in, out;"

    assert (
        next(item for item in carried("26.1", piu())[0] if item.name == "piu")["reheat_coil_air_inlet_node_name"]
        == "in"
    )
    with pytest.raises(InputError, match=r"\"piu\" cannot be carried from 26\.1 to 25\.2.*leakage zone name"):
        carried("26.1", piu(backdraft_damper_leakage_zone_name="attic"))
