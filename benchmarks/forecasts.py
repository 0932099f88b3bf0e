"""The learned forecasts on real data, with the code that a study runs.

    python benchmarks/forecasts.py DATA

DATA holds `forecast/dtu-forecasts.csv` and the three files of `occupancy/` that docs/forecasts.md describes. Every
forecast is made from what came before it. The tables are printed as Markdown.
"""

import argparse
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.forecast.correction import IndexCorrection, TemperatureCorrection
from cosim.forecast.patterns import OccupancyPredictor
from cosim.forecast.sky import clear_sky_index, is_lit
from cosim.inputs.clock import Array, Clock
from cosim.inputs.occupancy import Household, days_of, is_weekend
from cosim.inputs.occupancy_file import read_occupancy
from cosim.inputs.sun import sun_position
from cosim.inputs.weather import under_clear_sky_w_m2

SITE = 54.91, 9.79  # The file names none. This is Sønderborg.
WEATHER_HOURS, OCCUPANCY_HOURS = np.array([1, 2, 3, 6, 12, 24]), np.arange(1, 7)
WARM_UP_HOURS = 168
AWAY = {"kasteren-house-a.tsv": [1], "kasteren-house-c.tsv": [1], "uci-office.csv": []}

Scores = dict[str, Array]


@dataclass(frozen=True)
class Archive:
    """A service's forecasts, by the step at whose start they were known, and by lead."""

    forecasts: Array

    def at(self, step: ArrayLike, lead: ArrayLike) -> Array:
        return self.forecasts[step, lead]


def weather_scores(path: Path) -> dict[tuple[str, str], Scores]:
    """RMSE at `WEATHER_HOURS`, by quantity and by the part of the data. Irradiance is scored in daylight."""
    table = pd.read_csv(path, parse_dates=["t"])
    # A row is the hour that ends at t, so its forecasts are known when the next row's hour begins.
    clock = Clock(table["t"][0].tz_localize(None).to_pydatetime(), 3600, len(table) - 1)
    measured_c, measured_w_m2 = (table[name].to_numpy()[1:] for name in ("Taobs", "Iobs"))
    raw_c, raw_w_m2 = (table[[f"{name}_k{k}" for k in range(1, 37)]].to_numpy()[:-1] for name in ("Ta", "I"))
    targets = np.arange(clock.steps)[:, None] + np.arange(36)
    clear = _clear_sky_w_m2(clock.widened(after=36))
    lit, index = is_lit(clear), clear_sky_index(measured_w_m2, clear[: clock.steps])
    raw_index = Archive(clear_sky_index(raw_w_m2, clear[targets]))
    firsts = np.arange(clock.steps - 24)
    ahead = targets[firsts, :24]
    air, sun = {"raw": raw_c[firsts, :24]}, {"raw": raw_w_m2[firsts, :24]}
    for name, plain in (("the paper's", True), ("corrected", False)):
        of_air = TemperatureCorrection(measured_c, Archive(raw_c), clock, plain)
        of_sun = IndexCorrection(index, lit[: clock.steps], raw_index, clock, plain)
        air[name] = np.array([of_air.predict(first, 24) for first in firsts])
        sun[name] = np.array([of_sun.predict(first, 24) for first in firsts]) * clear[ahead]
    true = {"temperature, K": measured_c[ahead], "irradiance, W/m²": np.where(lit[ahead], measured_w_m2[ahead], np.nan)}
    half = clock.steps // 2
    early = (firsts >= WARM_UP_HOURS) & (firsts < half - 24)
    parts = {"all": firsts >= 0, "first half, from day 8": early, "second half": firsts >= half}
    return {
        (quantity, part): {
            name: np.sqrt(np.nanmean((forecast - true[quantity])[rows] ** 2, axis=0))[WEATHER_HOURS - 1]
            for name, forecast in forecasts.items()
        }
        for quantity, forecasts in zip(true, (air, sun), strict=True)
        for part, rows in parts.items()
    }


def _clear_sky_w_m2(clock: Clock) -> Array:
    fine = replace(clock, step_seconds=600, steps=6 * clock.steps)
    day = pd.DatetimeIndex(fine.times).day_of_year.to_numpy(float)
    sun = sun_position(day, fine.hours_of_day + fine.step_hours / 2, *SITE, 0)
    return under_clear_sky_w_m2(sun).reshape(-1, 6).mean(axis=1)


def recorded(path: Path) -> tuple[Array, Clock]:
    """The whole days, in steps of 15 minutes. The logs' epoch seconds are wall-clock time."""
    occupancy = read_occupancy(path, timezone="UTC", away=AWAY[path.name])
    days = occupancy.whole_days(0)
    assert max(days) - min(days) == timedelta(days=len(days) - 1)
    clock = Clock(datetime.combine(min(days), time()), 900, 96 * len(days))
    return occupancy.sample(clock), clock


def brier_scores(measured: Array, clock: Clock, first_day: int | None = None) -> Scores:
    """For the step that ends each of `OCCUPANCY_HOURS` ahead. By default, the first third of the days is not scored."""
    days, weekend = measured.reshape(-1, 96), np.array([is_weekend(day) for day in days_of(clock)])
    predictor, plain = OccupancyPredictor(measured, clock), OccupancyPredictor(measured, clock, plain=True)
    leads = 4 * OCCUPANCY_HOURS - 1
    firsts = np.arange((first_day or len(days) // 3) * 96, clock.steps - 24)

    def usual(first: int, by_kind: bool) -> list[float]:
        known, means = days[: first // 96], []
        for day, step in zip(*np.divmod(first + leads, 96), strict=True):
            same = weekend[: len(known)] == weekend[day]
            means.append((known[same] if by_kind and same.any() else known)[:, step].mean())
        return means

    forecasts = {
        "persistence": measured[firsts - 1, None],
        "time-of-day mean": [usual(first, False) for first in firsts],
        "the same, weekends apart": [usual(first, True) for first in firsts],
        "the paper's": [plain.predict(first, 24)[leads] for first in firsts],
        "learned": [predictor.predict(first, 24)[leads] for first in firsts],
    }
    true = measured[firsts[:, None] + leads]
    return {name: np.mean((np.array(forecast) - true) ** 2, axis=0) for name, forecast in forecasts.items()}


def show(title: str, hours: Array, tables: dict[str, Scores], decimals: int) -> None:
    print(f"\n| {title} | forecast | {' | '.join(f'{each} h' for each in hours)} |\n{'| --- ' * (len(hours) + 2)}|")
    for label, scores in tables.items():
        for row, (name, values) in enumerate(scores.items()):
            print(f"| {'' if row else label} | {name} | {' | '.join(f'{value:.{decimals}f}' for value in values)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    weather = weather_scores(data / "forecast" / "dtu-forecasts.csv")
    for quantity, decimals in (("temperature, K", 3), ("irradiance, W/m²", 1)):
        parts = {part: scores for (each, part), scores in weather.items() if each == quantity}
        show(f"RMSE of {quantity}", WEATHER_HOURS, parts, decimals)
    tables = {name: brier_scores(*recorded(data / "occupancy" / name)) for name in AWAY}
    tables["uci-office.csv, from Sunday"] = brier_scores(*recorded(data / "occupancy" / "uci-office.csv"), 3)
    clock = Clock(datetime(2018, 1, 1), 900, 96 * 168)
    tables["household, 24 weeks"] = brier_scores(Household().sample(clock), clock)
    show("Brier score", OCCUPANCY_HOURS, tables, 3)


if __name__ == "__main__":
    main()
