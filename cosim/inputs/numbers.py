"""A table's column as numbers, with either decimal mark."""

import math
import re
from collections.abc import Iterable

import numpy as np

from cosim.errors import InputError
from cosim.inputs.cells import Cell
from cosim.inputs.clock import Array
from cosim.inputs.table import Table

_MISSING = {
    "",
    "-",
    "--",
    "–",
    "—",
    "?",
    ".",
    "na",
    "n/a",
    "n/e",
    "n.a.",
    "n.d.",
    "#n/a",
    "nan",
    "null",
    "none",
}
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?=\{mark}?\d)(\d*|[1-9]\d{{0,2}}([{group}'’ ]\d{{3}})+)(\{mark}\d*)?([eE][-+]?\d{{1,2}})?"
    )
    for mark, group in (".,", ",.")
}


def is_missing(cell: Cell) -> bool:
    return cell.lower() in _MISSING if isinstance(cell, str) else math.isnan(cell)


def read_numbers(table: Table, column: int, *, largest: float = math.inf) -> Array:
    """The column's values, NaN where a cell is empty or says so.

    `1,234` has two readings. The other values of the column, then of the table, settle which; failing that,
    the mark is a decimal one if the values would otherwise exceed `largest`, the most that makes sense.
    """
    cells = table.cells(column)
    texts = {i: _bare(cell) for i, cell in enumerate(cells) if isinstance(cell, str) and not is_missing(cell)}
    mark = _decimal_mark(table, column, texts, largest)
    values = np.array([cell if isinstance(cell, float) and math.isfinite(cell) else np.nan for cell in cells])
    for row, text in texts.items():
        if not _SPELLINGS[mark].fullmatch(text):
            raise InputError(
                f"{table.place(row, column)}: found {cells[row]!r}. Expected a number written like the "
                f"others (12{mark}5), or an empty cell."
            )
        values[row] = _value(text, mark)
    return values


def _bare(text: str) -> str:
    text = re.sub("[€$£]", "", text).replace("−", "-").replace("–", "-").strip()
    text = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", text)
    return re.sub(r"^([-+]) ", r"\1", text)


def _value(text: str, mark: str) -> float:
    return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))


def _shown_mark(texts: Iterable[str]) -> str | None:
    """The mark that most of the values with only one reading use."""
    lead = sum(bool(_SPELLINGS["."].fullmatch(t)) - bool(_SPELLINGS[","].fullmatch(t)) for t in texts)
    return "." if lead > 0 else "," if lead < 0 else None


def _decimal_mark(table: Table, column: int, texts: dict[int, str], largest: float) -> str:
    if mark := _shown_mark(texts.values()):
        return mark
    doubtful = {
        row: text
        for row, text in texts.items()
        if re.search("[.,]", text) and all(spelling.fullmatch(text) for spelling in _SPELLINGS.values())
    }
    if not doubtful:
        return "."
    if mark := _shown_mark(_bare(cell) for row in table.rows[:500] for cell in row if isinstance(cell, str)):
        return mark
    row, text = next(iter(doubtful.items()))
    mark, other = (".", ",") if "." in text else (",", ".")
    if (mark, table.separator) == (".", ","):
        return mark
    if np.median([abs(_value(text, other)) for text in doubtful.values()]) > largest:
        return mark
    raise InputError(
        f"{table.place(row, column)}: {text!r} may be {_value(text, mark):g} or {_value(text, other):g}, "
        f"and no other value shows which. Write {text}0 for the first, or drop the {mark!r} for the second."
    )
