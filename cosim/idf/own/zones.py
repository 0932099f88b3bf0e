"""The zones that can be commanded, and what a user should know about their control."""

from collections.abc import Iterator, Sequence

from cosim.errors import InputError
from cosim.idf.own.control import SINGLE, STAGED, Control, Governor, find_controls
from cosim.idf.own.geometry import Floors
from cosim.idf.own.levels import levels, writers
from cosim.idf.own.model import ConditionedZone, UserModel
from cosim.idf.own.objects import Item, Objects, some

# Set-points beyond these are the usual way to say that a side is off.
_HEATING_OFF_C, _COOLING_OFF_C = 0.0, 50.0
UNMULTIPLIED = ("ZoneHVAC:HighTemperatureRadiant", "ZoneHVAC:Baseboard:RadiantConvective:", "ZoneHVAC:CoolingPanel:")
_ONLY_HEATS = ("ZoneHVAC:Baseboard:", "ZoneHVAC:UnitHeater")
_ONLY_COOLS = ("ZoneHVAC:WindowAirConditioner", "ZoneHVAC:EvaporativeCoolerUnit", "ZoneHVAC:CoolingPanel:")


def find_zones(objects: Objects) -> tuple[tuple[ConditionedZone, ...], list[str]]:
    floors = Floors(objects)
    controls = find_controls(objects, floors)
    by_comfort = {
        zone: item
        for item in objects.of("ZoneControl:Thermostat:ThermalComfort")
        if levels(objects, item["thermal_comfort_control_type_schedule_name"]) != {0.0}
        for zone in floors.zones_named(item, item["zone_or_zonelist_name"])
    }
    described = {
        control: _describe(objects, floors, control)
        for control in controls
        if control.governors and control.zone.name.lower() not in by_comfort
    }
    zones = {control: zone for control, zone in described.items() if zone.heated or zone.cooled}
    notes = []
    if by_comfort:
        notes.append(
            f"{some(by_comfort.values())} holds a comfort vote and not a temperature, so these zones keep their own "
            f"control: {some(floors.zones[zone].name for zone in by_comfort)}."
        )
    others = [c for c in controls if c not in zones and c.zone.name.lower() not in by_comfort]
    if idle := [control.zone.name for control in others if control.thermostat or control.driven or control.adrift]:
        notes.append(f"Not commanded, for want of a thermostat in use or of equipment that follows one: {some(idle)}.")
    if not zones:
        raise InputError(
            " ".join(
                [
                    "has no zone to command. That takes a ZoneControl:Thermostat with equipment in a "
                    "ZoneHVAC:EquipmentList, an HVACTemplate:Zone object, or radiant equipment that senses its zone.",
                    *notes,
                ]
            )
        )
    return tuple(zones.values()), [*notes, *_cautions(objects, floors, list(zones))]


def controls_of(model: UserModel, objects: Objects, floors: Floors) -> list[Control]:
    by_name = {control.zone.name: control for control in find_controls(objects, floors)}
    return [by_name[zone.name] for zone in model.zones]


def _describe(objects: Objects, floors: Floors, control: Control) -> ConditionedZone:
    def acts(governor: Governor, side: str) -> bool:
        unable = _ONLY_COOLS if side == "heating" else _ONLY_HEATS
        if governor is control.thermostat and all(item.kind.startswith(unable) for item in control.driven):
            return False
        return any(
            found is None or (max(found) > _HEATING_OFF_C if side == "heating" else min(found) < _COOLING_OFF_C)
            for found in (levels(objects, schedule) for schedule in governor.schedules(side))
        )

    name, share = control.zone.name, control.governors[0].radiant_share
    return ConditionedZone(
        name=name,
        multiplier=floors.multiplier(name),
        floor_area_m2=floors.area_m2(name),
        heated=any(acts(governor, "heating") for governor in control.governors),
        cooled=any(acts(governor, "cooling") for governor in control.governors),
        thermostat=control.thermostat.item.name if control.thermostat else "",
        commanded_through=tuple(str(governor.item) for governor in control.governors),
        temperature="air" if share == 0 else "radiant" if share == 1 else "operative",
    )


def _cautions(objects: Objects, floors: Floors, controls: Sequence[Control]) -> Iterator[str]:
    governors = [governor for control in controls for governor in control.governors]
    schedules = [name for governor in governors for side in ("heating", "cooling") for name in governor.schedules(side)]
    schedules += [name for governor in governors if (name := governor.item["control_type_schedule_name"])]
    rewritten = [f'"{name}"' for name in dict.fromkeys(schedules) if writers(objects, name)]
    rewritten += [
        f'those of "{control.zone.name}"'
        for control in controls
        if any(writers(objects, control.zone.name, f"{side} Setpoint") for side in ("Heating", "Cooling"))
    ]
    if rewritten:
        yield (
            f"The model's EMS rewrites set-points: {some(rewritten)}. Its own control keeps that and a command "
            "overrides it, but the comfort band is the schedule as written."
        )
    adaptive = objects.of("ZoneControl:Thermostat:OperativeTemperature")
    movers: list[Item] = [item for item in adaptive if item.word("adaptive_comfort_model_type") not in ("", "none")]
    movers += objects.of(
        "AvailabilityManager:OptimumStart",
        "DemandManager:Thermostats",
        "FaultModel:ThermostatOffset",
        "ZoneControl:Thermostat:TemperatureAndHumidity",
    )
    lowered = {name.lower() for name in schedules}
    sensors = objects.of("EnergyManagementSystem:Sensor")
    key = "output_variable_or_output_meter_index_key_name"
    cautions = {
        "moves set-points under the model's own control. A command overrides that, and the band leaves it out": movers,
        "reads a set-point schedule, and so goes on seeing the model's own set-point while a zone is commanded": [
            sensor for sensor in sensors if sensor[key].lower() in lowered
        ],
        "does not sense its zone's temperature, so it keeps its own control": [
            item for control in controls for item in control.adrift
        ],
        "has one set-point for heating and cooling, so its comfort band has no width": [
            governor.item for governor in governors if any(mode.number == SINGLE for mode in governor.modes)
        ],
        "switches on and off around its set-point, so the zone swings about a command": [
            control.thermostat.item
            for control in controls
            if control.thermostat and (control.thermostat.gap_k or control.thermostat.item.kind == STAGED)
        ],
        "throttles over a range around its set-point, so the zone can settle short of a command": [
            follower.item for control in controls for follower in control.followers
        ],
        "is in a multiplied zone, where EnergyPlus does not multiply its radiation, so its energy comes out too low": [
            item
            for control in controls
            for item in (*control.driven, *(follower.item for follower in control.followers))
            if item.kind.startswith(UNMULTIPLIED) and floors.multiplier(control.zone.name) > 1
        ],
        "is off at times by its availability schedule, and no command can turn it on": [
            item
            for control in controls
            for item in (*control.driven, *(follower.item for follower in control.followers))
            for side in ("", "heating_", "cooling_")
            if 0 in (levels(objects, item[f"{side}availability_schedule_name"]) or ())
        ],
    }
    for caution, items in cautions.items():
        if items:
            yield f"{some(items, 2)}: {'each ' * (len(set(items)) > 1)}{caution}."
