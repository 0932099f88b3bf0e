"""How a weather, price or occupancy file is understood, for the user to check."""

import re
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.inputs.epw import is_location
from cosim.inputs.occupancy import is_weekend
from cosim.inputs.occupancy_file import read_occupancy_file
from cosim.inputs.occupancy_layout import is_bare_log, names_occupancy
from cosim.inputs.price_file import PriceFile, read_price_file
from cosim.inputs.table import read_table
from cosim.inputs.text import decode, read_bytes
from cosim.inputs.weather import Weather, read_weather

_GAPS_SHOWN = 5


def is_weather(path: str | Path) -> bool:
    """Whether this is an EPW file, or could be the name of a bundled one."""
    path = Path(path)
    if not path.is_file():
        return path.suffix.lower() == ".epw" or str(path).lower().startswith("usa_")
    text = decode(read_bytes(path)[:20000])[0].lstrip()
    return path.suffix.lower() == ".epw" or (is_location(text) and "DATA PERIODS" in text.upper())


def is_occupancy(path: str | Path, column: str | None = None) -> bool:
    """Whether the chosen column, or else any in a table without prices, is headed as occupancy. Or a bare log."""
    try:
        table = read_table(path)
    except InputError:
        return False
    if column is not None:
        return names_occupancy(column)
    priced = re.search(r"pri[cx]|pre[iz]|[km]wh", " ".join(table.header), re.IGNORECASE)
    return not priced and (any(map(names_occupancy, table.header)) or is_bare_log(table))


def describe(
    path: str | Path,
    *,
    column: str | None = None,
    timezone: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
) -> str:
    if is_weather(path):
        facts = _weather_facts(read_weather(path))
    else:
        facts = _price_facts(read_price_file(path, column, timezone, unit, date_order))
    return lines(path, facts)


def lines(path: str | Path, facts: list[tuple[str, str]]) -> str:
    """A line for each fact, as `label  value`."""
    return "\n".join(f"{label:<10} {value}" for label, value in [("file", str(path)), *facts])


def prices_csv(
    path: str | Path,
    *,
    column: str | None = None,
    timezone: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
) -> str:
    """`time_utc,price_per_kwh`, with a row for the start of each interval that has a price."""
    if is_weather(path):
        raise InputError(f"{path}: is a weather file, and --csv is for prices.")
    file = read_price_file(path, column, timezone, unit, date_order)
    if file.zone is None:
        raise InputError(
            f"{path}: the times name no zone, so they cannot be written in UTC. Give it with --timezone, "
            "such as Europe/Rome, UTC+1 or UTC."
        )
    times = np.datetime_as_string(file.starts.astype("datetime64[s]"))
    rows = (f"{time}Z,{price + 0.0:.12g}\n" for time, price in zip(times, file.per_kwh, strict=True))
    return "time_utc,price_per_kwh\n" + "".join(rows)


def occupancy_facts(
    path: str | Path, column: str | None = None, timezone: str | None = None, date_order: str | None = None
) -> list[tuple[str, str]]:
    file = read_occupancy_file(path, column, timezone, date_order)
    first, last = (
        str(np.datetime64(int(s), "s"))[:16].replace("T", " ") for s in (file.starts_s[0], file.ends_s.max())
    )
    zone = "UTC" if file.in_utc else f"standard time in {timezone}" if timezone else "none: the site's standard time"
    facts = [
        ("format", f"{'a log of activities' if file.layout.is_log else 'occupancy'}: {file.table.form}"),
        ("column", file.table.header[file.layout.value]),
        ("zone", zone),
        ("span", f"{first} to {last}"),
    ]
    if file.layout.is_log:
        facts.append(("activities", "; ".join(f"{name}: {hours:.1f} h" for name, hours in file.activity_hours.items())))
        facts.append(("away", ", ".join(file.plainly_away) or "not known: list them in building.occupancy.away"))
    if file.plainly_away or not file.layout.is_log:
        days = file.recorded().whole_days(0)
        for label, weekend in (("weekdays", False), ("weekends", True)):
            seconds = [each for day, each in days.items() if is_weekend(day) == weekend]
            present = f", with someone present {np.mean(seconds) / 60:.1%} of the time" if seconds else ""
            facts.append((label, f"{len(seconds)} whole{present}"))
    return [*facts, *(("note", note) for note in file.notes)]


def _weather_facts(weather: Weather) -> list[tuple[str, str]]:
    columns, design = weather.epw.columns, weather.design_conditions()
    outdoor_c = columns["outdoor_c"]
    return [
        ("format", "EPW weather"),
        (
            "site",
            f"{weather.name}, {weather.latitude:g}° N, {weather.longitude:g}° E, {weather.elevation_m:g} m",
        ),
        ("zone", f"UTC{weather.utc_offset_hours:+g}, standard time"),
        ("span", weather.span),
        (
            "mean",
            f"{np.nanmean(outdoor_c):.1f} °C ({np.nanmin(outdoor_c):.1f} to {np.nanmax(outdoor_c):.1f})",
        ),
        ("sun", f"{np.nansum(columns['ghi_w_m2']) / 1000:.0f} kWh/m² on the horizontal"),
        ("design", f"{design.heating_c:.1f} °C for heating, {design.cooling_c:.1f} °C for cooling"),
        *(("note", note) for note in weather.notes),
    ]


def _price_facts(file: PriceFile) -> list[tuple[str, str]]:
    def between(start: int, end: int) -> str:
        times = (str(np.datetime64(int(time), "s"))[:16].replace("T", " ") for time in (start, end))
        return " to ".join(times) + (" UTC" if file.zone else "")

    gaps = np.flatnonzero(file.starts[1:] > file.ends[:-1])
    shown = "; ".join(between(file.ends[i], file.starts[i + 1]) for i in gaps[:_GAPS_SHOWN])
    minutes, counts = np.unique((file.ends - file.starts) / 60, return_counts=True)
    per_kwh = f"{file.unit.currency}/kWh" if file.unit.currency else "per kWh"
    return [
        ("format", f"prices: {file.form}"),
        ("column", file.column),
        *([("others", "; ".join(file.other_columns))] if file.other_columns else []),
        ("unit", file.unit.label),
        ("zone", file.zone or "none: the site's standard time"),
        ("span", between(file.starts[0], file.ends[-1])),
        ("intervals", ", ".join(f"{n} of {length:g} min" for n, length in zip(counts, minutes, strict=True))),
        ("gaps", f"{gaps.size}: {shown}{'; ...' * (gaps.size > _GAPS_SHOWN)}" if gaps.size else "none"),
        ("mean", f"{file.mean_per_kwh:.5f} {per_kwh} ({file.per_kwh.min():.5f} to {file.per_kwh.max():.5f})"),
        *(("note", note) for note in file.notes),
    ]
