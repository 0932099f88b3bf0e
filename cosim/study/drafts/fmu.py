"""The `[building]` part of a study file for an FMU, and what `cosim inspect` says of one. Neither runs the FMU."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from math import isfinite
from pathlib import Path

from cosim.errors import InputError
from cosim.fmus import units
from cosim.fmus.archive import Archive, read_archive
from cosim.fmus.clues import written_unit
from cosim.fmus.description import Description, Variable, describe
from cosim.fmus.guess import Guess, Map, guess

_MOST_LISTED = 200
_NO_ZONE = """
# CHECK: no zone temperature was found. Fill this in for each zone.
# [building.zones.NAME]
# temperature = ""
# heating_setpoint = ""
# cooling_setpoint = \"\""""
_USE = """
# CHECK: an FMU has no schedules to read, so say when the building is in use and what is comfortable.
[building.use]
in_use_c = [21, 24]
idle_c = [15, 30]
hours = [8, 18]
days = ["mon", "tue", "wed", "thu", "fri"]"""


def draft(path: str | Path, file: str | None = None) -> str:
    """`file` is how the study names the FMU, if not by its whole path."""
    archive = read_archive(path)
    model = describe(archive)
    model.check_platform()
    found = guess(model)
    # Our own FMUs hold a fixed stretch of time, and their meters start afresh in each step.
    ours = re.search(r"^EnergyPlus building .* Time 0 is (\d{4}-\d\d-\d\d).00:00", model.text)
    lines = [
        "# The map below is guessed from the FMU's units, names and descriptions. Read it, above all at each CHECK.",
        "[building]",
        'kind = "fmu"',
        f"file = {_text(file or str(Path(path).resolve()))}",
        "# floor_area_m2 = 100  # Only for the figures per m².",
        f"time_zero = {ours[1]}  # CHECK: start at least 19 days after this, to leave room for identification."
        if ours
        else 'time_zero = "new-year"  # Its time counts seconds from 1 January. Or "start", for 0 as each run begins.',
        *_step(model),
        _USE,
        *_zones(found, bool(ours)),
        *_meters(found, bool(ours)),
        *_inputs(found, archive),
        *_units(found),
        *_unmapped(model, found),
    ]
    return "\n".join(lines) + "\n"


def facts(path: str | Path) -> list[tuple[str, str]]:
    """Labels and values."""
    model = describe(read_archive(path))
    found = guess(model)
    try:
        model.check_platform()
        usable = ""
    except InputError:
        usable = " (none for this computer)"
    uses: dict[str, list[str]] = {}
    for key, each in _guesses(found):
        uses.setdefault(each.clue.name, []).append(key + "?" * bool(each.doubt or each.clue.assumed))
    step = (
        f"{model.step_seconds:g} s {'suggested' if model.any_step else 'only'}" if model.step_seconds else "not given"
    )
    rows = [
        ("kind", f"FMI {model.version}.0 co-simulation FMU"),
        ("model", ": ".join(filter(None, (model.model_name, model.text)))),
        ("made by", model.tool or "not given"),
        ("binaries", (", ".join(model.platforms) or "none") + usable),
        ("step", step),
        ("variables", f"{len(model.variables):,}"),
    ]
    for causality in ("input", "output", "local", "parameter"):
        group = [each for each in model.variables.values() if each.causality == causality]
        group = [each for each in group if causality != "local" or each.name in uses]
        shown = group[: 20 if causality == "parameter" else _MOST_LISTED]
        rows += [(causality, _line(v) + f"  -> {', '.join(uses.get(v.name, ()))}" * (v.name in uses)) for v in shown]
        rows += [(causality, f"and {len(group) - len(shown):,} more")] * (len(group) > len(shown))
    return rows


def _step(model: Description) -> Iterator[str]:
    seconds = model.step_seconds
    if seconds and not model.any_step and 600 % seconds and not (seconds % 60 or 3600 % seconds):
        yield f"step_minutes = {seconds / 60:g}  # The only step that the FMU takes."
    elif seconds and not model.any_step and seconds < 1:
        yield f"communication_step_s = 60  # CHECK: the FMU suggests {seconds:g} s, which would take too long."


def _zones(found: Map, per_step: bool) -> Iterator[str]:
    if not found.zones:
        yield _NO_ZONE
    for name, keys in found.zones.items():
        yield f"\n[building.zones.{_key(name)}]"
        for key, guesses in keys.items():
            if key == "heat":
                yield from _flows(key, guesses, per_step)
            else:
                yield f"{key} = {_text(guesses[0].clue.name)}{_remark(guesses[0])}"
                yield from (f"{option} = {value:g}" for option, value in guesses[0].options.items())
        if keys.keys() <= {"temperature", "heat"}:
            yield '# heating_setpoint = ""  # CHECK: no command was found for this zone.'


def _meters(found: Map, per_step: bool) -> Iterator[str]:
    yield "\n# What is billed, by fuel: powers, or running totals of energy.\n[building.meters]"
    if not found.meters:
        yield '# electricity = ""  # CHECK: no meter was found.'
    for fuel, guesses in found.meters.items():
        yield from _flows(fuel, guesses, per_step)


def _flows(key: str, guesses: Sequence[Guess], per_step: bool) -> Iterator[str]:
    def entry(each: Guess) -> str:
        afresh = each.clue.is_a(units.ENERGY) and (per_step or each.clue.says("step timestep"))
        afresh = afresh and not each.clue.says("cumulative cumulated accumulated since total")
        options: Mapping[str, float | bool] = each.options | ({"per_step": True} if afresh else {})
        rest = "".join(f", {option} = {json.dumps(value)}" for option, value in options.items())
        return f"{{ variable = {_text(each.clue.name)}{rest} }}" if rest else _text(each.clue.name)

    if len(guesses) == 1:
        yield f"{key} = {entry(guesses[0])}{_remark(guesses[0])}"
    else:
        yield from (f"{key} = [", *(f"    {entry(each)},{_remark(each)}" for each in guesses), "]")


def _inputs(found: Map, archive: Archive) -> Iterator[str]:
    if found.inputs:
        yield "\n# The study's series that the FMU is fed.\n[building.inputs]"
    for each, series in found.inputs:
        yield f'{_key(each.clue.name)} = "{series}"{_remark(each)}'
    if all(series != "outdoor_c" for _, series in found.inputs):
        inside = [name for name in archive.names if name.lower().endswith((".epw", ".mos"))]
        yield "\n# CHECK: the FMU is fed no outdoor temperature, so it has weather of its own. The study's weather must"
        yield "# be the same, or the controller's forecasts will be wrong."
        yield from (f"# It carries {_plain(name)}." for name in inside[:3])


def _units(found: Map) -> Iterator[str]:
    """A unit with no evidence stays a comment, so that the run stops and asks for it."""
    assumed = {
        each.clue.name: each.clue
        for key, each in _guesses(found)
        if each.clue.assumed and not key.endswith((".heating", ".cooling"))
    }
    if assumed:
        yield "\n# The FMU declares no unit for these.\n[building.units]"
    for name, clue in assumed.items():
        line = f"{_key(name)} = {_text(clue.assumed)}  # CHECK: "
        yield f"{line}taken from {clue.evidence}." if clue.evidence else f"# {line}give the unit, and remove the #."


def _unmapped(model: Description, found: Map) -> Iterator[str]:
    yield "\n# Parameters, start values and constant inputs, in the FMU's own units.\n[building.parameters]"
    mapped = {each.clue.name for _, each in _guesses(found)}
    for causality, title in (("input", "Inputs that keep their start values"), ("output", "Outputs that are not used")):
        left = [each for each in model.variables.values() if each.causality == causality and each.name not in mapped]
        if left:
            yield f"\n# {title}:"
        yield from (f"#   {_line(each)}" for each in left[:_MOST_LISTED])
        if left[_MOST_LISTED:]:
            yield f"#   and {len(left) - _MOST_LISTED:,} more"


def _guesses(found: Map) -> Iterator[tuple[str, Guess]]:
    for name, keys in found.zones.items():
        yield from ((f"zones.{name}.{key}", each) for key, guesses in keys.items() for each in guesses)
    yield from ((f"meters.{fuel}", each) for fuel, guesses in found.meters.items() for each in guesses)
    yield from ((series, each) for each, series in found.inputs)


def _remark(each: Guess) -> str:
    variable, doubts = each.clue.variable, [each.doubt]
    written = written_unit(variable)
    if variable.unit and each.clue.unit and written and units.named(written) != each.clue.unit:
        doubts.append(f"it is declared in {variable.unit}, but described as in {written}")
    doubt = "; ".join(filter(None, doubts))
    words = [f"CHECK: {doubt}." * bool(doubt), f"[{variable.unit}]" * bool(variable.unit), variable.description[:70]]
    return f"  # {_plain(' '.join(filter(None, words)))}" if any(words) else ""


def _line(variable: Variable) -> str:
    words = [variable.name, f"[{variable.unit or ('no unit' if variable.is_float else variable.type)}]"]
    if variable.causality in ("input", "parameter") and variable.is_number:
        words.append(f"= {variable.start:g}")
    if variable.causality == "input" and isfinite(variable.upper):
        words.append(f"({variable.lower:g} to {variable.upper:g})")
    return _plain(" ".join([*words, variable.description[:70]]).strip())


def _plain(text: str) -> str:
    """Someone else's words must stay inside their comment."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _text(value: str) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _text(name)
