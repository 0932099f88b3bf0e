"""A recording's identification: the validation days set aside, the heat's timing settled, and each zone fitted."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation

from cosim.errors import InputError
from cosim.identification.traces.choice import Split, candidate_names, identify_zone, networks
from cosim.identification.traces.record import LONGEST_MEMORY, Record
from cosim.identification.traces.stored import TraceModel, TraceZone, some
from cosim.inputs.clock import Array
from cosim.inputs.traces.describe import facts_of
from cosim.inputs.traces.options import TIMINGS
from cosim.inputs.traces.recording import Recording, Trace

Rows = NDArray[np.intp]

_VALIDATION_SHARE = 0.3
_TIMING_ZONES = 2
_TIMING_WORDS = {
    "after": "acting after its row's time",
    "before": "acting before its row's time",
    "instant": "a sample at its row's time",
}


@dataclass(frozen=True)
class Outcome:
    model: TraceModel
    trace: Trace
    first_unseen: int
    predicted_c: Array
    """Six hours ahead, on the validation days."""


def fit_recording(
    recording: Recording,
    model: str = "auto",
    validation_days: float | None = None,
    advance: Callable[[], object] = lambda: None,
) -> Outcome:
    """`advance` is called after each zone."""
    trace = recording.trace()
    wanted = candidate_names(model, list(trace.disturbances))
    rows, notes = _without_long_gaps(trace), []
    usable = np.any([_record(trace, zone, rows).whole for zone in range(len(trace.zones))], axis=0)
    split = _split(recording, np.flatnonzero(usable).tolist(), validation_days)
    if recording.timing_open and (timing := _likeliest_timing(recording, rows[: split.fit_end])):
        trace = recording.trace(timing)
        notes.append(
            f"The file does not say when a row's heat acts. It was taken as {_TIMING_WORDS[timing]}, which fits "
            "best. --heat-timing sets it."
        )
    zones, predicted = [], np.full(trace.temperature_c.shape, np.nan)
    for index, name in enumerate(trace.zones):
        zone, predicted[index, rows] = identify_zone(name, _record(trace, index, rows), split, wanted)
        zones.append(zone)
        advance()
    clock, first_unseen = trace.clock, int(rows[split.first_unseen])
    stored = TraceModel(
        warnings=_grouped(zones),
        files=recording.files,
        step_seconds=clock.step_seconds,
        fit_days=usable[: split.fit_end].sum() / clock.steps_per_day,
        validation_days=usable[split.first_unseen :].sum() / clock.steps_per_day,
        disturbances=tuple(trace.disturbances),
        facts=(
            ("unseen", f"from {recording.when(clock.time(first_unseen))}"),
            *facts_of(recording, trace),
            *(("note", note) for note in notes),
        ),
        zones=tuple(zones),
    )
    return Outcome(stored, trace, first_unseen, predicted)


def _without_long_gaps(trace: Trace) -> Rows:
    """Of a gap, only enough rows are kept to part the stretches: a winter and a summer week are not half a year."""
    driven = np.any([np.isfinite(trace.inputs(zone)).all(axis=0) for zone in range(len(trace.zones))], axis=0)
    return np.flatnonzero(binary_dilation(driven, iterations=LONGEST_MEMORY))


def _record(trace: Trace, zone: int, rows: Rows) -> Record:
    inputs, step_seconds = trace.inputs(zone)[:, rows], trace.clock.step_seconds
    return Record(trace.temperature_c[zone, rows], inputs, tuple(trace.disturbances), step_seconds)


def _split(recording: Recording, usable: list[int], days: float | None) -> Split:
    """The last days are set aside: three tenths of the usable rows, in whole days if that is one or more."""
    per_day = 86400 / recording.step_seconds
    if len(usable) < per_day / 2:
        raise InputError(
            f"{', '.join(recording.files)}: only {len(usable) / per_day * 24:.1f} h have a temperature, heat and "
            "weather all at once. A model needs days. If the values are logged only as they change, give --max-gap."
        )
    if days is None:
        days = _VALIDATION_SHARE * len(usable) / per_day
        days = int(days + 0.3) if days >= 1 else days
    if not 1 <= days * per_day < len(usable) - 1:
        raise InputError(
            f"--validation-days is {days:g}. Expected more than 0, and fewer than the trace's "
            f"{len(usable) / per_day:.1f} usable days."
        )
    first = usable[-round(days * per_day)]
    # Where times are uneven, the last fitted temperature must not be interpolated towards a validation day's.
    reach = max(series.longest_filled(recording.step_seconds, None) for series, *_ in recording.temperature.values())
    return Split(max(first - math.ceil(reach / recording.step_seconds), 0), first)


def _likeliest_timing(recording: Recording, rows: Rows) -> str | None:
    """Judged by a network, in which heat can only warm. Least squares would rather fit a thermostat backwards."""
    traces = {timing: recording.trace(timing) for timing in TIMINGS}
    seen = [_record(traces["after"], zone, rows) for zone in range(len(recording.temperature))]
    changes = [np.nansum(np.diff(record.inputs[0]) ** 2) * (record.predictable(1).sum() > 20) for record in seen]
    zones = [int(zone) for zone in np.argsort(changes)[-_TIMING_ZONES:] if changes[zone] and seen[zone].heated]

    def misfit(timing: str) -> float:
        records = (_record(traces[timing], zone, rows) for zone in zones)
        optima = (networks(record, ["rc2", "rc2-sun"]).values() for record in records)
        return sum(math.log(min(optimum.mean_square for optimum in found) + 1e-300) for found in optima)

    return min(TIMINGS, key=misfit) if zones else None


def _grouped(zones: list[TraceZone]) -> tuple[str, ...]:
    named: dict[str, list[str]] = {}
    for zone in zones:
        for warning in zone.warnings:
            named.setdefault(warning, []).append(zone.name)
    return tuple(text if len(names) == len(zones) else f"{some(names)}: {text}" for text, names in named.items())
