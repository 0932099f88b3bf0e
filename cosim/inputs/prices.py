"""Energy prices on the clock: from a user's file, a daily tariff, or a placeholder."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from cosim.errors import InputError
from cosim.inputs.clock import Array, Clock
from cosim.inputs.daily import daily
from cosim.inputs.price_file import PriceFile, read_price_file
from cosim.inputs.price_times import Seconds

_DAY_SECONDS = 86400
_FAR_HOURS = 3

# Weekday hourly means of the Italian day-ahead price (GME's PUN, 2018) in EUR/MWh, from 00:00 civil time.
_JANUARY = (41, 37, 34, 33, 34, 39, 48, 54, 59, 57, 53, 52, 50, 49, 51, 54, 57, 64, 64, 61, 55, 52, 49, 45)
_JULY = (64, 60, 57, 55, 55, 56, 61, 65, 70, 69, 67, 65, 62, 62, 65, 66, 68, 69, 71, 73, 73, 73, 69, 65)


class Prices(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def currency(self) -> str:
        """An ISO code such as EUR, or empty if neither the file nor the user names one."""

    @property
    def notes(self) -> tuple[str, ...]: ...

    @property
    def placeholder(self) -> bool: ...

    def sample(self, clock: Clock, lookahead_steps: int = 0) -> Array:
        """The time-weighted mean price per kWh in each of the clock's steps and `lookahead_steps` more."""

    def alignment_note(self, clock: Clock) -> str | None:
        """A sentence for the user if prices are not matched to this clock by instant."""


@dataclass(frozen=True)
class FilePrices:
    name: str
    currency: str
    notes: tuple[str, ...]
    file: PriceFile = field(repr=False)
    placeholder: bool = False

    def sample(self, clock: Clock, lookahead_steps: int = 0) -> Array:
        """A price missing within the clock is an error. In the look-ahead it repeats that of 24 h earlier."""
        file, shift = self.file, round(3600 * self._offset_hours(clock))
        starts = _starts(clock, lookahead_steps) - shift
        prices = _means(file.starts, file.ends, file.per_kwh, starts, clock.step_seconds)
        missing = np.flatnonzero(np.isnan(prices))
        if missing.size and missing[0] < clock.steps:
            raise self._gap(int(starts[missing[0]]), shift, clock)
        earlier = starts
        while missing.size:
            earlier = earlier - _DAY_SECONDS
            if earlier[missing[0]] < file.starts[0]:
                raise self._gap(int(starts[missing[0]]), shift, clock.widened(after=lookahead_steps))
            prices[missing] = _means(file.starts, file.ends, file.per_kwh, earlier[missing], clock.step_seconds)
            missing = np.flatnonzero(np.isnan(prices))
        return prices

    def alignment_note(self, clock: Clock) -> str | None:
        market = self.file.market_offset_hours
        if market is None or abs(market - clock.utc_offset_hours) <= _FAR_HOURS:
            return None
        return (
            f"The prices' market (UTC{market:+g}) is far from the site (UTC{clock.utc_offset_hours:+g}), so "
            "prices were matched by standard time of day, not by instant."
        )

    def _offset_hours(self, clock: Clock) -> float:
        """What the clock is taken to be ahead of the file's times."""
        if self.file.zone is None:
            return 0.0
        return (self.file.market_offset_hours or 0.0) if self.alignment_note(clock) else clock.utc_offset_hours

    def _gap(self, step_start: int, shift: int, clock: Clock) -> InputError:
        file = self.file

        def local(seconds: int) -> str:
            return str(np.datetime64(int(seconds) + shift, "s"))[:16].replace("T", " ")

        start, following = step_start, int(np.searchsorted(file.ends, step_start, side="right"))
        while following < file.starts.size and file.starts[following] <= start:
            start, following = int(file.ends[following]), following + 1
        until = f"to {local(file.starts[following])}" if following < file.starts.size else "on"
        return InputError(
            f"{file.path}: has no price from {local(start)} {until}. Prices are needed from "
            f"{clock.start:%Y-%m-%d %H:%M} to {clock.end:%Y-%m-%d %H:%M}, and the file spans "
            f"{local(file.starts[0])} to {local(file.ends[-1])} (all in local standard time). Choose other "
            "dates with --start and --days, or add the missing prices."
        )


@dataclass(frozen=True)
class TypicalPrices:
    """One winter day and one summer day, repeated in any year and at any site."""

    name: str = "typical Italian day-ahead prices"
    currency: str = "EUR"
    notes: tuple[str, ...] = (
        "Placeholder prices: the mean weekday of the Italian day-ahead market in January 2018 for October to "
        "March, and in July 2018 for April to September. Give your own with --prices.",
    )
    placeholder: bool = True

    def sample(self, clock: Clock, lookahead_steps: int = 0) -> Array:
        starts = _starts(clock, lookahead_steps)
        first = _starts(clock.widened(after=1), 0)[0] // 3600
        hours = first + np.arange((starts.size * clock.step_seconds) // 3600 + 2, dtype=np.int64)
        month = hours.astype("datetime64[h]").astype("datetime64[M]").astype(int) % 12 + 1
        # July's civil time is an hour ahead of standard time.
        summer, winter = np.array(_JULY)[(hours + 1) % 24], np.array(_JANUARY)[hours % 24]
        per_kwh = np.where((month >= 4) & (month <= 9), summer, winter) / 1000
        return _means(3600 * hours, 3600 * (hours + 1), per_kwh, starts, clock.step_seconds)

    def alignment_note(self, clock: Clock) -> str | None:
        return None


@dataclass(frozen=True)
class DailyPrices:
    """A tariff that is the same on every day."""

    per_kwh: float | Mapping[str, float]
    currency: str
    name: str = "the study's daily tariff"
    notes: tuple[str, ...] = ()
    placeholder: bool = False

    def sample(self, clock: Clock, lookahead_steps: int = 0) -> Array:
        return daily(self.per_kwh, clock.widened(after=lookahead_steps))

    def alignment_note(self, clock: Clock) -> str | None:
        return None


def read_prices(
    path: str | Path,
    *,
    column: str | None = None,
    timezone: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
) -> Prices:
    """Read times and prices, or an export of GME, SMARD, ENTSO-E or aWATTar.

    The options settle what the file leaves open, and override what it says. `date_order` is `dmy`, `mdy`
    or `ymd`.
    """
    file = read_price_file(path, column, timezone, unit, date_order)
    name = f"{file.path.name} ({file.column})" if file.other_columns else file.path.name
    return FilePrices(name, file.unit.currency, file.notes, file)


def default_prices() -> Prices:
    return TypicalPrices()


def _starts(clock: Clock, lookahead_steps: int) -> Seconds:
    return clock.widened(after=lookahead_steps).times.astype("datetime64[s]").astype(np.int64)


def _means(starts: Seconds, ends: Seconds, values: Array, step_starts: Seconds, step_seconds: int) -> Array:
    """The mean over each step of a value held over intervals, or NaN where they do not cover it."""
    lengths = ends - starts
    bounds = np.stack([step_starts, step_starts + step_seconds])
    index = np.maximum(np.searchsorted(starts, bounds, side="right") - 1, 0)
    inside = np.clip(bounds - starts[index], 0, lengths[index])
    covered = (np.cumsum(lengths) - lengths)[index] + inside
    area = (np.cumsum(lengths * values) - lengths * values)[index] + inside * values[index]
    # A step within one interval takes its value exactly, so that equal prices stay equal.
    means = np.where(bounds[1] <= ends[index[0]], values[index[0]], (area[1] - area[0]) / step_seconds)
    return np.where(covered[1] - covered[0] == step_seconds, means, np.nan)
