"""The EPW format: its text to hourly columns, and back."""

import csv
from calendar import isleap
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs.clock import Array


@dataclass(frozen=True)
class Field:
    """A column, counted from 0. A value outside [low, high] is a missing-value code or a fault."""

    column: int
    label: str
    low: float
    high: float
    decimals: int


FIELDS = {
    "outdoor_c": Field(6, "dry-bulb temperature", -90, 70, 2),
    "dew_point_c": Field(7, "dew point", -90, 70, 2),
    "relative_percent": Field(8, "relative humidity", 0, 110, 2),
    "pressure_pa": Field(9, "pressure", 31001, 120000, 0),
    "infrared_w_m2": Field(12, "sky infrared", 1, 998, 1),
    "ghi_w_m2": Field(13, "global radiation", -20, 2000, 1),
    "dni_w_m2": Field(14, "direct radiation", -20, 2000, 1),
    "dhi_w_m2": Field(15, "diffuse radiation", -20, 2000, 1),
    "wind_deg": Field(20, "wind direction", 0, 360, 1),
    "wind_m_s": Field(21, "wind speed", 0, 40, 2),
    "sky_cover": Field(22, "total sky cover", 0, 10, 0),
    "opaque_cover": Field(23, "opaque sky cover", 0, 10, 0),
    "observed": Field(26, "weather observation", 0, 9, 0),
    "weather_codes": Field(27, "weather codes", 0, 999999999, 0),
    "snow_cm": Field(30, "snow depth", 0, 998, 1),
    "albedo": Field(32, "albedo", 0, 1, 3),
    "rain_mm": Field(33, "rain", 0, 998, 2),
}
RADIATION = ("ghi_w_m2", "dni_w_m2", "dhi_w_m2")

# What follows the date in a row, with the missing-value code in each column that EnergyPlus ignores.
_ROW = (
    "{outdoor_c},{dew_point_c},{relative_percent},{pressure_pa},9999,9999,{infrared_w_m2},{ghi_w_m2},"
    "{dni_w_m2},{dhi_w_m2},999999,999999,999999,9999,{wind_deg},{wind_m_s},{sky_cover},{opaque_cover},9999,"
    "99999,{observed},{weather_codes},999,0.999,{snow_cm},99,{albedo},{rain_mm},1"
)
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True)
class Site:
    name: str
    latitude: float
    longitude: float
    utc_offset_hours: float
    elevation_m: float


@dataclass(frozen=True, eq=False)
class Epw:
    """Whole days of hourly weather. Each column is (day, 24), by the hour's end, and NaN where missing."""

    site: Site
    days: tuple[tuple[int, int, int], ...]
    columns: dict[str, Array]
    ground_temperatures: str
    notes: tuple[str, ...]
    periods: str = "0"
    special_days: str = "0,0,0"


def parse_epw(text: str, path: Path) -> Epw:
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    start = next((i for i, (_, line) in enumerate(lines[:20]) if is_location(line)), None)
    if start is None:
        found = lines[0][1][:40] if lines else ""
        raise InputError(f"{path}: begins with {found!r}, but an EPW weather file begins with 'LOCATION,'.")
    separator = next((mark for mark in lines[start][1] if mark in ",;\t"), ",")
    rows = [(n, _split(line, separator)) for n, line in lines[start:]]
    first = next((i for i, (_, row) in enumerate(rows) if row[0].strip().isdecimal()), None)
    if first is None:
        raise InputError(f"{path}: has a header but no rows of weather.")
    header = {row[0].strip().upper(): row for _, row in rows[:first]}
    days, minutes = _calendar(rows[first:], path)
    columns = _columns(rows[first:], path)
    hourly = {name: _hourly(name, values.reshape(-1, len(minutes))) for name, values in columns.items()}
    notes = []
    if len(minutes) > 1:
        notes.append(f"{len(minutes)} rows an hour were made hourly: the mean radiation, and the hour's last state.")
    ground = _counted(header.get("GROUND TEMPERATURES", [])[1:], 16)
    periods = _counted(header.get("TYPICAL/EXTREME PERIODS", [])[1:], 4)
    special = next((row for key, row in header.items() if key.startswith("HOLIDAYS")), [])
    saving = ",".join(cell.strip() or "0" for cell in [*special[2:4], "", ""][:2])
    site = _site(*rows[0], path)
    return Epw(site, days, hourly, ground, tuple(notes), periods, f"{saving},{_counted(special[4:], 2)}")


def is_location(line: str) -> bool:
    return line.lstrip(' \t"').upper().startswith("LOCATION") and sum(map(line.count, ",;\t")) >= 5


def _split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator)) if '"' in line else line.split(separator)
    return cells if separator == "," else [cell.replace(",", ".") for cell in cells]


def _site(line: int, row: list[str], path: Path) -> Site:
    cells = ",".join(row).rstrip(", ").split(",")
    try:
        # Counted from the end, because place names hold commas.
        latitude, longitude, offset, elevation = map(float, cells[6:10] if len(cells) <= 10 else cells[-4:])
    except ValueError:
        latitude = longitude = offset = elevation = np.nan
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and -12 <= offset <= 14 and -1e3 < elevation < 9e3):
        raise InputError(
            f"{path}, line {line}: LOCATION ends with {','.join(cells[-4:])!r}. Expected latitude (±90), "
            "longitude (±180), hours from UTC (-12 to 14) and elevation in metres."
        )
    name = cells[1].strip()
    return Site(path.stem if name.lower() in ("", "-", "unknown") else name, latitude, longitude, offset, elevation)


def _counted(row: list[str], width: int) -> str:
    """A header's count and that many groups of `width` cells, or none if they are not all there."""
    cells = [cell.strip() for cell in row]
    count = int(cells[0]) if cells and cells[0].isdecimal() else 0
    return ",".join(cells[: 1 + width * count]) if len(cells) > width * count > 0 else "0"


def _calendar(rows: list[tuple[int, list[str]]], path: Path) -> tuple[tuple[tuple[int, int, int], ...], list[int]]:
    """The days and an hour's minute fields, from the rows themselves, since headers are often wrong."""
    stamps = []
    for line, row in rows:
        if len(row) < 22:
            raise InputError(f"{path}, line {line}: has {len(row)} fields, but a row of an EPW file has 35.")
        try:
            year, month, day, hour, minute = (int(float(cell)) for cell in row[:5])
            date(2000, month, day)
        except (ValueError, OverflowError):
            found = ",".join(row[:5])
            raise InputError(
                f"{path}, line {line}: found {found!r}. Expected year, month, day, hour and minute."
            ) from None
        stamps.append((year, month, day, hour, minute))
    per_hour = next((i for i, stamp in enumerate(stamps) if stamp[1:4] != stamps[0][1:4]), 1)
    per_day = 24 * per_hour
    for i, stamp in enumerate(stamps):
        month, day, hour = *stamps[i - i % per_day][1:3], i % per_day // per_hour + 1
        if stamp[1:4] != (month, day, hour):
            raise InputError(
                f"{path}, line {rows[i][0]}: found month {stamp[1]}, day {stamp[2]}, hour {stamp[3]}. "
                f"Expected month {month}, day {day}, hour {hour}: each day needs its hours 1 to 24, in order."
            )
    if len(stamps) % per_day:
        raise InputError(f"{path}, line {rows[-1][0]}: ends in hour {stamps[-1][3]}. Expected whole days.")
    days = tuple(stamp[:3] for stamp in stamps[::per_day])
    if len(set(days)) < len(days):
        i = next(i for i, day in enumerate(days) if day in days[:i])
        raise InputError(f"{path}, line {rows[i * per_day][0]}: repeats a day. Expected each day once.")
    return days, [stamp[4] for stamp in stamps[:per_hour]]


def _columns(rows: list[tuple[int, list[str]]], path: Path) -> dict[str, Array]:
    widths = [len(row) for _, row in rows]
    usual = int(np.median(widths))
    for (line, row), width in zip(rows, widths, strict=True):
        # A stray comma would move every later value into its neighbour's column.
        if width > usual and any(cell.strip() for cell in row[max(usual, 35) :]):
            raise InputError(f"{path}, line {line}: has {width} fields, but the other rows have {usual}.")
    columns = {}
    for name, field in FIELDS.items():
        values = np.full(len(rows), np.nan)
        for i, (line, row) in enumerate(rows):
            cell = row[field.column].strip(" '") if field.column < len(row) else ""
            try:
                values[i] = float(cell or "nan")
            except ValueError:
                if field.column <= FIELDS["wind_m_s"].column:
                    raise InputError(
                        f"{path}, line {line}: the {field.label} is {cell!r}. Expected a number."
                    ) from None
        values[(values < field.low) | (values > field.high)] = np.nan
        columns[name] = np.maximum(values, 0.0) if name in RADIATION else values
    return columns


def _hourly(name: str, values: Array) -> Array:
    if name == "rain_mm":
        return np.asarray(values.sum(axis=1)).reshape(-1, 24)
    hourly = values.mean(axis=1) if name in (*RADIATION, "infrared_w_m2") else values[:, -1]
    return np.asarray(hourly).reshape(-1, 24)


def write_epw(epw: Epw, dates: list[date], rows: NDArray[np.intp], periods: bool = False) -> str:
    """An EPW in which `dates[i]` has the weather of the day `rows[i]`."""
    site, first, last = epw.site, dates[0], dates[-1]
    name = site.name.encode("ascii", "replace").decode()
    leap = "Yes" if any(isleap(day.year) for day in dates) else "No"
    lines = [
        f"LOCATION,{name},-,-,cosim,-,{site.latitude},{site.longitude},{site.utc_offset_hours},{site.elevation_m}",
        "DESIGN CONDITIONS,0",
        f"TYPICAL/EXTREME PERIODS,{epw.periods if periods else 0}",
        f"GROUND TEMPERATURES,{epw.ground_temperatures}",
        f"HOLIDAYS/DAYLIGHT SAVINGS,{leap},0,0,0",
        "COMMENTS 1,Written by cosim",
        "COMMENTS 2,Local standard time",
        f"DATA PERIODS,1,1,Data,{_WEEKDAYS[first.weekday()]},{first:%m/%d/%Y},{last:%m/%d/%Y}",
    ]
    formats = {name: f"%.{field.decimals}f" for name, field in FIELDS.items()} | {"weather_codes": "%09.0f"}
    template = "%d,%d,%d,%d,0,?," + _ROW.format(**formats)
    columns = {name: epw.columns[name][rows] for name in FIELDS}
    # Given this code, EnergyPlus works the sky's radiation out from the cloud cover.
    columns["infrared_w_m2"] = np.nan_to_num(columns["infrared_w_m2"], nan=9999)
    for day, hours in zip(dates, np.stack(list(columns.values()), axis=-1).tolist(), strict=True):
        lines += [template % (day.year, day.month, day.day, h, *values) for h, values in enumerate(hours, 1)]
    return "\n".join(lines) + "\n"
