"""EnergyPlus's own CSV, whose stamps have no year and end their interval, and whose design days come first."""

import re
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, partial
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.inputs.cells import Grid, Row
from cosim.inputs.clock import Array
from cosim.inputs.numbers import read_numbers
from cosim.inputs.table import Table
from cosim.inputs.traces.source import Column, Source

_STAMP = re.compile(r"(\d\d?)/(\d\d?) (\d\d?):(\d\d)(?::(\d\d))?")
_HEADING = re.compile(r"(?P<name>.*?) ?\[(?P<unit>[^\]]*)\] ?(?:\((?P<frequency>[\w ]+)\))?(?::\w+)?")
_ZONE_METER = re.compile(r"(?P<variable>.*):Zone:(?P<zone>.*)", re.IGNORECASE)
_SUN_PARTS = (
    "site direct solar radiation rate per area",
    "site diffuse solar radiation rate per area",
    "site solar altitude angle",
)
_FINEST_FIRST = ("timestep", "hourly", "each call", "detailed")


def is_energyplus(grid: Grid) -> bool:
    return any(_is_header(row) for row in grid.rows[:10]) and any(
        _STAMP.fullmatch(str(cells[0])) for _, cells in grid.rows[:50]
    )


def _is_header(row: Row) -> bool:
    matches = (_HEADING.fullmatch(str(cell)) for cell in row[1])
    return any(match and (match["frequency"] or "").lower() in _FINEST_FIRST for match in matches)


def energyplus_source(path: Path, grid: Grid) -> Source:
    top = next(i for i, row in enumerate(grid.rows) if _is_header(row))
    header = tuple(map(str, grid.rows[top][1]))
    # Daily, monthly and run-period rows have no time of day.
    rows = [row for row in grid.rows[top + 1 :] if ":" in str(row[1][0])]
    stamps = [_stamp(path, grid, row) for row in rows]
    leap = any(stamp[:2] == (2, 29) for stamp in stamps)
    runs = _runs(stamps, leap)
    # A design day is a run of one day. Whole runs that follow in the calendar are stretches of one trace.
    whole = [run for run in runs if max(run.values()) - min(run.values()) > 86400] or runs[-1:]
    # EnergyPlus's built-in writer sorts by date, which puts the January of a run across New Year first.
    year = 86400 * (365 + leap)
    if len(whole) > 1 and 0 < min(whole[0].values()) + year - max(whole[-1].values()) <= 3600:
        whole = [*whole[1:], {row: second + year for row, second in whole[0].items()}]
    chains = [dict(whole[0])]
    for run in whole[1:]:
        if min(run.values()) > max(chains[-1].values()):
            chains[-1] |= run
        else:
            chains.append(dict(run))
    kept = max(reversed(chains), key=len)
    cells = [(rows[i][1] + [""] * len(header))[: len(header)] for i in kept]
    table = Table(path, header, cells, [rows[i][0] for i in kept], "", grid.form, grid.row_word, grid.separator, ())
    left_out = len(rows) - len(kept)
    return Source(
        path,
        f"EnergyPlus output, {grid.form}",
        _columns(table),
        np.array(list(kept.values()), dtype=float),
        "yearless",
        ends_interval=True,
        notes=(f"Left out {left_out} rows of design days or other runs.",) if left_out else (),
    )


def _stamp(path: Path, grid: Grid, row: Row) -> tuple[int, int, int]:
    """The month, the day and the second of the day."""
    if match := _STAMP.fullmatch(str(row[1][0])):
        month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        if 1 <= month <= 12 and (date(2004, month, 1) + timedelta(day - 1)).month == month and hour <= 24:
            return month, day, 3600 * hour + 60 * minute + second
    raise InputError(
        f"{path}, {grid.row_word} {row[0]}: found {row[1][0]!r}. Expected a time as EnergyPlus writes it, such as "
        "01/15 24:00:00. If a spreadsheet changed the times, use the original file."
    )


def _runs(stamps: list[tuple[int, int, int]], leap: bool) -> list[dict[int, int]]:
    """For each unbroken run of days, its rows' seconds since 1970."""
    runs: list[dict[int, int]] = []
    today, last, days = date.min, 0, 0
    for row, (month, day, second) in enumerate(stamps):
        written = date(2004 if leap else 2001, month, day)
        tomorrow = today + timedelta(1)
        follows = (month, day) == (tomorrow.month, tomorrow.day) or (today.month, today.day, month, day) == (
            2,
            28,
            3,
            1,
        )
        if runs and follows:
            days += 1
        elif written != today or second < last:
            runs.append({})
            days = (written - date(1970, 1, 1)).days
        runs[-1][row] = 86400 * days + second
        today, last = written, second
    return runs


def _columns(table: Table) -> tuple[Column, ...]:
    """Of a variable reported at several frequencies, only the finest is recognised."""
    matches = [_HEADING.fullmatch(heading) for heading in table.header]
    finest = {
        match["name"]: match
        for frequency in reversed(_FINEST_FIRST)
        for match in matches
        if match and (match["frequency"] or "").lower() == frequency
    }
    columns = []
    for index, (heading, match) in enumerate(zip(table.header, matches, strict=True)):
        zone = variable = ""
        if match and finest.get(match["name"]) is match:
            zone, _, variable = match["name"].rpartition(":")
            if meter := _ZONE_METER.fullmatch(match["name"]):
                zone, variable = meter["zone"], meter["variable"]
        read = cache(partial(read_numbers, table, index))
        columns.append(Column(heading, variable, match["unit"] if match else "", read, zone * (zone != "Environment")))
    return _with_global_sun(columns)


def _with_global_sun(columns: list[Column]) -> tuple[Column, ...]:
    """EnergyPlus does not report the sun on the horizontal, which is what a study forecasts, but its parts."""
    parts = [column for name in _SUN_PARTS for column in columns if column.variable.lower() == name]
    if len(parts) != len(_SUN_PARTS) or len({column.heading.rpartition("(")[2] for column in parts}) > 1:
        return tuple(columns)

    def horizontal() -> Array:
        direct, diffuse, altitude = (column.read() for column in parts)
        return np.asarray(diffuse + direct * np.maximum(np.sin(np.radians(altitude)), 0))

    others = (replace(column, variable="") if column in parts else column for column in columns)
    return (*others, Column("direct × sin(altitude) + diffuse", "sun", "W/m2", horizontal))
