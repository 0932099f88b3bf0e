"""The interval that each row of a price table covers."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs.cells import Cell
from cosim.inputs.price_layout import TimeColumns
from cosim.inputs.table import Table
from cosim.inputs.times import is_clock_time, read_times, split_range
from cosim.inputs.zones import daylight_saving_sign, to_utc

Seconds = NDArray[np.int64]

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_ASK_FOR_ZONE = "The times look like civil time with daylight saving: give the zone, as in --timezone Europe/Rome."


@dataclass(frozen=True)
class Stamps:
    """Each row's time as written. Its interval starts `elapsed` later and lasts `lengths` (0 if unstated)."""

    walls: list[datetime]
    elapsed: list[timedelta]
    lengths: list[timedelta]
    marks_end: bool
    notes: tuple[str, ...]


def read_stamps(table: Table, columns: TimeColumns, date_order: str | None, from_one: bool) -> Stamps:
    """`from_one` says that the publisher numbers a day's hours from 1."""

    def place(row: int) -> str:
        return table.place(row % len(table.rows), columns.date)

    starts, ends = _start_and_end_cells(table, columns)
    has_ends = all(end != "" for end in ends)
    times = read_times(starts + ends if has_ends else starts, place, date_order)
    walls, notes = times.values[: len(starts)], list(times.notes)
    elapsed = lengths = [timedelta()] * len(walls)
    marks_end = columns.marks_end or (not has_ends and any(re.search(r"[ T]24:00", str(s)) for s in starts))
    if has_ends:
        lengths = [_length(*pair) for pair in zip(walls, times.values[len(starts) :], strict=True)]
    if columns.period is not None:
        counts = _counts(table, columns.period, 1, 100)
        length = _period_length(table, columns, counts)
        elapsed, lengths, marks_end = [(n - 1) * length for n in counts], [length] * len(walls), False
    elif columns.hour is not None:
        counts = _counts(table, columns.hour, 0, 25)
        lengths, marks_end = [_HOUR] * len(walls), False
        ranges = bool(re.search(r"\d ?[-–]", str(table.rows[0][columns.hour])))
        if ranges or min(counts) == 0:
            walls = [wall + n * _HOUR for wall, n in zip(walls, counts, strict=True)]
        elif from_one or max(counts) >= 24:
            elapsed = [(n - 1) * _HOUR for n in counts]
            notes.append("Hour 1 is the first hour after midnight.")
        else:
            raise InputError(
                f"{table.place(0, columns.hour)}: hours run from {min(counts)} to {max(counts)}, so "
                "they may count from 0 or from 1. Give whole days, or times such as 13:00."
            )
    if marks_end:
        notes.append("Each time was taken as the end of its interval.")
    return Stamps(walls, elapsed, lengths, marks_end, tuple(notes))


def intervals(
    table: Table, stamps: Stamps, zone: tzinfo | None, priced: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], Seconds, Seconds]:
    """The rows in order of time, and their starts and ends in seconds since 1970 (UTC, given a zone)."""
    if zone is None:
        _refuse_daylight_saving(table, stamps, priced)
    zone = zone or UTC
    rows, seconds = [], []
    for row, instant in enumerate(to_utc(stamps.walls, zone)):
        wall, elapsed = stamps.walls[row], stamps.elapsed[row]
        if instant and elapsed >= 23 * _HOUR and instant + elapsed >= (to_utc([wall + _DAY], zone)[0] or wall):
            instant = None
        if instant:
            rows.append(row)
            seconds.append(_seconds(instant + elapsed))
        elif priced[row]:
            raise InputError(
                f"{table.place(row)}: has a price for {wall + elapsed:%Y-%m-%d %H:%M}, an hour that its "
                f"day lacks in {zone}. Give the file's zone with --timezone (such as UTC+1 if it has no "
                "daylight saving)."
            )
    order = np.argsort(seconds, kind="stable")
    kept, times = np.array(rows, dtype=np.intp)[order], np.array(seconds, dtype=np.int64)[order]
    distinct, first, index = np.unique(times, return_index=True, return_inverse=True)
    if stamps.marks_end:
        return kept, times - _usual_lengths(table, -distinct[::-1])[::-1][index], times
    lengths = np.array([stamps.lengths[row].total_seconds() for row in kept[first]], dtype=np.int64)
    for i in np.flatnonzero(lengths >= _DAY.total_seconds()):
        # Civil days are not all 24 hours long.
        if end := to_utc([stamps.walls[kept[first[i]]] + timedelta(seconds=int(lengths[i]))], zone)[0]:
            lengths[i] = _seconds(end) - distinct[i]
    if not lengths.all():
        whole = _whole_days_or_months([stamps.walls[row] for row in kept[first]], zone)
        lengths = np.where(lengths, lengths, _usual_lengths(table, distinct) if whole is None else whole - distinct)
    # An end written in civil time overshoots by an hour in spring.
    ends = np.minimum(distinct + lengths, np.append(distinct[1:], np.iinfo(np.int64).max))
    return kept, times, ends[index]


def _seconds(instant: datetime) -> int:
    return round((instant - datetime(1970, 1, 1)).total_seconds())


def _start_and_end_cells(table: Table, columns: TimeColumns) -> tuple[list[Cell], list[Cell]]:
    starts: list[Cell] = []
    ends: list[Cell] = []
    for row in table.rows:
        start, end = split_range(row[columns.date])
        if columns.time is not None:
            time = str(row[columns.time])
            time, end = (*re.split(" ?[-–] ?", time, maxsplit=1), "")[:2]
            start = f"{_date_part(start)} {time or '(no time)'}"
        if columns.end is not None:
            end = row[columns.end]
        starts.append(start)
        ends.append(f"{_date_part(start)} {end}" if is_clock_time(end) else end)
    return starts, ends


def _date_part(cell: Cell) -> str:
    return re.sub(r",?[ T]\d\d?:\d\d.*", "", cell) if isinstance(cell, str) else f"{cell:.0f}"


def _length(start: datetime, end: datetime) -> timedelta:
    """Zero for an end that is not after its start, as publishers write on the days when clocks change."""
    if start.tzinfo is None or end.tzinfo is None:
        start, end = start.replace(tzinfo=None), end.replace(tzinfo=None)
    if end.date() == start.date() and end < start and end.hour == end.minute == 0:
        end += _DAY
    # An inclusive end, such as 00:59 or 00:59:59.
    if end.minute % 15 == 14 and start.minute % 15 == 0:
        end = end.replace(second=0) + timedelta(minutes=1)
    return max(end - start, timedelta())


def _counts(table: Table, column: int, low: int, high: int) -> list[int]:
    counts = []
    for row, cell in enumerate(table.cells(column)):
        match = re.fullmatch(r"[hH]?(\d+)(?:[.,]0+)?(?: ?[-–] ?\d+)?", str(cell))
        if match is None or not low <= int(match[1]) <= high:
            raise InputError(f"{table.place(row, column)}: found {cell!r}. Expected {low} to {high}.")
        counts.append(int(match[1]))
    return counts


def _period_length(table: Table, columns: TimeColumns, periods: list[int]) -> timedelta:
    hours = _counts(table, columns.hour, 1, 25) if columns.hour is not None else None
    for per_hour in (1, 2, 4):
        if hours == [(n - 1) // per_hour + 1 for n in periods] or (
            hours is None and 23 * per_hour <= max(periods) <= 25 * per_hour
        ):
            return _HOUR / per_hour
    raise InputError(
        f"{table.place(0, columns.period)}: periods run up to {max(periods)}, which does not show their "
        "length. Expected whole days of 24, 48 or 96 periods."
    )


def _refuse_daylight_saving(table: Table, stamps: Stamps, priced: NDArray[np.bool_]) -> None:
    rows = np.flatnonzero(priced).tolist()
    times = [stamps.walls[row] + stamps.elapsed[row] for row in rows]
    if (sign := daylight_saving_sign(times)) is not None:
        raise InputError(
            f"{table.place(rows[sign])}: an hour is skipped or repeated at {times[sign]:%Y-%m-%d %H:%M}. "
            + _ASK_FOR_ZONE
        )
    if not any(stamps.elapsed):
        return
    hours = Counter[datetime]()
    for row in rows:
        hours[stamps.walls[row]] = max(hours[stamps.walls[row]], stamps.elapsed[row] // _HOUR + 1)
    for day, count in hours.items():
        if count == 25 or (count == 23 and day.weekday() == 6):
            raise InputError(f"{table.place(stamps.walls.index(day))}: the day has {count} hours. {_ASK_FOR_ZONE}")


def _whole_days_or_months(walls: list[datetime], zone: tzinfo) -> Seconds | None:
    """The ends of daily or monthly rows, whose lengths vary."""
    if len(walls) < 2 or any(wall.hour or wall.minute or wall.tzinfo for wall in walls):
        return None
    monthly = all(wall.day == 1 for wall in walls)
    ends = [(wall + 31 * _DAY).replace(day=1) if monthly else wall + _DAY for wall in walls]
    return np.array([_seconds(utc or end) for utc, end in zip(to_utc(ends, zone), ends, strict=True)])


def _usual_lengths(table: Table, starts: Seconds) -> Seconds:
    """The spacing that prevails around each row.

    A missing row must stay a gap, while a file that turns from hours to quarter hours must not gain any.
    """
    steps = np.diff(starts).tolist()
    if not steps:
        raise InputError(f"{table.path}: has one time only, so its length is unknown. Expected two or more.")
    counts = Counter(steps)
    commonest = min(counts, key=lambda step: (-counts[step], step))
    settled = [
        step if step <= max(commonest, 3600) and steps[i : i + 3] == [step] * 3 else 0 for i, step in enumerate(steps)
    ]
    current = next(filter(None, settled), commonest)
    lengths = []
    for step, usual in zip(steps, settled, strict=True):
        current = usual or current
        lengths.append(min(step, current))
    return np.array([*lengths, lengths[-1]], dtype=np.int64)
