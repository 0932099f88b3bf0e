"""Who published a price table, and which of its columns hold the times and the price."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from cosim.errors import InputError
from cosim.inputs.cells import Cell
from cosim.inputs.numbers import is_missing
from cosim.inputs.table import Table, is_number, matching, plain
from cosim.inputs.times import from_number, is_clock_time, looks_like_time
from cosim.inputs.zones import zone_named_in


@dataclass(frozen=True)
class Publisher:
    """Conventions that a publisher's files do not state. `signs` must each match one of the headings."""

    name: str
    signs: tuple[str, ...] = ()
    zone: str | None = None
    unit: str = ""
    column: str | None = None
    date_order: str | None = None


GME = Publisher(
    "GME", (r"^(data|date)\b", r"^(ora|hour)\b", r"^(pun|nord|cnor|csud|sici|sard)\b"),
    "Europe/Rome", "EUR/MWh", "PUN", "dmy",
)  # fmt: skip
_PUBLISHERS = (
    GME,
    replace(GME, signs=("^data$", "^ora$", "^mwh$"), column=None),
    replace(GME, signs=("^flowdate$", "^hour$", "^market$", "^price$"), column="Price"),
    Publisher("ENTSO-E", (r"^mtu\b", "^currency$", r"^bzn\b"), None, "Currency/MWh", "Day-ahead", "dmy"),
    Publisher("ENTSO-E", (r"^mtu\b",), column="Day-ahead", date_order="dmy"),
    Publisher("ENTSO-E", ("^datetime", "^resolutioncode$", "^areatypecode$"), "UTC", "Currency/MWh"),
    Publisher(
        "SMARD",
        (
            r"^(datum|date|start date)\b",
            r"mwh .*(aufl.*sung|resolution)|^(de at lu|italien nord|northern italy) .*mwh"
            r"|^(deutschland|germany) (osterreich |austria )?luxembo?urg .*mwh",
        ),
        "Europe/Berlin",
    ),
    Publisher("aWATTar", ("^start timestamp$", "^marketprice$"), "Europe/Vienna", column="marketprice"),
)
_END = re.compile(r"\b(end|ende|ending|endtime|enddate|to|till|until|bis|fine|fin)\b")
_TIME = re.compile(r"time|dat[aeu]|zeit|start|epoch|unix|\b(from|von|day|ts|utc|column 1)\b")
_HOUR = re.compile(r"^(delivery )?(hours?|hr|he|h|ora|ore|stunde|heure|hora|uur|time|zeit|uhrzeit)\b")
_PERIOD = re.compile(r"^(settlement )?(period|periodo|quarter|quarto)\b")
_PRICE = re.compile(r"pri[cjsx]|pre[icz]|tarif|cena|(/|per.?)\s?[km]wh", re.IGNORECASE)
_SERIES = re.compile(r"\b(area|pricearea|zone|zona|sequence|region|country|market|node|mapcode)\b")
_COUNTER = re.compile(r"year|month|day|weekday|index|id|row|no|unnamed 0")


@dataclass(frozen=True)
class TimeColumns:
    """`date` holds dates or whole stamps, `time` a time of day. `hour` and `period` count within the day."""

    date: int
    time: int | None
    hour: int | None
    period: int | None
    end: int | None
    marks_end: bool
    used: frozenset[int]


def find_publisher(table: Table) -> Publisher:
    names = [plain(name) for name in table.header]
    for publisher in _PUBLISHERS:
        if all(any(re.search(sign, name) for name in names) for sign in publisher.signs):
            return publisher
    return Publisher("times and prices")


def find_time_columns(table: Table) -> TimeColumns:
    names = [plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)) for name in table.header]
    columns = range(len(names))
    dates = [i for i in columns if _mostly(table, i, looks_like_time)] or [
        i
        for i in columns
        if _TIME.search(names[i]) or _END.search(names[i])
        if _mostly(table, i, lambda cell: from_number(cell) is not None)
    ]
    if not dates:
        raise InputError(
            f"{table.place(0)}: no column holds dates; the row begins with {table.rows[0][0]!r}. Expected "
            "times with their year, such as 2024-01-31 13:00."
        )
    clocks = [i for i in columns if _mostly(table, i, lambda cell: is_clock_time(_before_dash(cell)))]
    ends = [i for i in dates + clocks if _END.search(names[i])]
    starts = [i for i in dates if i not in ends] or dates
    date = next((i for i in starts if zone_named_in(table.header[i])), starts[0])
    time = hour = period = None
    if not any(re.search(r":(?!00)|(?<![0:])0?[1-9]\d?:|\d{10}", str(cell)) for cell in table.cells(date)):
        others = [i for i in columns if i not in dates + clocks and not _PRICE.search(table.header[i])]
        time = next((i for i in clocks if i not in ends), clocks[0] if clocks else None)
        if time is None:
            hour = next((i for i in others if _HOUR.search(names[i])), None)
            period = next((i for i in others if _PERIOD.search(names[i]) and _mostly(table, i, is_number)), None)
    # GME fills the period with zeros where prices are hourly.
    idle = period if period is not None and set(table.cells(period)) <= {"0", 0.0} else None
    marks_end = (date if time is None else time) in ends
    end = None if marks_end else next(iter(ends), None)
    if end in dates and time is not None:
        end = next((i for i in ends if i in clocks), None)
    used = frozenset(i for i in (*dates, *clocks, hour, period) if i is not None)
    return TimeColumns(date, time, hour, period if idle is None else None, end, marks_end, used)


def choose_prices(
    table: Table, times: TimeColumns, publisher: Publisher, wanted: str | None
) -> tuple[Table, int, str, list[str]]:
    """The rows and the column of the one price series, its name, and the names of the others."""
    rest = [i for i in range(len(table.header)) if i not in times.used]
    columns = [i for i in rest if _mostly(table, i, is_number)]
    if not columns:
        found = ", ".join(f"{table.header[i]!r} ({table.rows[0][i]!r})" for i in rest) or "only times"
        raise InputError(f"{table.place(0)}: no column holds prices; found {found}. Expected numbers.")
    if wanted is None:
        usual = [columns[i] for i in matching(publisher.column or "?", [table.header[i] for i in columns])]
        priced = [i for i in columns if _PRICE.search(table.header[i])]
        unnamed = [i for i in columns if not _COUNTER.fullmatch(plain(table.header[i]))]
        likely = usual or priced or unnamed or columns
    else:
        likely = columns
    groups = _series(table, [i for i in rest if i not in columns])
    choices = [(key, i) for key in groups for i in likely]
    names = [f"{key} {table.header[i] if len(likely) > 1 or not key else ''}".strip() for key, i in choices]
    hits = list(range(len(names))) if wanted is None else matching(wanted, names)
    if len(hits) != 1:
        if wanted is None:
            cause = "holds several price series"
        else:
            cause = f"has {'several columns' if hits else 'no column'} of prices matching {wanted!r}"
        listed = "; ".join(repr(names[i]) for i in hits or range(len(names)))
        twins = " Rename those that share a name." if len(set(names)) < len(names) else ""
        raise InputError(f"{table.path}: {cause}. Choose one with --column: {listed}.{twins}")
    key, column = choices[hits[0]]
    others = [table.header[i] for i in columns if i != column] + [other for other in groups if other != key]
    return table.keeping(groups[key]), column, names[hits[0]], others


def _series(table: Table, columns: list[int]) -> dict[str, list[int]]:
    """The rows of each series, in a file that stacks several areas or auctions."""
    named = [i for i in columns if _SERIES.search(plain(table.header[i])) and "time" not in table.header[i].lower()]
    keys = [i for i in named if len(set(table.cells(i))) > 1]
    groups: dict[str, list[int]] = {}
    for number, row in enumerate(table.rows):
        groups.setdefault(" ".join(str(row[i]) for i in keys), []).append(number)
    return groups


def _before_dash(cell: Cell) -> Cell:
    return re.split(" ?[-–] ?", cell)[0] if isinstance(cell, str) else cell


def _mostly(table: Table, column: int, test: Callable[[Cell], bool]) -> bool:
    cells = [row[column] for row in table.rows if not is_missing(row[column])]
    sample = cells[:: len(cells) // 50 + 1]
    return bool(sample) and 2 * sum(map(test, sample)) >= len(sample)
