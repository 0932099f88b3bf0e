"""A CSV, Excel or JSON table as a trace: where its times are, and what they count."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache, partial

import numpy as np

from cosim.errors import InputError
from cosim.inputs.cells import Cell
from cosim.inputs.clock import Array
from cosim.inputs.numbers import is_missing, read_numbers
from cosim.inputs.table import Table, is_number, matching, plain
from cosim.inputs.times import from_number, is_clock_time, looks_like_time, read_times
from cosim.inputs.traces.options import SECONDS, TraceOptions
from cosim.inputs.traces.source import Column, Source
from cosim.inputs.traces.units import split_unit, time_unit_named
from cosim.inputs.zones import daylight_saving_sign, parse_zone, standard_offset_hours, to_utc, zone_named_in

_TIME_HEADING = re.compile(r"t$|.*\b(time|timestamp|date|datetime|epoch|elapsed|zeit|temps|tempo|seconds|hours|days)\b")
_PLAUSIBLE_SPACING_S = (0.99, 3 * 3600)


def table_source(table: Table, time: str | None, options: TraceOptions) -> Source:
    """`time` is the option for this file: a column, or a date's and a time's joined by `+`."""
    indices = _named(table, time) if time else _time_columns(table)
    table = table.keeping([i for i, row in enumerate(table.rows) if not all(map(is_missing, row))])
    columns = tuple(
        Column(heading, *split_unit(heading), cache(partial(read_numbers, table, index)))
        for index, heading in enumerate(table.header)
    )
    names = " and ".join(table.header[index] for index in indices)
    source = Source(table.path, f"{table.form}; time in {names}", columns, np.zeros(0), "dated")
    source = replace(source, notes=table.notes)
    first = table.rows[0][indices[0]]
    if looks_like_time(first) or (from_number(first) and not options.time_unit and _absolute(table, indices)):
        return _dated(source, table, indices, options)
    if len(indices) > 1 or not is_number(first):
        raise InputError(
            f"{table.place(0, indices[0])}: found {first!r}. Expected a date and time, or one number that counts "
            "time. Name the column with --time."
        )
    return _elapsed(source, table, indices[0], options.time_unit)


def _named(table: Table, time: str) -> list[int]:
    indices: list[int] = []
    for part in [time] if time in table.header else time.split("+"):
        found = [int(part) - 1] if part.strip().isdecimal() else matching(part, table.header)
        if len(found) != 1 or not 0 <= found[0] < len(table.header) or len(indices) == 2:
            raise InputError(
                f"{table.path}: --time is {time!r}. Expected one column, or a date's and a time's joined by +, of: "
                f"{', '.join(table.header)}."
            )
        indices += found
    return indices


def _time_columns(table: Table) -> list[int]:
    sample = table.rows[:: len(table.rows) // 50 + 1]
    every = range(len(table.header))

    def mostly(test: Callable[[Cell], object], column: int) -> bool:
        return 2 * sum(bool(test(row[column])) for row in sample) > len(sample)

    def has_date(cell: Cell) -> bool:
        return looks_like_time(cell) and not re.fullmatch(r"\d{9,}(\.\d*)?|\d{8}\.\d*[1-9]", str(cell))

    clock = next((i for i in every if mostly(is_clock_time, i)), None)
    dates = [i for i in every if mostly(has_date, i)]
    stamped = [i for i in dates if mostly(lambda cell: re.search(r":(?!00(:00)?$)|[ T](?!00:00)\d+:", str(cell)), i)]
    if stamped or (dates and clock is None):
        return (stamped or dates)[:1]
    first = dates[0] if dates else next((i for i in every if _TIME_HEADING.match(plain(table.header[i]))), 0)
    if clock is not None and clock != first:
        return [first, clock]
    if first + 1 in every and from_number(table.rows[0][first]) and all(is_number(row[first + 1]) for row in sample):
        days, fractions = read_numbers(table, first), read_numbers(table, first + 1)
        if np.all(days % 1 == 0) and np.all((fractions >= 0) & (fractions <= 1)) and np.any(np.diff(days) == 0):
            return [first, first + 1]
    if first == 0 and not _TIME_HEADING.match(plain(table.header[0])):
        steps = np.diff(read_numbers(table, 0)) if mostly(is_number, 0) else np.zeros(1)
        if max(np.mean(steps > 0), np.mean(steps < 0)) < 0.9:
            raise InputError(f"{table.path}: no column looks like times. Name it with --time, by heading or number.")
    return [first]


def _absolute(table: Table, indices: list[int]) -> bool:
    """Seconds since the start can look like Excel's days, but those do not advance by whole days."""
    numbers = read_numbers(table, indices[0])
    return len(indices) > 1 or numbers[0] > 1e8 or bool(np.nanmedian(np.abs(np.diff(numbers, append=0))) < 0.5)


def _dated(source: Source, table: Table, indices: list[int], options: TraceOptions) -> Source:
    cells = table.cells(indices[0])
    if not looks_like_time(cells[0]):
        cells = read_numbers(table, indices[0]).tolist()
    if len(indices) > 1 and is_clock_time(table.rows[0][indices[1]]):
        days = (_day_text(cell) for cell in cells)
        cells = [f"{day} {time or '(no time)'}" for day, time in zip(days, table.cells(indices[1]), strict=True)]
    elif len(indices) > 1:
        fractions = read_numbers(table, indices[1])
        if not all(isinstance(cell, float) and cell < 1e5 for cell in cells) or np.nanmax(fractions) > 1:
            raise InputError(
                f"{table.place(0, indices[1])}: expected a time of day such as 13:30 beside a date, or a fraction "
                "of a day beside an Excel day number."
            )
        cells = (np.array(cells) + fractions).tolist()
    times = read_times(cells, lambda row: table.place(row, indices[0]), options.date_order)
    source, walls = replace(source, notes=source.notes + times.notes), times.values
    zone = parse_zone(options.timezone) if options.timezone else None
    written_in = zone_named_in(" ".join(table.header[index] for index in indices)) or zone
    if written_in is None and not all(wall.tzinfo for wall in walls):
        _refuse_daylight_saving(table, walls)
        return replace(source, seconds=_seconds(walls))
    instants = to_utc(walls, written_in or UTC)
    if None in instants:
        row = instants.index(None)
        raise InputError(
            f"{table.place(row)}: {walls[row]:%Y-%m-%d %H:%M} does not exist in {written_in}. If the logger kept "
            "one time all year, give its offset, as in --timezone UTC+1."
        )
    if shown_in := zone or written_in:
        offset = timedelta(hours=standard_offset_hours(shown_in, walls[0].year))
    else:
        offset = min(wall.utcoffset() or timedelta() for wall in walls)
    return replace(source, seconds=_seconds(list(filter(None, instants))), calendar="utc", utc_offset=offset)


def _day_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return re.sub(r",?[ T]\d\d?:\d\d.*", "", cell)
    return f"{day:%Y-%m-%d}" if cell < 1e5 and (day := from_number(cell)) else f"{cell:.0f}"


def _seconds(times: list[datetime]) -> Array:
    return np.array([(time.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds() for time in times])


def _refuse_daylight_saving(table: Table, walls: list[datetime]) -> None:
    if any(wall.tzinfo for wall in walls):
        row = next(row for row, wall in enumerate(walls) if bool(wall.tzinfo) != bool(walls[0].tzinfo))
        raise InputError(f"{table.place(row)}: some times have an offset and some do not. Give --timezone for those.")
    if (sign := daylight_saving_sign(walls)) is not None:
        raise InputError(
            f"{table.place(sign)}: the time skips or repeats at {walls[sign]:%Y-%m-%d %H:%M}, as it does when clocks "
            "change. Give the zone, as in --timezone Europe/Rome, or UTC+1 if the logger kept one time all year."
        )


def _elapsed(source: Source, table: Table, index: int, unit: str | None) -> Source:
    numbers, heading = read_numbers(table, index), table.header[index]
    if np.isnan(numbers).any():
        raise InputError(f"{table.place(int(np.isnan(numbers).argmax()), index)}: has no time. Fill or delete the row.")
    unit = unit or time_unit_named(plain(heading))
    notes = source.notes
    if unit is None:
        spacing = float(np.median(np.diff(np.unique(numbers)))) if np.ptp(numbers) else 0.0
        least, most = _PLAUSIBLE_SPACING_S
        possible = [name for name, seconds in SECONDS.items() if least <= spacing * seconds <= most]
        if len(possible) != 1:
            raise InputError(
                f"{table.path}: the times under {heading!r} are {spacing:g} apart, in a unit that the file does not "
                f"give. Say which with --time-unit: {' or '.join(possible or SECONDS)}."
            )
        unit = possible[0]
        notes += (f"Times {spacing:g} apart were taken to be in {unit}, the only unit that makes sense.",)
    return replace(source, seconds=np.round(numbers * SECONDS[unit]), calendar="elapsed", notes=notes)
