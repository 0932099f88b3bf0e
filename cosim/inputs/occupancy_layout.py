"""Which columns of an occupancy file hold the times, and which the presence or the activity."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.inputs.cells import Cell
from cosim.inputs.clock import Array
from cosim.inputs.numbers import read_numbers
from cosim.inputs.table import Table, is_number, matching, plain
from cosim.inputs.times import from_number, is_clock_time, looks_like_time

_PRESENCE = re.compile(
    r"occupan|occupied|\bocc\b|presen[ctz]|people|persons?\b|head ?count|\b(at|is) home|^home$|anwesen"
)
_ACTIVITY = re.compile(r"activit|^label$")
_DURATION = re.compile(r"duration|length|dauer")
_END = re.compile(r"\b(end|stop|until|to|finish)(\b|time|date)")
_SECONDS_IN = {"s|secs?|seconds?": 1, "min|mins|minutes?": 60, "h|hrs?|hours?": 3600}


@dataclass(frozen=True)
class Layout:
    """Columns, counted from 0. A `clock` column holds the time of day for the date beside it."""

    start: int
    start_clock: int | None
    end: int | None
    end_clock: int | None
    duration: int | None
    value: int
    is_log: bool

    def start_cells(self, table: Table) -> list[Cell]:
        return _joined(table, self.start, self.start_clock)

    def end_cells(self, table: Table) -> list[Cell]:
        if self.end is None and self.end_clock is None:
            return []
        return _joined(table, self.start if self.end is None else self.end, self.end_clock)


def names_occupancy(heading: str) -> bool:
    return bool(_PRESENCE.search(plain(heading)) or _ACTIVITY.search(plain(heading)))


def is_bare_log(table: Table) -> bool:
    """Three columns without headings: starts at odd times, a duration in seconds or an end, and an activity."""
    if table.header != ("column 1", "column 2", "column 3") or not _mostly(table, 0, _is_time):
        return False
    starts = [from_number(cell) for cell in table.cells(0)]
    seconds = np.array([start.timestamp() for start in starts if start and start.tzinfo])
    if seconds.size:
        return bool((seconds % 300).any()) and len(set(np.diff(seconds))) > seconds.size / 2 - 1
    return _mostly(table, 1, _is_time) and not _mostly(table, 2, is_number)


def layout_of(table: Table, column: str | None) -> Layout:
    names, every = [plain(name) for name in table.header], range(len(table.header))
    durations = [i for i in every if _DURATION.search(names[i])]
    dates = [i for i in every if _mostly(table, i, looks_like_time)]
    # Epoch times go first, since a duration in seconds can pass for a spreadsheet's day number.
    for is_time in (_is_epoch, _is_time):
        dates = dates or [i for i in every if i not in durations and _mostly(table, i, is_time)]
    if not dates:
        raise InputError(f"{table.path}: has no column of dates and times, such as 2024-01-31 13:00 or epoch seconds.")
    if len(names) == 3 and all(map(is_number, table.header[1:])) and _mostly(table, 0, _is_epoch):
        raise InputError(
            f"{table.path}: begins with {table.header[0]!r} and two numbers. Expected a time, or headings."
        )
    clocks = [i for i in every if i not in dates + durations and _mostly(table, i, is_clock_time)]
    bare = is_bare_log(table)
    ends = [i for i in dates + clocks if _END.search(names[i]) or (bare and i == 1)]
    if set(dates) <= set(ends):
        raise InputError(f"{table.path}: has only the rows' ends, under {table.header[dates[0]]!r}. Expected starts.")
    start, start_clock = (next((i for i in kind if i not in ends), None) for kind in (dates, clocks))
    end, end_clock = (next((i for i in kind if i in ends), None) for kind in (dates, clocks))
    assert start is not None
    duration = None if ends else 1 if bare else next(iter(durations), None)
    value = _value_column(table, column, [i for i in every if i not in (*dates, *clocks, *durations, duration)])
    is_log = bare or bool(_ACTIVITY.search(names[value]))
    return Layout(start, start_clock, end, end_clock, duration, value, is_log)


def duration_s(table: Table, column: int) -> Array:
    """Hours, minutes and seconds, or a number in the heading's unit. Without a heading, seconds."""
    heading, cells = table.header[column], table.cells(column)
    if all(spans := [re.fullmatch(r"(\d+):(\d\d)(?::(\d\d))?", str(cell)) for cell in cells]):
        return np.array([3600.0 * int(span[1]) + 60 * int(span[2]) + int(span[3] or 0) for span in spans if span])
    units = [seconds for unit, seconds in _SECONDS_IN.items() if re.search(rf"\b({unit})\b", plain(heading))]
    if not units and heading != f"column {column + 1}":
        raise InputError(f"{table.path}: {heading!r} has no unit. Head it duration_s, duration_min or duration_h.")
    return read_numbers(table, column) * (units or [1])[0]


def _value_column(table: Table, wanted: str | None, others: list[int]) -> int:
    if wanted is not None:
        found = [others[i] for i in matching(wanted, [table.header[i] for i in others])]
    else:
        found = [i for i in others if names_occupancy(table.header[i])] or others
    if len(found) != 1:
        fault = f"has no one column {wanted!r}" if wanted else "does not show which column is the occupancy"
        there = ", ".join(repr(table.header[i]) for i in found or others) or "none beside the times"
        raise InputError(f"{table.path}: {fault}. Name it with `column` or --column. There are: {there}.")
    return found[0]


def _is_time(cell: Cell) -> bool:
    return looks_like_time(cell) or from_number(cell) is not None


def _is_epoch(cell: Cell) -> bool:
    time = from_number(cell)
    return time is not None and time.tzinfo is not None


def _mostly(table: Table, column: int, test: Callable[[Cell], bool]) -> bool:
    sample = [row[column] for row in table.rows[:: len(table.rows) // 50 + 1]]
    return 2 * sum(map(test, sample)) > len(sample)


def _joined(table: Table, date: int, clock: int | None) -> list[Cell]:
    if clock is None:
        return table.cells(date)
    return [f"{re.sub(r'[ T]00:00(:00)?$', '', str(row[date]))} {row[clock] or '(no time)'}" for row in table.rows]
