"""A file's header and data, told apart from its titles, comments and footers."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cosim.errors import InputError
from cosim.inputs.cells import Cell, Grid, Row, read_grid
from cosim.inputs.reshape import with_unit, without_day_blocks, without_units
from cosim.inputs.times import looks_like_time

_NUMERIC = re.compile(r"[-+−(€$£\s]*[.,]?\d[\d.,:'’\s]*([eE][-+]?\d+)?[)€$£%\s]*")
_UNIT = re.compile(r"[\[(].*[\])]|\S+ ?/ ?\S+|(°|deg ?)?[CFKW%]|[kM]?Wh?|[hsJ]|min|-|", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Rows of equal length. A column without a heading is called `column 1`, `column 2`..."""

    path: Path
    header: tuple[str, ...]
    rows: list[list[Cell]]
    lines: list[int]
    title: str
    form: str
    row_word: str
    separator: str
    notes: tuple[str, ...]

    def cells(self, column: int) -> list[Cell]:
        return [row[column] for row in self.rows]

    def place(self, row: int, column: int | None = None) -> str:
        """The beginning of an error message about a row or a cell."""
        place = f"{self.path}, {self.row_word} {self.lines[row]}"
        return place if column is None else f"{place}, under {self.header[column]!r}"

    def keeping(self, rows: Sequence[int]) -> "Table":
        return replace(self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows])


def read_table(path: str | Path) -> Table:
    """Read CSV in any common encoding and separator, an Excel workbook, or records in JSON or XML."""
    return table_of(read_grid(Path(path)), Path(path))


def table_of(grid: Grid, path: Path) -> Table:
    grid = replace(grid, rows=without_day_blocks(grid.rows))
    comments = [row for row in grid.rows if str(row[1][0]).startswith("#")]
    rows = [row for row in grid.rows if not str(row[1][0]).startswith("#")]
    first, last = _data_span(rows, path)
    above = sorted(rows[:first] + [row for row in comments if row[0] < rows[first][0]])
    header, titles = _header(above, _filled(rows[first][1]))
    headings = [cells for _, cells in above[len(titles) :]]
    data = [row for row in rows[first : last + 1] if row[1] not in headings]
    header = _fitted(header, data, grid, path)
    footer = [str(number) for number, _ in rows[last + 1 :]]
    header, bare = without_units(header, [(cells + [""] * len(header))[: len(header)] for _, cells in data])
    return Table(
        path=path,
        header=tuple(name or f"column {i}" for i, name in enumerate(header, 1)),
        rows=bare,
        lines=[number for number, _ in data],
        title=" ".join(str(cell) for _, cells in titles for cell in cells if cell != ""),
        form=grid.form,
        row_word=grid.row_word,
        separator=grid.separator,
        notes=(f"Left out as a footer: {grid.row_word} {', '.join(footer)}.",) if footer else (),
    )


def plain(name: str) -> str:
    """A name in lower-case words, without accents or punctuation, for comparing."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return " ".join(re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c))))


def matching(wanted: str, names: Sequence[str]) -> list[int]:
    """The names that a user may mean: an exact one, else one but for case or unit, else any that hold it."""
    key = plain(wanted)
    tiers = (
        [name == wanted for name in names],
        [plain(name) == key for name in names],
        [plain(re.sub(r"\[.*|\([^(]*/.*", "", name)) == key for name in names],
        [f" {key} " in f" {plain(name)} " for name in names],
    )
    return next(([i for i, hit in enumerate(tier) if hit] for tier in tiers if any(tier)), [])


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMERIC.fullmatch(cell))


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or looks_like_time(cell)


def _filled(cells: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def _data_span(rows: list[Row], path: Path) -> tuple[int, int]:
    """The first and last rows with a value in the leftmost column that mostly holds values."""
    sample = [cells for _, cells in rows[:: len(rows) // 200 + 1]]
    counts = [
        sum(column < len(cells) and _is_value(cells[column]) for cells in sample)
        for column in range(max(map(len, sample), default=0))
    ]
    if not any(counts):
        raise InputError(f"{path}: has no rows of dates or numbers. Expected a table with a row for each time.")
    anchor = next(column for column, count in enumerate(counts) if 2 * count >= max(counts))

    def is_data(i: int) -> bool:
        return anchor < len(rows[i][1]) and _is_value(rows[i][1][anchor])

    def is_title(i: int) -> bool:
        """A date by itself, above the header."""
        below = rows[i + 1][1] if i + 2 < len(rows) else []
        return _filled(rows[i][1]) < _filled(below) and not any(map(_is_value, below))

    data = range(len(rows))
    first = next(i for i in data if is_data(i) and not (is_title(i) and any(map(is_data, data[i + 1 :]))))
    last = next(i for i in reversed(data) if is_data(i))
    # A mistyped date in the first or last row must be reported, not dropped as a title or a footer.
    while first and _mistyped(rows[first - 1][1], anchor):
        first -= 1
    while last + 1 < len(rows) and _mistyped(rows[last + 1][1], anchor):
        last += 1
    return first, last


def _mistyped(cells: list[Cell], anchor: int) -> bool:
    return any(map(is_number, cells[anchor + 1 :])) and bool(re.match(r"\d", str(cells[anchor])))


def _header(above: list[Row], width: int) -> tuple[list[str], list[Row]]:
    """The headings, joined with a row of units beneath them, and the rows above."""

    def names(row: Row) -> list[str]:
        return [f"{cell:g}" if isinstance(cell, float) else cell.lstrip("# ") for cell in row[1]]

    if not above:
        return [], []
    last = names(above[-1])
    if len(above) > 1 and _filled(above[-2][1]) >= max(2, _filled(last)):
        upper = names(above[-2])
        if all(map(_UNIT.fullmatch, last[1:])) or (upper[0] and not last[0]):
            last += [""] * (len(upper) - len(last))
            return [with_unit(a, b) for a, b in zip(upper, last, strict=False)], above[:-2]
    if _filled(last) < min(2, width) and last[0]:
        return [], above
    return last, above[:-1]


def _fitted(header: list[str], data: list[Row], grid: Grid, path: Path) -> list[str]:
    """Refuse rows wider than the header: a decimal comma among commas would lose its decimals."""
    widths = [max(i for i, cell in enumerate(cells, 1) if cell != "") for _, cells in data]
    if not header or not grid.separator:
        return header + [""] * (max(widths) - len(header))
    labels = [str(cells[0]) for _, cells in data]
    numbered = all(label.isdecimal() and len(label) < 8 for label in labels) and len(set(labels)) == len(labels)
    if numbered and set(widths) == {len(header) + 1} and looks_like_time(data[0][1][1]):
        return ["", *header]  # R writes row numbers without a heading.
    while header and not header[-1]:
        header = header[:-1]
    for (number, cells), width in zip(data, widths, strict=True):
        if width > len(header):
            raise InputError(
                f"{path}, line {number}: has {width} fields ({grid.separator.join(map(str, cells))[:60]!r}) "
                f"under {len(header)} headings. Give each column a heading, and put quotation marks round "
                "values that hold the separator."
            )
    return header
