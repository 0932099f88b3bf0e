"""Dates and times as people and publishers spell them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache
from itertools import pairwise

from cosim.errors import InputError
from cosim.inputs.cells import Cell

# English, German, Italian, French, Spanish and Dutch, by how the name begins.
_MONTHS = (
    "jan|jän|gen|ene", "feb|f[eé]v", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "ma[yig]|mei", "jun|giu|juin",
    "jul|lug|juil", "aug|ago|ao[uû]", "se[pt]", "o[ckt]t", "nov", "d[eéi][cz]",
)  # fmt: skip
# Abbreviations with one meaning. CST and IST have several.
_OFFSET_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "eest": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_WORD = r"[^\W\d_]{3,10}"
_DATE = (
    r"(?:[^\W\d_]{2,10}\.?,? )??"
    rf"(?P<date>\d{{1,4}}(?P<mark>[-/.]) ?\d\d?(?P=mark) ?\d{{1,4}}|(?:19|20)\d{{6}}"
    rf"|\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?{_WORD}\.?,?[-/ ]?\d{{2,4}}"
    rf"|{_WORD}\.? \d\d?(?:st|nd|rd|th)?,? \d{{4}})"
)
_TIME = r"(?P<h>\d\d?)(?:[:.h]?(?P<m>\d\d)(?:[:.]?(?P<s>\d\d(?:[.,]\d+)?))?)? ?(?:(?P<half>[ap])\.?m\.?|uhr)?"
_ZONE = rf" ?\(?(?P<zone>{'|'.join(_OFFSET_HOURS)})? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?\)?"
_STAMP = re.compile(rf"{_DATE}(?:(?:t|_|,? (?:at )?|(?<=\d{{8}})){_TIME}{_ZONE})?")
_RANGE = re.compile(r" (?:-|–|to|bis) |(?<=[\dZ])/(?=\d{4}-)|(?<= \d\d:\d\d)[-–](?=(?:1[3-9]|2\d):\d\d$)")
_CLOCK_TIME = re.compile(_TIME + _ZONE)
_EXCEL_EPOCH = datetime(1899, 12, 30)

Place = Callable[[int], str]


@dataclass(frozen=True)
class Times:
    """A time for each cell. One has a `tzinfo` only if its cell gives an offset or counts from the epoch."""

    values: list[datetime]
    notes: tuple[str, ...] = ()


def split_range(cell: Cell) -> tuple[Cell, Cell]:
    """The start and end of `start - end`. The end is empty if the cell holds a single time."""
    parts = _RANGE.split(cell, maxsplit=1) if isinstance(cell, str) else []
    return (parts[0], parts[1]) if len(parts) == 2 else (cell, "")


def looks_like_time(cell: Cell) -> bool:
    """Whether the cell spells a date, perhaps with a time or as a range. Day and epoch numbers do not."""
    match = _STAMP.fullmatch(_text(split_range(cell)[0]))
    return match is not None and _date_fields(match["date"]) is not None


def from_number(cell: Cell) -> datetime | None:
    """An Excel day number, or seconds to nanoseconds since 1970, between about 1980 and 2100."""
    try:
        number = float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except ValueError:
        return None
    if 29000 < number < 73000:
        return _EXCEL_EPOCH + timedelta(seconds=round(number * 86400))
    seconds = next((number / 1000**n for n in range(4) if 3e8 < number / 1000**n < 4.1e9), None)
    return None if seconds is None else datetime.fromtimestamp(round(seconds), UTC)


def is_clock_time(cell: Cell) -> bool:
    """Whether the cell is a time of day, such as 13:30 or 1 PM, without a date."""
    text = _text(cell)
    return bool(re.search(r":|m\.?$|uhr", text) and _CLOCK_TIME.fullmatch(text))


def read_times(cells: Sequence[Cell], place: Place, date_order: str | None = None) -> Times:
    """Parse a column. `place(i)` says where cell i is. `date_order` is `dmy`, `mdy` or `ymd`.

    Without it, the order is the only one in which every date exists, or day first for dates with dots, or
    the only one in which rows finer than a day run on from day to day. Anything else is refused.
    """
    if date_order not in (None, "dmy", "mdy", "ymd"):
        raise InputError(f"--date-order is {date_order!r}. Expected dmy, mdy or ymd.")
    matches = [_STAMP.fullmatch(_text(cell)) for cell in cells]
    first_rows = {match["date"]: i for i, match in reversed(list(enumerate(matches))) if match}
    first_rows = dict(sorted(first_rows.items(), key=lambda item: item[1]))
    order, notes = (date_order, ()) if date_order else _date_order(first_rows, len(cells), place)
    days = {text: _day(text, order) for text in first_rows}
    values = []
    for i, (cell, match) in enumerate(zip(cells, matches, strict=True)):
        value = _with_time(days[match["date"]], match) if match else None
        # A stray number among spelt dates is a mistake, unless a spreadsheet typed it as one.
        if value is None and (not match or _text(cell).isdecimal()) and (not days or isinstance(cell, float)):
            value = from_number(cell)
        if value is None:
            raise InputError(
                f"{place(i)}: found {_text(cell) if isinstance(cell, float) else cell!r}. Expected a date "
                "and time that exist, written like the others or like 2024-01-31 13:00."
            )
        values.append(value)
    return Times(values, notes)


def _text(cell: Cell) -> str:
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    # A spreadsheet may have grouped the digits of YYYYMMDD.
    return re.sub(r"^(20)[,. ](\d{3})[,. ](\d{3})(?= |$)", r"\1\2\3", cell.lower())


@lru_cache(maxsize=4096)
def _date_fields(text: str) -> tuple[tuple[int, int, int], str] | None:
    """A date's three numbers, and their order if the spelling settles it."""
    if text.isdecimal():
        return (int(text[:4]), int(text[4:6]), int(text[6:])), "ymd"
    digits = re.findall(r"\d+", text)
    numbers = [int(part) for part in digits]
    year_first = len(digits[0]) == 4
    if len(digits) == 3:
        return (numbers[0], numbers[1], numbers[2]), "ymd" if year_first else ""
    word = re.findall(_WORD, re.sub(r"(?<=\d)(st|nd|rd|th)", "", text))
    month = next((n for n, name in enumerate(_MONTHS, 1) if word and re.match(name, word[0])), None)
    if month is None or len(digits) != 2:
        return None
    return (numbers[0], month, numbers[1]), "ymd" if year_first else "dmy"


def _day(text: str, order: str) -> datetime | None:
    if (fields := _date_fields(text)) is None:
        return None
    parts = dict(zip(fields[1] or order, fields[0], strict=True))
    year = parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] < 70 else 1900)
    try:
        return datetime(year, parts["m"], parts["d"]) if 1900 <= year < 2200 else None
    except ValueError:
        return None


def _with_time(day: datetime | None, match: re.Match[str]) -> datetime | None:
    if day is None or match["h"] is None:
        return day
    hour, minute = int(match["h"]), int(match["m"] or 0)
    second = round(float((match["s"] or "0").replace(",", ".")))
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    if minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
        return None
    value = day + timedelta(hours=hour, minutes=minute, seconds=second)
    if not (match["zone"] or match["offset"]):
        return value
    offset = timedelta(hours=_OFFSET_HOURS.get(match["zone"], 0))
    if match["offset"]:
        offset = parse_offset(match["offset"])
    return value.replace(tzinfo=timezone(offset)) if abs(offset) <= timedelta(hours=14) else None


def parse_offset(text: str) -> timedelta:
    """`+1`, `-0500` or `+05:30`."""
    digits = text[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    return timedelta(hours=int(hours), minutes=int(minutes)) * (-1 if text[0] == "-" else 1)


def _date_order(first_rows: dict[str, int], rows: int, place: Place) -> tuple[str, tuple[str, ...]]:
    open_dates = [text for text in first_rows if (fields := _date_fields(text)) and not fields[1]]
    if all("." in text for text in open_dates):
        return "dmy", ()
    two_digit_years = not re.search(r"\d{4}", open_dates[0])
    orders = ("dmy", "mdy", "ymd") if two_digit_years and "-" in open_dates[0] else ("dmy", "mdy")
    readings = {order: [_day(text, order) for text in first_rows] for order in orders}
    fewest = min(days.count(None) for days in readings.values())
    possible = {order: days for order, days in readings.items() if days.count(None) == fewest}
    if fewest or len(set(map(tuple, possible.values()))) == 1:
        return next(iter(possible)), ()
    running = [order for order, days in possible.items() if _consecutive(days)]
    if len(running) == 1 and rows >= 2 * len(first_rows):
        first = {"d": "day", "m": "month", "y": "year"}[running[0][0]]
        return running[0], (f"Dates were read {first} first, the only order in which the days follow on.",)
    text = next(text for text in open_dates if len({_day(text, order) for order in possible}) > 1)
    meanings = " or ".join(f"{_day(text, order):%d %B %Y} (--date-order {order})" for order in possible)
    raise InputError(
        f"{place(first_rows[text])}: it is ambiguous whether the day or the month comes first. {text!r} may "
        f"be {meanings}. Give that option, or write the dates as YYYY-MM-DD."
    )


def _consecutive(days: list[datetime | None]) -> bool:
    known = sorted({day for day in days if day})
    return len(known) > 1 and all(later - earlier == timedelta(days=1) for earlier, later in pairwise(known))
