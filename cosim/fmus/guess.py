"""Which of an FMU's variables are zones, commands, meters and weather, by causality, unit, name and description."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import inf, isfinite

from cosim.fmus import units
from cosim.fmus.clues import Clue, clues
from cosim.fmus.description import Description
from cosim.inputs.sun import FACADES

_ROOM = "zone zon zones room roo indoor inside interior operative"
_OUTDOOR = "outdoor outdoors outside ambient amb oda ext external exterior weather wea bul drybulb out oa"
_PLANT = "supply sup return ret water tank ahu exhaust inlet outlet coil production boiler pump flow"
_NO_ROOM = f"{_OUTDOOR} {_PLANT} wall walls mass envelope surface slab sky dew perc radiator"
_SETPOINT = "set setpoint setpoints sp stp setp tset ref reference target desired thermostat"
_HEATING, _COOLING = "heat hea heating heater min lower", "cool coo cooling cooler chiller max upper"
_SUN = "sun solar sol solrad irradiance irradiation radiation ghi dni dhi"
_NOT_HVAC = f"{_SUN} pv gain gains internal loss losses lights lighting plug occupants people"
_FUELS = {"natural_gas": "gas", "fuel_oil": "oil", "district_heating": "district", "wood": "wood pellet pellets"}
_ELECTRIC = "electric electrical electricity elec ele el pel compressor fan fans pumps"
_CONSUMER = "p e pump pum consumed consumption meter used fuel"
_THERMAL = "q thermal delivered"
_PARTS = f"{_HEATING} {_COOLING} fan fans pump pum pumps"
_SIGNAL = "u heat hea heating heater cool coo cooling valve signal control command modulation hp fan flow"
_USUAL_FULL_W = 10_000


@dataclass(frozen=True)
class Guess:
    """A variable for a key, with the options that go with it and the reason to doubt it, if any."""

    clue: Clue
    doubt: str = ""
    options: dict[str, float | bool] = field(default_factory=dict)


@dataclass(frozen=True)
class Map:
    zones: dict[str, dict[str, list[Guess]]]
    meters: dict[str, list[Guess]]
    inputs: list[tuple[Guess, str]]


def guess(model: Description) -> Map:
    known = clues(model)
    inputs, outputs, inner = ([c for c in known if c.variable.causality == k] for k in ("input", "output", "local"))
    fed = [(Guess(clue, doubt), series) for clue in inputs for series, doubt in _series(clue)]
    free = [clue for clue in inputs if all(clue is not each.clue for each, _ in fed)]
    rooms = _rooms(outputs) or [
        Guess(each.clue, "it is not an output") for each in sorted(_rooms(inner), key=lambda g: len(g.clue.name))[:1]
    ]
    labels = _labels([room.clue for room in rooms])
    zones: dict[str, dict[str, list[Guess]]] = {}
    for room, label in zip(rooms, labels, strict=True):
        keys = {"temperature": [room]} | _commands([c for c in free if _owner(c, labels) == label], known)
        if heat := _heat([clue for clue in outputs if _owner(clue, labels) == label], keys):
            keys["heat"] = heat
        name = "_".join(label if label and not label[0].isdigit() else ("zone", *label))
        zones[name if name not in zones else f"{name}_{len(zones) + 1}"] = keys
    if zones and all(keys.keys() <= {"temperature", "heat"} for keys in zones.values()):
        for key, (first, *_) in _commands(free, known).items():
            next(iter(zones.values()))[key] = [Guess(first.clue, "it names no zone", first.options)]
    return Map(zones, _meters(outputs) or _inner_meter(inner) or _heat_as_meter(zones.values()), fed)


def _series(clue: Clue) -> Iterable[tuple[str, str]]:
    if clue.says(_SETPOINT) or clue.name.endswith("_activate"):
        return
    if clue.is_a(units.TEMPERATURE):
        if clue.says("dew"):
            yield "dew_point_c", ""
        elif clue.says(_OUTDOOR) and not clue.says(f"{_PLANT} sky wet"):
            yield "outdoor_c", ""
    elif clue.is_a(units.IRRADIANCE) and not clue.says("ir infrared gain gains internal"):
        kinds = {"dni_w_m2": "dni dir direct", "dhi_w_m2": "dhi dif diffuse"}
        kinds |= {name: side for name, (side, _) in FACADES.items()}
        sure = clue.says("ghi glo global horizontal")
        yield next(
            ((name, "") for name, words in kinds.items() if clue.says(words)),
            ("sun_w_m2", "" if sure else "this is the sun on a horizontal plane"),
        )
    elif clue.is_a(units.SPEED) and clue.says("wind win"):
        yield "wind_m_s", ""
    elif clue.is_a(units.FRACTION) and clue.says("occupied occupancy occ presence"):
        yield "in_use", "it is fed 0 or 1"


def _rooms(candidates: Sequence[Clue]) -> list[Guess]:
    warm = [c for c in candidates if c.is_a(units.TEMPERATURE) and not c.named(f"{_NO_ROOM} {_SETPOINT}")]
    warm = [c for c in warm if c.named(_ROOM) or not c.says(f"{_NO_ROOM} {_SETPOINT}")]
    if sure := [Guess(clue) for clue in warm if clue.says(_ROOM)]:
        return sure
    likely = [clue for clue in warm if clue.says("air in int i house")] or warm
    return [Guess(clue, "nothing says that it is a zone's" * (len(likely) > 1)) for clue in likely]


def _labels(rooms: Sequence[Clue]) -> list[tuple[str, ...]]:
    """The words that tell each zone from the others."""
    names = [room.name_words for room in rooms]
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        while names and all(names) and len({name[end] for name in names}) == 1:
            names = [name[rest] for name in names]
    return names


def _owner(clue: Clue, labels: Sequence[tuple[str, ...]]) -> tuple[str, ...] | None:
    words = f" {' '.join(clue.name_words)} "
    return max((each for each in labels if not each or f" {' '.join(each)} " in words), key=len, default=None)


def _side(clue: Clue) -> str:
    cools = clue.named(_COOLING) or (clue.says(_COOLING) and not clue.says(_HEATING))
    return "cooling" if cools else "heating"


def _commands(inputs: Sequence[Clue], known: Sequence[Clue]) -> dict[str, list[Guess]]:
    switches = {clue.name: clue for clue in known if clue.name.endswith("_activate")}
    inputs = [clue for clue in inputs if clue.name not in switches]
    warm = [c for c in inputs if c.is_a(units.TEMPERATURE) and c.says(f"{_SETPOINT} {_HEATING} {_COOLING}")]
    setpoints = [clue for clue in warm if clue.named(_ROOM) or not clue.says(_NO_ROOM)]
    actuators = [c for c in inputs if c.is_a(units.POWER) and not c.named(_NOT_HVAC) and not c.says(_SUN)]
    actuators = [clue for clue in actuators if clue.named(_SIGNAL) or not clue.says(_NOT_HVAC)]
    actuators += [c for c in inputs if c.dimension in (units.FRACTION, None) and c.says(_SIGNAL) and not c.says("mode")]
    keys: dict[str, list[Guess]] = {}
    for side in ("heating", "cooling"):
        found = [clue for clue in setpoints or actuators if _side(clue) == side]
        if not found:
            continue
        first = found[0]
        doubt = f"it could also be {found[1].name}" if found[1:] else ""
        doubt = doubt or "nothing says whether it heats or cools" * (not first.says(f"{_HEATING} {_COOLING}"))
        if setpoints:
            keys[f"{side}_setpoint"] = [Guess(first, doubt)]
        else:
            keys[side] = [_actuator(first, side, doubt, known)]
            if side == "heating" and -inf < first.variable.lower < 0 < first.variable.upper:
                keys["cooling"] = [Guess(first)]
        if switch := switches.get(first.name.removesuffix("_u") + "_activate"):
            keys |= {f"{each}_activate": [Guess(switch)] for each in ("heating", "cooling") if _has(keys, each, first)}
    return keys


def _has(keys: dict[str, list[Guess]], side: str, clue: Clue) -> bool:
    return any(each.clue is clue for key in (side, f"{side}_setpoint") for each in keys.get(key, ()))


def _actuator(clue: Clue, side: str, doubt: str, known: Sequence[Clue]) -> Guess:
    if isfinite(clue.variable.upper) or (clue.unit and clue.is_a(units.FRACTION) and not clue.assumed):
        return Guess(clue, doubt)
    full = 1.0
    if clue.is_a(units.POWER):
        sizes = [c for c in known if c.variable.causality == "parameter" and c.is_a(units.POWER) and c.unit]
        sizes = [c for c in sizes if c.named("max nominal nom rated capacity") and c.variable.start > 0]
        watts = sizes[0].variable.start * sizes[0].factor if len(sizes) == 1 else _USUAL_FULL_W
        full = watts / clue.factor
    return Guess(clue, f"it declares no maximum, so {side}_full is a guess", {f"{side}_full": full})


def _is_meter(clue: Clue) -> bool:
    if not clue.is_flow or clue.named(_NOT_HVAC):
        return False
    fuel = f"{_ELECTRIC} {' '.join(_FUELS.values())}"
    return clue.named(fuel) or (
        not clue.named(_THERMAL) and clue.says(fuel if clue.says(_THERMAL) else f"{fuel} {_CONSUMER}")
    )


def _heat(outputs: Sequence[Clue], keys: dict[str, list[Guess]]) -> list[Guess]:
    flows = [c for c in outputs if c.is_flow and not _is_meter(c) and not c.named(f"{_NOT_HVAC} tank coil")]
    flows = [clue for clue in flows if clue.says(f"{_THERMAL} {_HEATING} {_COOLING} hvac")]
    flows.sort(key=lambda clue: (not clue.named(_ROOM), not clue.is_a(units.POWER)))
    for side in ("heating", "cooling"):
        if not flows and side in keys and f"{side}_activate" not in keys:
            flows = list({g.clue.name: g.clue for s in ("heating", "cooling") for g in keys.get(s, ())}.values())
    heat = []
    for side in ("heating", "cooling"):
        found = [clue for clue in flows if clue.is_flow and _side(clue) == side]
        if found and side == "heating":
            heat.append(Guess(found[0], f"it could also be {found[1].name}" if found[1:] else ""))
        elif found and keys.keys() & {"cooling", "cooling_setpoint"}:
            options = {} if found[0].variable.upper <= 0 else {"factor": -1.0}
            heat.append(Guess(found[0], "check its sign", options))
    return heat


def _meters(outputs: Sequence[Clue]) -> dict[str, list[Guess]]:
    groups: dict[str, list[Clue]] = {}
    for clue in filter(_is_meter, outputs):
        fuels = [fuel for test in (clue.named, clue.says) for fuel, words in _FUELS.items() if test(words)]
        groups.setdefault("electricity" if clue.named(_ELECTRIC) or not fuels else fuels[0], []).append(clue)
    meters = {}
    for fuel, group in groups.items():
        # The same use often appears twice: as a power and as an energy, or alone and in a total.
        kept = max(([c for c in group if c.is_a(kind)] for kind in (units.ENERGY, units.POWER)), key=len)
        totals = [clue for clue in kept if clue.says("total tot hvac") and not clue.says(_PARTS)]
        kept = totals if len(totals) == 1 else kept
        left = "others like it are left out, so as not to count twice" * (len(kept) < len(group))
        meters[fuel] = [
            Guess(clue, "nothing names its fuel" if fuel == "electricity" and not clue.says(_ELECTRIC) else left)
            for clue in kept
        ]
    return meters


def _inner_meter(inner: Sequence[Clue]) -> dict[str, list[Guess]]:
    found = [clue for clue in inner if _is_meter(clue) and "electric" in clue.variable.description.lower()]
    shortest = min(found, key=lambda clue: len(clue.name), default=None)
    return {"electricity": [Guess(shortest, "it is not an output, and there may be more")]} if shortest else {}


def _heat_as_meter(zones: Iterable[dict[str, list[Guess]]]) -> dict[str, list[Guess]]:
    doubt = "it is heat, not fuel: give its efficiency or COP"
    heat = [Guess(each.clue, doubt, {"efficiency": 1.0}) for keys in zones for each in keys.get("heat", ())]
    return {"electricity": heat} if heat else {}
