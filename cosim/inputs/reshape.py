"""Layouts made for reading, turned into plain tables."""

import re
from itertools import zip_longest

from cosim.inputs.cells import Cell, Row
from cosim.inputs.times import looks_like_time

_CLOCK_RANGE = re.compile(r"\d\d:\d\d ?[-–] ?\d\d:\d\d")
# Only units that leave the number as it is: the k of 1.5k and the p of 25p do not.
_WITH_UNIT = re.compile(
    r"([-+−]?\d[\d.,]*) ?((?<= )(?:(?!UTC|GMT|.ET)[A-Z]{3}|K)|°[CF]|(?i:[kM]?(?:Wh?|J)(?:/m[2²])?))"
)


def without_day_blocks(rows: list[Row]) -> list[Row]:
    """Where each day has its date on a row above its hours, as in ENTSO-E's workbooks, give each row its date."""
    hours = [i for i, (_, cells) in enumerate(rows) if _CLOCK_RANGE.fullmatch(str(cells[0]))]
    days = [
        i
        for i, (_, cells) in enumerate(rows if hours else ())
        if all(cell == "" for cell in cells[1:]) and looks_like_time(cells[0]) and ":" not in str(cells[0])
    ]
    if not days or not days[0] < hours[0] or any(looks_like_time(cell) for cell in rows[hours[0]][1]):
        return rows
    first = max(day for day in days if day < hours[0])
    headings = zip_longest(*(cells for _, cells in rows[first + 1 : hours[0]]), fillvalue="")
    titles: list[Row] = [(number, [f"# {cells[0]}", *cells[1:]]) for number, cells in rows[:first]]
    result: list[Row] = [
        *titles,
        (rows[hours[0] - 1][0], ["date", *(" ".join(map(str, each)).strip() for each in headings)]),
    ]
    day = rows[first][1][0]
    for i, (number, cells) in enumerate(rows[first:], first):
        if i in days:
            day = cells[0]
        elif re.match(r"\d", str(cells[0])):
            result.append((number, [day, *cells]))
    return result


def without_units(header: list[str], rows: list[list[Cell]]) -> tuple[list[str], list[list[Cell]]]:
    """A unit written beside each number moves to the heading, and a currency to a column of its own."""
    columns = [_without_unit(list(column)) for column in zip(*rows, strict=True)]
    currencies = [unit for _, unit in columns if re.fullmatch("[A-Z]{3}", unit) and unit[1:] != "WH"]
    if len(set(currencies)) > 1:
        return header, rows
    units = (f"[{unit}]" if unit and unit not in currencies else "" for _, unit in columns)
    header = [with_unit(heading, unit) if unit else heading for heading, unit in zip(header, units, strict=True)]
    bare = zip(*(cells for cells, _ in columns), strict=True)
    return header + ["currency"] * bool(currencies), [[*row, *currencies[:1]] for row in bare]


def with_unit(heading: str, unit: str) -> str:
    """The heading, followed by the unit unless it ends with it already."""
    key = unit.strip("[]() ")
    said = key and re.search(rf"(^|[\s_\[(]){re.escape(key)}[\])]?$", heading, re.IGNORECASE)
    return heading if said else f"{heading} {unit}".strip(" -")


def _without_unit(cells: list[Cell]) -> tuple[list[Cell], str]:
    """A column whose numbers all carry the same unit, as bare numbers and that unit. Any other is left as it is."""
    numbers = [cell for cell in cells[:20] if isinstance(cell, float) or re.search(r"\d", cell)]
    if numbers and not _WITH_UNIT.fullmatch(str(numbers[0])):
        return cells, ""
    found = {cell: _WITH_UNIT.fullmatch(str(cell)) for cell in cells if re.search(r"\d", str(cell))}
    units = {match[2] if match and not looks_like_time(cell) else "" for cell, match in found.items()}
    if len(units) != 1 or "" in units:
        return cells, ""
    return [match[1] if (match := found.get(cell)) else cell for cell in cells], units.pop()
