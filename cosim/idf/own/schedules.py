"""A model's comfort bands and internal gains, as EnergyPlus evaluates its schedules, without the building."""

from collections import defaultdict
from collections.abc import Iterator

from cosim.idf.model import EnergyPlusModel, OutputPort, Reading
from cosim.idf.own.control import Control
from cosim.idf.own.erl import Program
from cosim.idf.own.geometry import Floors, Part
from cosim.idf.own.levels import SCHEDULES
from cosim.idf.own.model import NO_COOLING_C, NO_HEATING_C, UserModel
from cosim.idf.own.objects import Item, Objects
from cosim.idf.own.parse import parse_current
from cosim.idf.own.period import ready_model, set_period, write_no_files
from cosim.idf.own.zones import controls_of
from cosim.inputs.clock import Clock
from cosim.inputs.weather import Weather

_CALENDAR = ("Version", "Timestep", "RunPeriod", "ScheduleTypeLimits", "Schedule:Day:", "Schedule:Week:")
_EQUIPMENT = ("Lights", "ElectricEquipment", "GasEquipment", "HotWaterEquipment", "SteamEquipment", "OtherEquipment")
_PLACE = "zone_or_zonelist_or_space_or_spacelist_name"


def schedule_model(model: UserModel, weather: Weather, clock: Clock) -> EnergyPlusModel:
    """A model with no inputs, which gives `comfort_min`, `comfort_max` and `gains_kw` for each zone."""
    whole = parse_current(model.idf)
    floors = Floors(whole)
    objects = Objects([*whole.starting(*_CALENDAR), *whole.of(*SCHEDULES)])
    objects.add("Building", "schedules", 0, "", "", "", "MinimalShadowing", 1, 1)
    objects.add("GlobalGeometryRules", "UpperLeftCorner", "Counterclockwise", "Relative")
    set_period(objects, weather, clock)
    write_no_files(objects)
    program, gains = Program(objects), _gains_kw(whole, floors)
    readings: dict[str, list[Reading]] = {"comfort_min": [], "comfort_max": [], "gains_kw": []}
    for index, control in enumerate(controls_of(model, whole, floors)):
        low, high, gain = variables = [program.output(name) for name in readings]
        _add_band(program, control, low, high)
        program.lines.append(f"SET {gain} = 0")
        for schedules, kw in gains[control.zone.name.lower()].items():
            factors = " * ".join(program.sensor(schedule) for schedule in schedules)
            program.lines.append(f"SET {gain} = {gain} {'-' if kw < 0 else '+'} ({abs(kw):.12f} * {factors})")
        program.call_at("EndOfZoneTimestepBeforeZoneReporting")
        for (name, found), variable in zip(readings.items(), variables, strict=True):
            found.append(Reading(variable, "EMS", index, mean=name == "gains_kw"))
    outputs = tuple(
        OutputPort(name, "kW" if name == "gains_kw" else "degC", tuple(found), per_zone=True)
        for name, found in readings.items()
    )
    return ready_model(model, objects, weather, clock, (), outputs)


def _add_band(program: Program, control: Control, low: str, high: str) -> None:
    """The tightest set-points that equipment follows. A side that none has is the thermostat's, if there is one."""
    program.lines += [f"SET {low} = 0 - {-NO_HEATING_C}", f"SET {high} = {NO_COOLING_C}"]
    for side, line in (
        ("heating", f"SET {low} = @Max {low} cosim_heat"),
        ("cooling", f"SET {high} = @Min {high} cosim_cool"),
    ):
        governors = [governor for governor in control.governors if governor.schedules(side)]
        for governor in governors or filter(None, [control.thermostat]):
            program.read_setpoints(governor)
            program.lines.append(line)
    program.lines.append(f"SET {high} = @Max {high} {low}")


def _gains_kw(objects: Objects, floors: Floors) -> dict[str, dict[tuple[str, ...], float]]:
    """By zone, what each product of schedules is multiplied by."""
    gains: dict[str, dict[tuple[str, ...], float]] = defaultdict(lambda: defaultdict(float))
    people: dict[Part, float] = defaultdict(float)

    def schedules(item: Item, *fields: str) -> tuple[str, ...]:
        return tuple(objects.named_by(item, item[name], *SCHEDULES).name for name in fields)

    for item in objects.of("People"):
        method = item.word("number_of_people_calculation_method")
        each_m2 = item.number("floor_area_per_person")
        density = {"people/area": item.number("people_per_floor_area"), "area/person": each_m2 and 1 / each_m2}
        factors = schedules(item, "number_of_people_schedule_name", "activity_level_schedule_name")
        for part, share in _shares(floors, item):
            count = density[method] * part.area_m2 if method in density else item.number("number_of_people") * share
            people[part] += count
            gains[part.zone][factors] += count / 1000
    for item in objects.of(*_EQUIPMENT):
        method = item.word("design_level_calculation_method")
        kept = 1 - item.number("fraction_lost") - item.number("return_air_fraction")
        for part, share in _shares(floors, item):
            if method.endswith("/area"):
                watts = (item.number("watts_per_floor_area") + item.number("power_per_floor_area")) * part.area_m2
            elif method.endswith("/person"):
                watts = (item.number("watts_per_person") + item.number("power_per_person")) * people[part]
            else:
                watts = (item.number("lighting_level") + item.number("design_level")) * share
            gains[part.zone][schedules(item, "schedule_name")] += watts * kept / 1000
    return gains


def _shares(floors: Floors, item: Item) -> Iterator[tuple[Part, float]]:
    """Every zone or space of a list gets the whole of a load, and the spaces of a zone share it by area."""
    for parts in floors.places(item, item[_PLACE]):
        total = sum(part.area_m2 for part in parts)
        for part in parts:
            yield part, part.area_m2 / total if total else 1 / len(parts)
