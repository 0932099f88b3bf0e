"""The clear-sky index (Zauner Eq. 3.6): from irradiance, from sky cover, and back to the sun on any plane."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.forecast.correction import HIGHEST_INDEX
from cosim.inputs.clock import Array, Clock
from cosim.inputs.occupancy import days_of
from cosim.inputs.weather import Weather

# Under a lower sun the index is the ratio of two small numbers.
_LEAST_CLEAR_W_M2 = 50.0
_LEVELS = np.linspace(0, HIGHEST_INDEX, 13)
_CLOUD_DEGREE = 3
_MOST_FIT_DAYS, _FEWEST_FIT_DAYS = 90, 14


def is_lit(clear_w_m2: Array) -> NDArray[np.bool_]:
    return clear_w_m2 > _LEAST_CLEAR_W_M2


def clear_sky_index(sun_w_m2: Array, clear_w_m2: Array) -> Array:
    return np.clip(sun_w_m2 / np.maximum(clear_w_m2, _LEAST_CLEAR_W_M2), 0, HIGHEST_INDEX)


class Planes:
    """Irradiance series for any clear-sky index, from the sun's position alone.

    `under(index)` gives the series under a sky with that index throughout. They are tabulated once and interpolated.
    """

    def __init__(self, under: Callable[[float], Mapping[str, Array]]) -> None:
        levels = [under(float(index)) for index in _LEVELS]
        self._tables = {name: np.stack([level[name] for level in levels], axis=-1) for name in levels[0]}
        for name, table in self._tables.items():
            if table[..., 0].any():
                raise InputError(
                    f"forecast.weather: the series {name} ends in _w_m2, but is not made from the sun of "
                    "`site.weather`, so it cannot follow a forecast. Make it from that, or give it another name."
                )

    def series(self, first: int, index: Array) -> dict[str, Array]:
        position = np.clip(index / _LEVELS[1], 0, _LEVELS.size - 1)
        below, steps = np.minimum(position.astype(int), _LEVELS.size - 2), first + np.arange(index.size)
        share = position - below
        return {
            name: (1 - share) * table[..., steps, below] + share * table[..., steps, below + 1]
            for name, table in self._tables.items()
        }


@dataclass(frozen=True)
class CloudCoefficient:
    """Khakimova's c_cf (section 3): the index as a polynomial of the sky cover, in tenths."""

    polynomial: Polynomial
    seen: tuple[float, float]
    mean: float

    @classmethod
    def fit(cls, weather: Weather, run: Clock) -> "CloudCoefficient":
        """By least squares on the irradiance, over the file's days that are outside the run and nearest in season."""
        days = weather.days_outside(days_of(run))[:_MOST_FIT_DAYS]
        if len(days) < _FEWEST_FIT_DAYS:
            raise InputError(
                f'{weather.source}: forecast.weather = "cloud" is fitted on at least {_FEWEST_FIT_DAYS} days outside '
                f"the run and its lead-in, and this file has {len(days)}. Shorten the run, or take another forecast."
            )
        numbers = np.sort([day.toordinal() for day in days])
        spans = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        clocks = [Clock(datetime.fromordinal(span[0]), 3600, 24 * span.size, run.utc_offset_hours) for span in spans]
        cover, sun, clear = np.hstack(
            [[weather.sky_cover(one), weather.sample(one)["ghi_w_m2"], weather.clear_sky_w_m2(one)] for one in clocks]
        )
        used = is_lit(clear) & np.isfinite(cover)
        values = np.unique(cover[used].round())
        if values.size < 2 or 2 * used.sum() < is_lit(clear).sum():
            raise _no_cover(weather, "around the run")
        cover, sun, clear = cover[used], sun[used], clear[used]
        polynomial = Polynomial.fit(cover, sun / clear, min(_CLOUD_DEGREE, values.size - 1), w=clear)
        return cls(polynomial, (cover.min(), cover.max()), float(sun.sum() / clear.sum()))

    def index(self, weather: Weather, clock: Clock) -> Array:
        """Where the cover is missing, the mean."""
        cover, lit = weather.sky_cover(clock), is_lit(weather.clear_sky_w_m2(clock))
        if 2 * np.isnan(cover[lit]).sum() > lit.sum():
            raise _no_cover(weather, "in the run")
        return np.asarray(np.nan_to_num(self.polynomial(np.clip(cover, *self.seen)), nan=self.mean))


def _no_cover(weather: Weather, when: str) -> InputError:
    return InputError(
        f'{weather.source}: forecast.weather = "cloud" needs the total sky cover (field 23), which is missing or '
        f'never changes {when}. Take another file, or "service" or "corrected".'
    )
