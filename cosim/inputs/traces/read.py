"""From files and options to a recording: units, repeated times, impossible values and the step."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.inputs.clock import Array
from cosim.inputs.table import plain
from cosim.inputs.traces.files import open_sources
from cosim.inputs.traces.options import TraceOptions
from cosim.inputs.traces.recording import Recording
from cosim.inputs.traces.roles import Pick, Picks, assign
from cosim.inputs.traces.series import Series, distinct, is_meter, spikes
from cosim.inputs.traces.units import Unit, unit_of

_KINDS = {"temperature": "temperature", "outdoor": "temperature", "sun": "sun"}
_POSSIBLE = {"temperature": (-50, 80, "°C"), "outdoor": (-70, 60, "°C"), "sun": (-50, 1600, "W/m²")}
_MISSING_CODES = (-999, -999.9, -9999, -9999.9, -99999)
# The finest is a study's step, so that a study can use an ARX model too.
_STEPS_MINUTES = (10, 15, 20, 30, 60, 120, 180)
_SPIKE_K = 8
_MOST_ROWS = 1_000_000


def read_recording(paths: Sequence[str | Path], options: TraceOptions) -> Recording:
    sources = open_sources([Path(path) for path in paths], options)
    roles, reader = assign(sources, options), _Reader(options, len(sources) > 1)
    zones = list(roles["temperature"])
    temperature = reader.role("temperature", roles["temperature"])
    heat, cool, gains = (
        reader.role(role, {zone: picks for zone, picks in roles[role].items() if zone in zones})
        for role in ("heat", "cool", "gains")
    )
    heat = {zone: heat.get(zone, []) + cool.get(zone, []) for zone in zones if zone in heat or zone in cool}
    weather = {"outdoor_c": next(iter(reader.role("outdoor", roles["outdoor"]).values()))}
    for side, joined in reader.role("sun", roles["sun"]).items():
        weather["_".join(["sun", *re.sub(r"^sun\b", "", plain(side)).split(), "w_m2"])] = joined
    measured = [series for joined in temperature.values() for series in joined]
    inputs = [series for group in (heat, gains, weather) for joined in group.values() for series in joined]
    step = _step_seconds(measured, options.step, sources[0].path)
    first, last = _span(measured, inputs, step, [source.path for source in sources])
    max_gap = None if options.max_gap is None else 60 * options.max_gap
    if (holes := max((series.filled(step, max_gap) for series in inputs), key=len)).size:
        reader.note(
            f"Short holes were filled from the rows beside them: up to {holes.size} in a column, the longest "
            f"{holes.max() / 60:.3g} min from row to row. --max-gap sets the limit."
        )
    if "yearless" in sources[0].calendar and measured[0].spacing >= 3600:
        reader.note("EnergyPlus's hourly temperatures are means, which blur the fast response. Report at Timestep.")
    facts = [("format", f"{source.path.name}: " * (len(sources) > 1) + source.form) for source in sources]
    notes = dict.fromkeys([*(note for source in sources for note in source.notes), *reader.notes])
    return Recording(
        files=tuple(Path(path).name for path in paths),
        temperature=temperature,
        heat=heat,
        gains=gains,
        weather=weather,
        first_second=first,
        last_second=last,
        step_seconds=step,
        max_gap_seconds=max_gap,
        calendar=sources[0].calendar,
        facts=(*facts, *reader.facts, *(("note", note) for note in notes)),
    )


@dataclass
class _Reader:
    """Keeps what it did to each column, for the user to check."""

    options: TraceOptions
    several_files: bool
    facts: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    units: set[str] = field(default_factory=set)
    """Those met so far, with a question mark if they were assumed."""

    def note(self, text: str) -> None:
        self.notes.append(text)

    def role(self, role: str, picks: Picks) -> dict[str, list[Series]]:
        label = {"temperature": "indoor", "cool": "cooling"}.get(role, role)
        result = {}
        names: dict[str, list[str]] = {}
        for name, joined in picks.items():
            result[name], said = map(list, zip(*(self._series(role, pick) for pick in joined), strict=True))
            text = " + ".join(said) + (", averaged" if len(joined) > 1 and _KINDS.get(role) == "temperature" else "")
            names.setdefault(text, []).append(name)
        for text, alike in names.items():
            whose = f"{len(alike)} zones: " if len(alike) > 1 else f"{alike[0]}: " * (len(picks) > 1 and alike != [""])
            self.facts.append((label, whose + text))
        return result

    def _series(self, role: str, pick: Pick) -> tuple[Series, str]:
        kind, source, heading = _KINDS.get(role, "heat"), pick.source, pick.column.heading
        raw = pick.column.read()
        if (coded := np.isin(raw, _MISSING_CODES)).any():
            self.note(f"{heading}: {coded.sum()} values of {raw[coded][0]:g} were taken as missing.")
            raw = np.where(coded, np.nan, raw)
        seconds, values, differing = distinct(source.seconds, raw)
        if len(seconds) < 2:
            remedy = f"Leave it out with --{role} none" if role in ("sun", "gains") else "Check the column, and --time"
            raise InputError(f"{pick.place}: has values at fewer than two times. {remedy}.")
        if differing > len(seconds) / 2:
            raise InputError(
                f"{pick.place}: most times have several values. If the date and the time of day are in two columns, "
                "give --time DATE+TIME. If the rows are of several zones, give each zone its own columns."
            )
        if differing:
            self.note(f"{source.path.name}: where a time is repeated with other values, their mean was taken.")
        unit, judged = unit_of(kind, pick.column.unit, getattr(self.options, f"{kind}_unit"), values, pick.place)
        self.units.add(unit.name + "?" * judged)
        if {"°F", "°C?"} <= self.units:
            raise InputError(
                f"{source.path}: one temperature is in °F and another has no unit. Give it with --temperature-unit."
            )
        timing = "before" if source.ends_interval else "instant"
        if kind == "heat":
            timing = self.options.heat_timing or ("before" if source.ends_interval else "")
        elif unit.energy:
            timing = "before"
        values = values * unit.scale + unit.offset
        if unit.energy and not source.ends_interval and is_meter(values):
            self.note(f"{heading} only rises, so it was read as a meter: a row's heat is the rise since the last.")
            rises = np.diff(values, prepend=np.inf)
            seconds, values, timing = seconds[rises >= 0], rises[rises >= 0], "before"
        if role in _POSSIBLE and not unit.energy:
            seconds, values = self._possible(role, pick, unit, seconds, values)
        name = f"{source.path.stem}:" * self.several_files + heading.removeprefix(f"{pick.column.zone}:")
        said = f"{name} in {unit.name}" + " (assumed)" * judged
        return Series(seconds, -values if role == "cool" else values, timing or None, unit.energy), said

    def _possible(self, role: str, pick: Pick, unit: Unit, seconds: Array, values: Array) -> tuple[Array, Array]:
        low, high, name = _POSSIBLE[role]
        possible = (values >= low) & (values <= high)
        if not possible.all():
            found = f"{np.sum(~possible)} values lie outside {low} to {high} {name}"
            if possible.mean() < 0.8 or possible.sum() < 2:
                raise InputError(
                    f"{pick.place}: read in {unit.name}, {found}. Check the column, and give its unit with "
                    f"--{_KINDS[role]}-unit."
                )
            self.note(f"{pick.column.heading}: {found}, and were taken as missing.")
        seconds, values = seconds[possible], values[possible]
        if role == "temperature" and (spiked := spikes(values, _SPIKE_K)).any():
            self.note(
                f"{pick.column.heading}: {spiked.sum()} single values over {_SPIKE_K} K from both their neighbours "
                "were taken as missing."
            )
            return seconds[~spiked], values[~spiked]
        return seconds, values


def _step_seconds(measured: Sequence[Series], minutes: float | None, path: Path) -> int:
    # Uneven times need a little slack, or a 10-minute log would get a 15-minute step.
    spacing = max(series.spacing for series in measured) / 60
    possible = [step for step in ([minutes] if minutes else _STEPS_MINUTES) if step >= 0.85 * spacing]
    if not possible:
        advice = f"--step {minutes:g} would invent those between" if minutes else "a model needs one every 3 h or less"
        raise InputError(f"{path}: has a temperature every {spacing:.4g} min, and {advice}.")
    return round(60 * possible[0])


def _span(measured: Sequence[Series], inputs: Sequence[Series], step: int, paths: list[Path]) -> tuple[float, float]:
    """From a time at which a temperature was measured, so that even times need no interpolation."""
    files = ", ".join(map(str, paths))
    first, last = min(series.seconds[0] for series in measured), max(series.seconds[-1] for series in measured)
    if any(series.seconds[0] >= last or series.seconds[-1] <= first for series in inputs):
        raise InputError(f"{files}: the temperatures, the heat and the weather have no time in common.")
    if (last - first) / step > _MOST_ROWS:
        raise InputError(
            f"{files}: the times span {(last - first) / 86400:,.0f} days, too many at a step of {step // 60} min. "
            "Look for a stray date, or check --time-unit."
        )
    phases, counts = np.unique((measured[0].seconds - first) % step, return_counts=True)
    return float(first + phases[np.argmax(counts >= 0.9 * counts.max())] * (counts.max() > counts.sum() / 20)), last
