"""A price file as intervals with a price per kWh."""

import math
from dataclasses import dataclass
from datetime import UTC, timedelta, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from cosim.errors import InputError
from cosim.inputs.clock import Array
from cosim.inputs.numbers import read_numbers
from cosim.inputs.price_layout import (
    GME,
    Publisher,
    TimeColumns,
    choose_prices,
    find_publisher,
    find_time_columns,
)
from cosim.inputs.price_times import Seconds, Stamps, intervals, read_stamps
from cosim.inputs.price_units import Unit, choose_unit
from cosim.inputs.table import Table, read_table
from cosim.inputs.zones import parse_zone, standard_offset_hours, zone_named_in

# Per kWh, in currencies of about a euro's worth. European day-ahead prices are capped at 4.
_FAMILIAR = ("EUR", "USD", "GBP", "CHF", "")
_LOWEST_MEAN, _HIGHEST_MEAN = 0.002, 5.0


@dataclass(frozen=True, eq=False)
class PriceFile:
    """Intervals in order, none overlapping, in seconds since 1970.

    They are in UTC, or on the site's own clock if `zone` is None. `market_offset_hours` is the standard
    offset of the market's civil time, where the file shows one.
    """

    path: Path
    form: str
    column: str
    other_columns: tuple[str, ...]
    unit: Unit
    zone: str | None
    market_offset_hours: float | None
    starts: Seconds
    ends: Seconds
    per_kwh: Array
    notes: tuple[str, ...]

    @property
    def mean_per_kwh(self) -> float:
        return float(np.average(self.per_kwh, weights=self.ends - self.starts))


def read_price_file(
    path: str | Path, column: str | None, timezone: str | None, unit: str | None, date_order: str | None
) -> PriceFile:
    table = read_table(path)
    publisher, columns = find_publisher(table), find_time_columns(table)
    table, price_column, name, others = choose_prices(table, columns, publisher, column)
    stamps = read_stamps(table, columns, date_order or publisher.date_order, from_one=publisher.name == GME.name)
    quoted, unit_notes = choose_unit(table, price_column, unit, publisher.unit)
    largest = _HIGHEST_MEAN * quoted.divisor if quoted.currency in _FAMILIAR else math.inf
    values = read_numbers(table, price_column, largest=largest) / quoted.divisor
    zone, zone_notes = _zone(table, columns, stamps, publisher, timezone)
    rows, starts, ends = intervals(table, stamps, zone, ~np.isnan(values))
    notes = [*table.notes, *stamps.notes, *zone_notes, *unit_notes]
    if column is None and others:
        notes.append(f"The column {name!r} was used; --column chooses another.")
    priced = ~np.isnan(values[rows])
    rows, starts, ends = rows[priced], starts[priced], ends[priced]
    if not rows.size:
        raise InputError(f"{path}: {name!r} holds no prices. Choose another series with --column.")
    repeats = np.append(False, np.diff(starts) == 0)
    for i in np.flatnonzero(repeats):
        if values[rows[i]] != values[rows[i - 1]]:
            raise InputError(
                f"{table.place(rows[i])}: repeats the time of {table.row_word} {table.lines[rows[i - 1]]} "
                "with another price. Expected one price a time; if the clocks go back there, give --timezone."
            )
    if repeats.any():
        notes.append(f"{repeats.sum()} rows that repeat another were left out.")
    size = np.abs(values[rows]).mean()
    if quoted.currency in _FAMILIAR and size and not _LOWEST_MEAN < size < _HIGHEST_MEAN:
        notes.append(f"Prices of about {size:.3g} per kWh are unusual: check the unit ({quoted.label}).")
    return PriceFile(
        path=Path(path),
        form=f"{publisher.name} ({table.form})",
        column=name,
        other_columns=tuple(others),
        unit=quoted,
        zone=_zone_label(stamps, zone),
        market_offset_hours=_market_offset_hours(stamps, zone),
        starts=starts[~repeats],
        ends=ends[~repeats],
        per_kwh=values[rows[~repeats]],
        notes=tuple(notes),
    )


def _zone(
    table: Table, columns: TimeColumns, stamps: Stamps, publisher: Publisher, option: str | None
) -> tuple[tzinfo | None, list[str]]:
    """The option, else the zone in the heading, else the publisher's, else the title's."""
    headings = " ".join(table.header[i] for i in (columns.date, columns.time, columns.hour) if i is not None)
    stated = zone_named_in(headings) or (ZoneInfo(publisher.zone) if publisher.zone else None)
    notes = []
    if stated is None and (stated := zone_named_in(table.title) or _zone_column(table)):
        notes.append(f"The time zone, {stated}, was taken from a remark in the file; --timezone overrides it.")
    bare = [row for row, wall in enumerate(stamps.walls) if wall.tzinfo is None]
    if option is not None:
        given = parse_zone(option)
        if bare and stated and any(given.utcoffset(stamps.walls[i]) != stated.utcoffset(stamps.walls[i]) for i in bare):
            return given, [f"The file's times are in {stated}, but --timezone {option} was used."]
        return given, []
    if stated or not bare:
        return stated or UTC, notes if bare else []
    if len(bare) < len(stamps.walls) or publisher.name == "ENTSO-E":
        raise InputError(
            f"{table.place(bare[0], columns.date)}: the time has no offset from UTC, and the heading names "
            "no known zone. Give it with --timezone, as in --timezone Europe/Rome."
        )
    return None, ["The times name no zone, and were taken as the site's standard time; --timezone sets one."]


def _zone_column(table: Table) -> tzinfo | None:
    for i, name in enumerate(table.header):
        if name.lower().replace("_", "").replace(" ", "") in ("timezone", "tz", "zeitzone"):
            return zone_named_in(" ".join(sorted({str(cell) for cell in table.cells(i)})))
    return None


def _zone_label(stamps: Stamps, zone: tzinfo | None) -> str | None:
    if all(wall.tzinfo for wall in stamps.walls):
        return "given by each time"
    return None if zone is None else str(zone)


def _market_offset_hours(stamps: Stamps, zone: tzinfo | None) -> float | None:
    if zone is not None and zone != UTC:
        return standard_offset_hours(zone, stamps.walls[0].year)
    offsets = {wall.utcoffset() or timedelta() for wall in stamps.walls}
    return min(offsets) / timedelta(hours=1) if any(offsets) else None
