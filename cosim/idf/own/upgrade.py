"""A model carried to the engine's version, one release at a time, by the names of its fields.

A value with nowhere to go is an error unless it is listed here as one that EnergyPlus never used.
"""

import re
from functools import cache
from itertools import pairwise

from cosim.idf.own.objects import ENGINE, VERSIONS, Item, Layout, Objects, Version, layout, spoken
from cosim.idf.own.parse import label
from cosim.idf.own.rules import RULES
from cosim.idf.own.step import Changes, Step

# By the release that removed them.
_UNUSED: dict[tuple[Version, str], tuple[str, ...]] = {
    ((9, 4), "ZoneHVAC:HybridUnitaryHVAC"): ("number_of_operating_modes",),
    ((9, 6), "AirLoopHVAC:OutdoorAirSystem"): ("availability_manager_list_name",),
    ((22, 2), "FuelFactors"): ("units_of_measure", "energy_per_unit_factor"),
    ((24, 1), "ComfortViewFactorAngles"): ("zone_name",),
    ((25, 2), "AirLoopHVAC:UnitaryHeatPump:AirToAir:MultiSpeed"): (
        "minimum_outdoor_dry_bulb_temperature_for_compressor_operation",
    ),
}
# Fields that were renamed and moved at once. Those that kept their place need no entry.
_MOVED = (
    (r"^(speed_\d+_rated_\w+_fan_power_per_volume_flow_rate)$", r"2017_\1"),
    (r"_reference_unit_condenser_(air_)?flow_rate$", "_reference_unit_rated_condenser_air_flow_rate"),
    (r"^(speed_\d+)_(heating_capacity_function)", r"\1_total_\2"),
    (r"_rated_air_flow$", "_rated_air_flow_rate"),
    (r"^(rated_\w+)_at_(speed_\d+)$", r"\2_\1"),
    (r"^heat_pump_time_constant$", "latent_capacity_time_constant"),
)
_RESPELT = {
    "fixed": "Space",
    "gas": "NaturalGas",
    "propanegas": "Propane",
    "fueloil#1": "FuelOilNo1",
    "fueloil#2": "FuelOilNo2",
    "absolute": "World",
    "yes": "AdjustMixingOnly",
    "no": "None",
    "ventilationrateprocedure": "Standard62.1VentilationRateProcedure",
    "districtheating": "DistrictHeatingWater",
    "steam": "DistrictHeatingSteam",
    "zoneaveraged": "EnclosureAveraged",
}
# A blank in these gets the default that it had. Other new defaults are listed, and left to apply.
_KEPT_DEFAULTS = ("minimum_number_of_warmup_days", "reference_coefficient_of_performance", "reference_temperature")


def upgrade(objects: Objects, version: Version) -> list[str]:
    """Change the objects in place, and say what was done."""
    if version == ENGINE:
        return []
    low, high = sorted((version, ENGINE))
    changes = Changes()
    for old, new in pairwise(sorted((each for each in VERSIONS if low <= each <= high), reverse=version > ENGINE)):
        step = Step(objects, old, new, changes)
        for rule in RULES.get((old, new), ()):
            rule(step)
        for item in objects:
            _carry(step, item)
    for item in objects.of("Version"):
        item.fields["version_identifier"] = label(ENGINE)
    direction = "forward" if version < ENGINE else "back"
    return [f"Carried {direction} from EnergyPlus {label(version)} to {label(ENGINE)} by field name.", *changes.lines()]


@cache
def destinations(kind: str, old: Version, new: Version) -> dict[str, str]:
    """The new name of each field that lost its own. An empty one means that it has none."""
    before, after = layout(kind, old), layout(kind, new)
    if before is None or after is None:
        return {}
    olds, news = (*before.fields, *before.repeated), (*after.fields, *after.repeated)
    found = {}
    for place, name in enumerate(olds):
        if name not in news:
            candidates = [re.sub(*move, name) for move in _MOVED] + [re.sub(r"_\d+", "", name)]
            if len(olds) <= len(news) or old > new:
                candidates += news[place : place + 1]
            found[name] = next((each for each in candidates if each in news and each not in olds), "")
    return found | dict.fromkeys(_UNUSED.get((new, before.kind), ()), "")


@cache
def _differences(kind: str, old: Version, new: Version) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The new version's fields whose choices differ, and those whose default does."""
    before, after = layout(kind, old), layout(kind, new)
    if before is None or after is None or kind == "Version":
        return (), ()
    choices = [name for name in after.specs if after.choices(name) not in ([], before.choices(name))]
    defaults = [
        name
        for name in after.fields
        if "default" in before.specs.get(name, {})
        and before.specs[name]["default"] != after.specs.get(name, {}).get("default")
        and before.default(name).lower() != after.default(name).lower()
        and _RESPELT.get(before.default(name).lower()) != after.default(name)
    ]
    return tuple(choices), tuple(defaults)


def _carry(step: Step, item: Item) -> None:
    after = layout(item.kind, step.new)
    if after is None:
        raise step.refusal(item, "there is no such kind of object there")
    item.kind = after.kind
    if moves := destinations(item.kind, step.old, step.new):
        for group in (item.fields, *item.rows):
            for name in [name for name in group if name in moves]:
                if value := group.pop(name):
                    _move(step, item, group, name, value, moves[name], after)
    choices, defaults = _differences(item.kind, step.old, step.new)
    for name in choices:
        for group in item.rows if name in after.repeated else [item.fields]:
            _respell(step, item, group, name, after.choices(name))
    for name in defaults:
        if not item[name]:
            was = step.value(item, name)
            if name in _KEPT_DEFAULTS:
                item.fields[name] = was
                step.changes.add(item, f"a blank {spoken(name)} keeps its old default, {was}")
            else:
                step.changes.add(item, f"a blank {spoken(name)} now means {after.default(name)}, not {was}")


def _move(step: Step, item: Item, group: dict[str, str], name: str, value: str, target: str, after: Layout) -> None:
    if not target:
        if name in _UNUSED.get((step.new, item.kind), ()):
            step.changes.add(item, f"{spoken(name)} dropped, which EnergyPlus did not use")
        elif step.old > step.new and value.lower() == step.layout(item.kind, step.old).default(name).lower():
            step.changes.add(item, f"{spoken(name)} dropped, which was at its default")
        else:
            raise step.refusal(item, f"there is no place for its {spoken(name)}, {value!r}")
    elif group is item.fields and target in after.repeated:
        row = int(re.findall(r"\d+", name)[0])
        item.rows += [{} for _ in range(row - len(item.rows))]
        item.rows[row - 1][target] = value
        step.changes.add(item, "numbered fields became a list")
    else:
        group[target] = value
        was, now = (re.sub(r"(?<=_)\d\d?(?=_|$)", "N", each).strip("_") for each in (name, target))
        step.changes.add(item, f"{spoken(was)} → {spoken(now)}")


def _respell(step: Step, item: Item, group: dict[str, str], name: str, choices: list[str]) -> None:
    value = group.get(name, "")
    if value and value.lower() not in [choice.lower() for choice in choices]:
        if (spelling := _RESPELT.get(value.lower(), "")) not in choices:
            raise step.refusal(item, f"its {spoken(name)} cannot be {value!r} there")
        group[name] = spelling
        step.changes.add(item, f"{value} → {spelling}")
