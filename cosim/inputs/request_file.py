"""A table of demand-response requests, a row each.

Every row under the headings must be a request. `read_table` is not used, because it would take a first or last
request with a bad date for a title or a footer, and the programme would lose it.
"""

import difflib
import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.inputs.cells import Cell, Grid, Row, read_grid
from cosim.inputs.numbers import is_missing, read_numbers
from cosim.inputs.table import Table, plain
from cosim.inputs.times import looks_like_time, read_times
from cosim.inputs.zones import zone_named_in

_TIMES, _NUMBERS = ("start", "end", "announced"), ("reward", "limit_kwh", "limit_share")
HEADINGS = ("name", *_TIMES, *_NUMBERS, "kind")
_REQUIRED = ("start", "end", "reward")
_EXPECTED = "Expected start, end, reward, and limit_kwh or limit_share, and optionally name, kind and announced."


@dataclass(frozen=True)
class RequestRow:
    """`values` has the cells that are filled, by heading. `place` is the file and the line."""

    place: str
    values: dict[str, Any]


def read_request_file(path: str | Path, date_order: str | None = None, *, zone_given: bool = False) -> list[RequestRow]:
    table = _table(Path(path))
    rows = [RequestRow(table.place(row), {}) for row in range(len(table.rows))]
    for column, key in enumerate(table.header):
        cells = table.cells(column)
        if key in _NUMBERS:
            numbers = read_numbers(table, column, largest=10 if key == "limit_share" else math.inf)
            values: list[Any] = ["" if math.isnan(number) else number for number in numbers.tolist()]
        elif key in ("name", "kind"):
            values = [_key(cell) or cell if key == "kind" else _text(cell) for cell in cells]
        else:
            continue
        for row, value in zip(rows, values, strict=True):
            if value != "":
                row.values[key] = value
    times = _times(table, date_order)
    for (number, column), time in times.items():
        rows[number].values[table.header[column]] = time
    zone = zone_named_in(table.title)
    if zone and not zone_given and any(time.tzinfo is None for time in times.values()):
        raise InputError(
            f"{path}: the text above the headings names the time zone {zone}. Set demand_response.timezone to the "
            "zone of its times."
        )
    return rows


def _times(table: Table, date_order: str | None) -> dict[tuple[int, int], datetime]:
    """All time columns are read as one, so that they get the same order of day and month."""
    cells = {
        (row, column): cell
        for row, cells in enumerate(table.rows)
        for column, cell in enumerate(cells)
        if table.header[column] in _TIMES and not is_missing(cell)
    }
    places = [table.place(*at) for at in cells]
    try:
        times = read_times(list(cells.values()), places.__getitem__, date_order)
    except InputError as error:
        raise InputError(str(error).replace("--date-order", "demand_response.date_order =")) from None
    if times.notes:  # The order was guessed from days that follow on, which requests need not do.
        raise InputError(
            f"{places[0]}: it is ambiguous whether the day or the month comes first. Set demand_response.date_order "
            "to dmy or mdy, or write the dates as YYYY-MM-DD."
        )
    return dict(zip(cells, times.values, strict=True))


def _table(path: Path) -> Table:
    grid = read_grid(path)
    top = _heading_row(grid, path)
    number, headings = grid.rows[top]
    columns = _columns(headings, f"{path}, {grid.row_word} {number}")
    data = [row for row in grid.rows[top + 1 :] if row[1] != headings and not _is_comment(row)]
    for number, cells in data:
        place = f"{path}, {grid.row_word} {number}"
        if str(cells[0]).startswith("#"):
            raise InputError(f"{place}: starts with #, so it may be a request or a comment. Remove the # or the row.")
        # Among commas, even an empty field too many may mean that a decimal comma has shifted the others.
        shifted = grid.separator == "," and len(cells) > len(headings)
        if shifted or any(cell != "" and column not in columns.values() for column, cell in enumerate(cells)):
            raise InputError(
                f"{place}: has a field with no heading. Give each column a heading, and put quotation marks round "
                "values that hold the separator."
            )
    return Table(
        path=path,
        header=tuple(columns),
        rows=[[cells[column] if column < len(cells) else "" for column in columns.values()] for _, cells in data],
        lines=[number for number, _ in data],
        title=" ".join(_text(cell) for _, cells in grid.rows[:top] for cell in cells),
        form=grid.form,
        row_word=grid.row_word,
        separator=grid.separator,
        notes=(),
    )


def _heading_row(grid: Grid, path: Path) -> int:
    """Titles may stand above it, but no requests."""
    for index, (number, cells) in enumerate(grid.rows):
        if sum(_key(cell) in HEADINGS for cell in cells) >= 2:
            return index
        if sum(map(looks_like_time, cells)) >= 2 and sum(cell != "" for cell in cells) >= 4:
            raise InputError(f"{path}, {grid.row_word} {number}: has no headings above it. {_EXPECTED}")
    raise InputError(f"{path}: has no row of headings. {_EXPECTED}")


def _columns(headings: list[Cell], place: str) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, heading in enumerate(headings):
        if heading == "":
            continue
        if (key := _key(heading)) not in HEADINGS:
            hint = "".join(f" Did you mean {close}?" for close in difflib.get_close_matches(key, HEADINGS, 1))
            raise InputError(f"{place}: unknown heading {_text(heading)!r}.{hint} {_EXPECTED}")
        if columns.setdefault(key, column) != column:
            raise InputError(f"{place}: has the heading {key} twice.")
    if missing := [key for key in _REQUIRED if key not in columns]:
        raise InputError(f"{place}: has no heading {missing[0]}. {_EXPECTED}")
    return columns


def _is_comment(row: Row) -> bool:
    return str(row[1][0]).startswith("#") and not any(
        isinstance(cell, float) or looks_like_time(cell) for cell in row[1]
    )


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _key(cell: Cell) -> str:
    return plain(_text(cell)).replace(" ", "_")
