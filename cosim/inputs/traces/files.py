"""A trace's files opened by their content, and their times put on one scale."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.inputs.cells import read_grid
from cosim.inputs.table import table_of
from cosim.inputs.text import read_bytes
from cosim.inputs.traces.energyplus import energyplus_source, is_energyplus
from cosim.inputs.traces.netcdf import is_netcdf, netcdf_source
from cosim.inputs.traces.options import TraceOptions, listed
from cosim.inputs.traces.roles import file_of
from cosim.inputs.traces.source import Column, Source
from cosim.inputs.traces.tabular import table_source

_CALENDARS = {
    "dated": "dates without a zone",
    "utc": "dates with a zone",
    "yearless": "dates without a year",
    "elapsed": "time since a start",
}


def open_sources(paths: Sequence[Path], options: TraceOptions) -> list[Source]:
    """Times with a zone come out in the standard time of the first file."""
    if not paths:
        raise InputError("No trace was given. Expected one file or more.")
    times = dict(file_of(paths, text) for text in listed(options.time))
    sources = [_open(path, times.get(index, times.get(None)), options) for index, path in enumerate(paths)]
    first = sources[0]
    for other in sources[1:]:
        if other.calendar != first.calendar:
            zoned = {first.calendar, other.calendar} == {"dated", "utc"}
            raise InputError(
                f"{first.path} has {_CALENDARS[first.calendar]}, and {other.path} has {_CALENDARS[other.calendar]}, "
                f"so their rows cannot be matched. {'Give --timezone.' if zoned else 'Write the times alike.'}"
            )
    joined: list[Source] = []
    for source in sources:
        source = replace(source, seconds=source.seconds + first.utc_offset / timedelta(seconds=1))
        earlier = next((i for i, other in enumerate(joined) if _continues(other, source)), None)
        if earlier is None:
            joined.append(source)
        else:
            joined[earlier] = _appended(joined[earlier], source)
    return joined


def _continues(one: Source, other: Source) -> bool:
    """Whether these are the same columns over other days, as when a logger starts a file each week."""
    alike = [(each.heading, each.unit) for each in one.columns] == [(each.heading, each.unit) for each in other.columns]
    inside = (one.seconds >= other.seconds.min()) & (one.seconds <= other.seconds.max())
    return alike and inside.sum() < min(len(one.seconds), len(other.seconds)) / 4


def _appended(one: Source, other: Source) -> Source:
    def both(first: Column, second: Column) -> Column:
        return replace(first, read=lambda: np.append(first.read(), second.read()))

    return replace(
        one,
        columns=tuple(map(both, one.columns, other.columns)),
        seconds=np.append(one.seconds, other.seconds),
        notes=(*one.notes, *other.notes, f"{other.path.name} has the columns of {one.path.name}, and continues it."),
    )


def _open(path: Path, time: str | None, options: TraceOptions) -> Source:
    if is_netcdf(read_bytes(path)):
        return netcdf_source(path, time, options)
    grid = read_grid(path)
    return energyplus_source(path, grid) if is_energyplus(grid) else table_source(table_of(grid, path), time, options)
