"""How a commanded set-point reaches a zone.

A command is written to a schedule of ours. A program that runs after the model's own EMS, just before EnergyPlus
reads its set-points, passes it on, or hands control back when there is none. So a command wins in its own step,
and with no command nothing is changed.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import nan

from cosim.idf.model import Actuator, InputPort
from cosim.idf.own.control import CUTOUT, SINGLE, STAGED, Control, Governor
from cosim.idf.own.erl import Program
from cosim.idf.own.levels import SCHEDULES, writers
from cosim.idf.own.model import NO_COOLING_C, NO_HEATING_C
from cosim.idf.own.objects import Item, Objects

_SIDES = {"heating": "cosim_heat", "cooling": "cosim_cool"}
# Added to a command, so that 0 can mean none: that is what both a released schedule and an unready sensor give.
_OFFSET = 1000.0
_LEAST_GAP_K = 0.01
_ANY = "cosim any number"
_BEFORE_SETPOINTS = "BeginTimestepBeforePredictor"
_BEFORE_EQUIPMENT = (
    "AfterPredictorBeforeHVACManagers",
    "AfterPredictorAfterHVACManagers",
    "InsideHVACSystemIterationLoop",
)


def split_thermostats(objects: Objects) -> None:
    """Give each zone of a list its own copy of a thermostat that is commanded through its schedules.

    The copies get the names that EnergyPlus itself would give them.
    """
    for item in objects.of("ZoneControl:Thermostat", STAGED):
        listed = objects.find(item["zone_or_zonelist_name"], "ZoneList")
        if listed and _reads_schedules(item):
            extras = objects.starting("ZoneControl:Thermostat:")
            extras = [extra for extra in extras if extra["thermostat_name"].lower() == item.name.lower()]
            objects.remove([item, *extras])
            for zone in listed.column("zone_name"):
                copy = objects.append(item.copy(name=f"{zone} {item.name}", zone_or_zonelist_name=zone))
                for extra in extras:
                    objects.append(extra.copy(thermostat_name=copy.name))


def add_commands(objects: Objects, controls: Sequence[Control]) -> tuple[InputPort, ...]:
    program = Program(objects)
    objects.add("ScheduleTypeLimits", _ANY)
    managers = objects.of("EnergyManagementSystem:ProgramCallingManager")
    own_points = {manager.word("energyplus_model_calling_point") for manager in managers}
    actuators: dict[str, list[Actuator]] = {side: [] for side in _SIDES}
    for index, control in enumerate(controls):
        given = {}
        for side in _SIDES:
            schedule = objects.add("Schedule:Constant", program.name(f"{side}_command"), _ANY, 0)
            actuators[side].append(Actuator(schedule.kind, "Schedule Value", schedule.name, index, offset=_OFFSET))
            given[side] = program.sensor(schedule.name)
        rewritten = False
        for governor in filter(None, (control.thermostat, *control.followers)):
            rewritten |= _pass_on(program, control.zone.name, governor, given)
        # Equipment reads its schedules late, and must see what the model's later programs write to them.
        later = [point for point in _BEFORE_EQUIPMENT if rewritten and point.lower() in own_points]
        program.call_at(_BEFORE_SETPOINTS, *later)
    return tuple(
        InputPort(f"{side}_setpoint_c", "degC", NO_HEATING_C, NO_COOLING_C, nan, tuple(found), per_zone=True)
        for side, found in actuators.items()
    )


def _reads_schedules(item: Item) -> bool:
    """Whether it is out of the reach of EnergyPlus's actuator for a zone's set-points."""
    return item.kind != "ZoneControl:Thermostat" or item.number(CUTOUT) > 0


def _pass_on(program: Program, zone: str, governor: Governor, given: dict[str, str]) -> bool:
    """Whether the model's own EMS writes a schedule that had to be copied."""
    direct = not _reads_schedules(governor.item)
    theirs = {side: _take_over(program, zone, side) for side in _SIDES} if direct else {}
    program.lines.append(f"IF ({given['heating']} > 0) || ({given['cooling']} > 0)")
    program.read_setpoints(governor)
    for side, actuator in theirs.items():
        if actuator != "Null":
            program.override(_SIDES[side], actuator)
    _choose(program, zone, governor, given)
    released = _set_zone(program, zone, governor, theirs) if direct else _set_copies(program, governor)
    program.lines += ["ELSE", *(f"SET {ours} = {value}" for ours, value in released.items()), "ENDIF"]
    return not direct and set(released.values()) != {"Null"}


def _take_over(program: Program, zone: str, side: str) -> str:
    """Turn the model's own actuators on a zone's set-point aside, and name the one whose value counted."""
    found = writers(program.objects, zone, f"{side} Setpoint")
    for actuator in found:
        spare = program.objects.add("Schedule:Constant", program.name("spare"), _ANY, 0)
        actuator.fields |= {
            "actuated_component_unique_name": spare.name,
            "actuated_component_type": spare.kind,
            "actuated_component_control_type": "Schedule Value",
        }
    return found[-1].name if found else "Null"


def _choose(program: Program, zone: str, governor: Governor, given: dict[str, str]) -> None:
    """Crossed set-points are fatal, so the one not commanded gives way. If both are commanded, cooling does."""
    gap_k = f"{governor.gap_k + _LEAST_GAP_K:f}"
    program.lines += [
        f"IF {given['cooling']} > 0",
        f"SET cosim_cool = {given['cooling']} - {_OFFSET}",
        f"SET cosim_heat = @Min cosim_heat (cosim_cool - {gap_k})",
        "ENDIF",
        f"IF {given['heating']} > 0",
        f"SET cosim_heat = {given['heating']} - {_OFFSET}",
        f"SET cosim_cool = @Max cosim_cool (cosim_heat + {gap_k})",
        "ENDIF",
    ]
    if any(mode.number == SINGLE for mode in governor.modes):
        # One set-point serves both sides, so it becomes the nearest point of the commanded band.
        program.lines += [
            f"IF cosim_mode == {SINGLE}",
            f"SET cosim_heat = @Max cosim_heat {program.sensor(zone, 'Zone Air Temperature')}",
            "SET cosim_heat = @Min cosim_heat cosim_cool",
            "SET cosim_cool = cosim_heat",
            "ENDIF",
        ]


def _set_zone(program: Program, zone: str, governor: Governor, theirs: dict[str, str]) -> dict[str, str]:
    released = {}
    for side, value in _SIDES.items():
        if share := governor.radiant_share:
            # The actuator takes an air temperature, so this repeats what EnergyPlus does with its own set-point.
            weight = program.sensor(share) if isinstance(share, str) else f"{share:f}"
            radiant = program.sensor(zone, "Zone Mean Radiant Temperature")
            value = f"({value} - ({weight} * {radiant})) / (1 - {weight})"
        ours = program.actuator(zone, "Zone Temperature Control", f"{side} Setpoint")
        program.lines.append(f"SET {ours} = {value}")
        released[ours] = theirs[side]
    return released


def _set_copies(program: Program, governor: Governor) -> dict[str, str]:
    """Point the governor at copies of its schedules that no other zone shares, and write to those."""
    objects, released = program.objects, {}
    for mode in (replace(each, holder=_unshared(program, governor.item, each.holder)) for each in governor.modes):
        originals = dict(mode.holder.fields)
        out_of_the_way = f"{NO_COOLING_C}" if mode.heating else f"0 - {-NO_HEATING_C}"
        for value, fields in (
            ("cosim_heat", mode.heating),
            ("cosim_cool", mode.cooling * (mode.number != SINGLE)),
            (out_of_the_way, mode.idle),
        ):
            for name in fields:
                schedule = objects.named_by(mode.holder, originals[name], *SCHEDULES)
                mode.holder.fields[name] = objects.append(schedule.copy(name=program.name("setpoint"))).name
                ours = program.actuator(mode.holder[name], schedule.kind)
                shift = f" + {program.sensor(schedule.name)} - {program.sensor(originals[fields[0]])}"
                program.lines.append(f"SET {ours} = {value}{shift * (name != fields[0])}")
                released[ours] = next((writer.name for writer in writers(objects, schedule.name)[-1:]), "Null")
    return released


def _unshared(program: Program, owner: Item, holder: Item) -> Item:
    if holder is owner:
        return holder
    copy = program.objects.append(holder.copy(name=program.name("setpoints")))
    for name, value in owner.fields.items():
        if name.startswith("control_") and name.endswith("_name"):
            same_kind = owner.word(name.replace("_name", "_object_type")) == holder.kind.lower()
        else:
            same_kind = name == "design_object"
        if same_kind and value.lower() == holder.name.lower():
            owner.fields[name] = copy.name
    return copy
