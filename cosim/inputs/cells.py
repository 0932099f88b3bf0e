"""A CSV, Excel, JSON or XML file as rows of cells, before any row is known to be a header."""

import csv
import io
import json
import re
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from cosim.errors import InputError
from cosim.inputs.markup import xml_rows
from cosim.inputs.text import decode, read_bytes
from cosim.limits import MOST_TEXT_BYTES

# A number that the file itself types as one stays a float. All else is trimmed text, with dates in ISO 8601.
Cell = str | float
Row = tuple[int, list[Cell]]

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, each with its line or row number."""

    rows: list[Row]
    form: str
    row_word: str = "line"
    separator: str = ""


def read_grid(path: Path) -> Grid:
    """The kind of file is told from its content, since extensions are often wrong."""
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old (.xls) or encrypted workbook. Save it as .xlsx or CSV.")
    text, encoding = decode(content)
    if "\x00" in text or text.lstrip().startswith("%PDF"):
        raise InputError(f"{path}: is not a table. Expected CSV, Excel (.xlsx) or JSON.")
    if text.lstrip().startswith("<"):
        return Grid(_rows(enumerate(xml_rows(text, path))), "XML", "record")
    if re.match(r'\s*(\{|\[\s*[\[{\]"])', text):
        return _json(text, path)
    try:
        return _delimited(text, encoding)
    except csv.Error as error:
        raise InputError(f"{path}: is not valid CSV ({error}). Look for an unclosed quotation mark.") from None


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return " ".join(value.replace("\u200b", "").split()).removeprefix("'")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime):
        # Excel's day fractions leave a filled-down time just short of its second.
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return value.isoformat() if isinstance(value, date) else "" if value is None else str(value)


def _rows(numbered: Any) -> list[Row]:
    rows = ((number, [_cell(value) for value in values]) for number, values in numbered)
    return [(number, cells) for number, cells in rows if any(cell != "" for cell in cells)]


def _delimited(text: str, encoding: str) -> Grid:
    lines = [line for line in text.split("\n", 400)[:400] if line.strip() and not line.startswith("#")]
    # The first that fits wins: in a file with semicolons, decimal commas split the rows just as evenly.
    separator = next((mark for mark in _SEPARATORS if _splits(lines, mark)), ",")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = _rows((reader.line_num, values) for values in reader)
    return Grid(rows, f"text in {encoding}, separated by {_SEPARATORS[separator]}", separator=separator)


def _splits(lines: list[str], separator: str) -> bool:
    # The bar in an area's name, such as BZN|PL, separates nothing.
    data = [re.sub(r"(?<=[A-Z])\|(?=[A-Z])", "", line).strip(" ") for line in lines if re.search(r"\d", line)]
    split = Counter(len(next(csv.reader([line], delimiter=separator))) > 1 for line in data[-40:])
    return split[True] > split[False]


def _workbook(content: bytes, path: Path) -> Grid:
    import openpyxl

    with suppress(BadZipFile), ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_TEXT_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MOST_TEXT_BYTES // 2**20} MiB for a table.")
    try:
        with warnings.catch_warnings():
            # They are about styles, which are not read.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                if sheet.sheet_state == "visible":
                    sheets[sheet.title] = _rows(enumerate(sheet.values, 1))
    except Exception as error:  # A damaged archive fails in many ways inside openpyxl.
        raise InputError(f"{path}: is not a readable .xlsx workbook ({error}). Unpack or resave it.") from error
    sizes = {title: sum(map(_holds_data, rows)) for title, rows in sheets.items()}
    full = [title for title, size in sizes.items() if size and 2 * size >= max(sizes.values())]
    if not full:
        raise InputError(f"{path}: no sheet has rows of values. If it has formulas, save it with their results.")
    priced = [title for title in full if re.search("pri[cx]|pre[iz]", title, re.IGNORECASE)]
    if len(full) > 1 and len(priced) != 1:
        raise InputError(f"{path}: the sheets {', '.join(full)} all hold data. Save the one to use by itself.")
    title = (priced or full)[0]
    return Grid(sheets[title], f"Excel, sheet {title!r}", "row")


def _holds_data(row: Row) -> bool:
    return sum(isinstance(cell, float) or bool(re.search(r"\d", cell)) for cell in row[1]) > 1


def _json(text: str, path: Path) -> Grid:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        try:
            document = [json.loads(line) for line in text.split("\n") if line.strip()]
        except json.JSONDecodeError:
            raise InputError(f"{path}, line {error.lineno}: is not valid JSON ({error.msg}).") from None
    values = document.values() if isinstance(document, dict) else [document]
    lists = [v for v in values if isinstance(v, list) and v and all(isinstance(item, dict) for item in v)]
    arrays = [v for v in values if isinstance(v, list) and v and all(isinstance(item, list) for item in v)]
    if not lists and len(arrays) == 1:
        return Grid(_rows(enumerate(arrays[0], 1)), "JSON", "record")
    if len(lists) != 1:
        raise InputError(f"{path}: holds {len(lists)} lists of records. Expected one, with a record a row.")
    keys = list(dict.fromkeys(key for record in lists[0] for key in record))
    records = [keys] + [[record.get(key) for key in keys] for record in lists[0]]
    return Grid(_rows(enumerate(records)), "JSON", "record")
