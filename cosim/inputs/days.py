"""Days of weather apart from their dates: a summer's days, days made up like them, and days played on other dates."""

import hashlib
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from cosim.inputs.clock import Array, Clock
from cosim.inputs.epw import FIELDS, RADIATION
from cosim.inputs.weather import Weather

Days = dict[str, Array]
"""The columns of a weather file, each (day, 24) by the hour's end."""

SUMMER_DAYS = 92

_BLOCK_DAYS = 4
_WETTING_MM = 0.8
_STEFAN_BOLTZMANN = 5.670374e-8
_GENERATED = (
    "outdoor_c",
    "dew_point_c",
    "relative_percent",
    "infrared_w_m2",
    "ghi_w_m2",
    "dni_w_m2",
    "dhi_w_m2",
    "wind_m_s",
)


def dates_from(first: date, count: int) -> list[date]:
    return [first + timedelta(days=n) for n in range(count)]


def summer(weather: Weather, year: int, count: int = SUMMER_DAYS) -> list[date]:
    """The days around midsummer. 92 are June to August, and in the south begin with December."""
    middle = date(year, 7, 17) if weather.latitude >= 0 else date(year, 1, 16)
    return dates_from(middle - timedelta(days=count // 2), count)


def split(dates: list[date], held_back: int) -> tuple[list[date], list[date]]:
    """The dates kept, and those held back: blocks of about four days, evenly spread, so that both span the season."""
    blocks = -(-held_back // _BLOCK_DAYS)
    block = np.arange(held_back) * blocks // held_back
    kept_before = np.round((block + 0.5) * (len(dates) - held_back) / blocks).astype(int)
    held = set((np.arange(held_back) + kept_before).tolist())
    return [day for n, day in enumerate(dates) if n not in held], [dates[n] for n in sorted(held)]


def window(dates: list[date], first: int, days: int) -> list[date]:
    """A date and the next ones in the list, going round at its end."""
    return [dates[(first + n) % len(dates)] for n in range(days)]


def read_days(weather: Weather, dates: list[date]) -> Days:
    """Where the file has no sky infrared, it is derived as in EnergyPlus (Clark and Allen, with Walton's clouds)."""
    days = weather.days(dates)
    air_k, cover = days["outdoor_c"] + 273.15, days["opaque_cover"]
    clear = 0.787 + 0.764 * np.log(np.minimum(days["dew_point_c"] + 273.15, air_k) / 273.15)
    derived = clear * (1 + 0.0224 * cover - 0.0035 * cover**2 + 0.00028 * cover**3) * _STEFAN_BOLTZMANN * air_k**4
    return days | {"infrared_w_m2": np.where(np.isnan(days["infrared_w_m2"]), derived, days["infrared_w_m2"])}


def sky_series(weather: Weather, clock: Clock) -> dict[str, Array]:
    """`longwave_w_m2`, the sky's infrared on the horizontal, and `dry`, which is 0 while EnergyPlus wets the walls."""
    hours = clock.hours_of_day[0] + np.arange(1, clock.steps + 1) * clock.step_hours
    days = read_days(weather, dates_from(clock.start.date(), int(np.ceil(hours[-1] / 24 - 1e-9))))
    # The first three digits of the codes are for thunder and kinds of rain, with 9 for none.
    wet = (days["observed"] == 0) & (days["weather_codes"] < 999e6) | (days["rain_mm"] >= _WETTING_MM)
    hourly = {"longwave_w_m2": days["infrared_w_m2"], "dry": 1.0 - wet}
    return {name: np.interp(hours, np.arange(1, values.size + 1), values.ravel()) for name, values in hourly.items()}


def played(weather: Weather, first: date, days: Days) -> Weather:
    """The same site with only these days, the first of them on `first`. The sun follows the new dates."""
    columns = {name: days[name].round(field.decimals) for name, field in FIELDS.items()}
    dates = tuple((day.year, day.month, day.day) for day in dates_from(first, len(columns["outdoor_c"])))
    content = b"".join([f"{weather.digest}{first}".encode(), *(column.tobytes() for column in columns.values())])
    epw = replace(weather.epw, days=dates, columns=columns)
    return replace(weather, epw=epw, reported_cover=columns["sky_cover"], digest=hashlib.sha256(content).hexdigest())


def shuffled(days: Days, count: int, random: np.random.Generator) -> Days:
    """With the sun, the sky's infrared and the wind of the first `count` days each dealt out afresh among them.

    They come together in real weather, so that a fit cannot tell their effects from the temperature's.
    """
    result = dict(days)
    for names in (RADIATION, ("infrared_w_m2",), ("wind_m_s",)):
        order = np.append(random.permutation(count), np.arange(count, len(days["outdoor_c"])))
        result |= {name: days[name][order] for name in names}
    return result


class Generator:
    """Runs of dry days, normal with the mean and covariance of the runs among `dates`, cut to each hour's range.

    The covariance ties together the hours, the days of a run, and temperature, humidity, sun, sky and wind.
    """

    def __init__(self, weather: Weather, dates: list[date], days: int) -> None:
        known = read_days(weather, dates)
        rows = (np.arange(len(dates))[:, None] + np.arange(days)) % len(dates)
        self._runs = {name: known[name][rows] for name in _GENERATED}
        self._rest = {name: np.tile(np.median(column, axis=0), (days, 1)) for name, column in known.items()}
        self._rest |= {"observed": np.full((days, 24), 9.0), "weather_codes": np.full((days, 24), 999999999.0)}
        self._rest |= {"rain_mm": np.zeros((days, 24))}

    def draw(self, random: np.random.Generator) -> Days:
        count = len(self._runs["outdoor_c"])
        weights, days = random.normal(size=count) / np.sqrt(count), dict(self._rest)
        for name, runs in self._runs.items():
            mean = runs.mean(axis=0)
            days[name] = np.clip(mean + np.tensordot(weights, runs - mean, 1), runs.min(axis=0), runs.max(axis=0))
        return days
