"""A weather service's forecast, corrected from local measurements (Zauner chapter 3).

Everything is computed from whole series, but an answer for step `first` uses only what was measured before that step,
and what the service had issued by its start. A missing measurement is NaN.
"""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.forecast.wrls import Wrls, run_on
from cosim.inputs.clock import Array, Clock

# Tables 6.1 and 6.2, for the paper's steps of 15 minutes.
_PAPER_STEP_HOURS = 0.25
_TEMPERATURE_FORGETTING, _INDEX_FORGETTING = 0.995, 0.98
_INDEX_LEADS = 3
_SIMILAR_DAYS, _POINTS_A_DAY = 5, 48

# Ours. Run on for many hours, the paper's model does worse than the service. So it fades into the service's forecast
# less a bias that is learned slowly.
_TEMPERATURE_FADE_HOURS, _INDEX_FADE_HOURS = 4.0, 2.0
_BIAS_MEMORY_HOURS = 120.0
_TEMPERATURE_DOUBT_HOURS, _INDEX_DOUBT_HOURS = 120.0, np.array([30.0, 3.0])
_USUAL_INDEX = 0.7

HIGHEST_INDEX = 1.2


class Issued(Protocol):
    def at(self, step: ArrayLike, lead: ArrayLike) -> Array:
        """What the service said, at the start of `step`, of the step `lead` later. The two are broadcast."""
        ...


class TemperatureCorrection:
    """Eq. 3.1 with n = 1 and m = 2. With `plain`, the paper's model stands alone."""

    def __init__(self, measured_c: Array, service: Issued, clock: Clock, plain: bool = False) -> None:
        self._measured_c, self._service, self._clock, self._plain = measured_c, service, clock, plain
        steps, hours = np.arange(clock.steps), clock.step_hours
        self._latest_c = latest_c = service.at(steps, 0)
        self._last_known = np.maximum.accumulate(np.where(np.isfinite(measured_c), steps, -1))
        pole = np.exp(-hours / _TEMPERATURE_FADE_HOURS)
        self._guess = np.array([pole, -pole, 1])
        x = np.column_stack([_before(measured_c), _before(latest_c), latest_c])
        self.model = Wrls(x, measured_c, _TEMPERATURE_FORGETTING ** (hours / _PAPER_STEP_HOURS), self._guess, 1.0)
        self._bias = _slow(self._daily_shape(steps), measured_c - latest_c, hours, _TEMPERATURE_DOUBT_HOURS)

    def predict(self, first: int, steps: int) -> Array:
        ahead_c = self._service.at(first, np.arange(steps))
        settled_c = ahead_c + self._daily_shape(first + np.arange(steps)) @ self._bias.estimate(first)
        last = self._last_known[first - 1] if first else -1
        if last < 0 or first - last > self._clock.steps_per_day:
            return ahead_c if self._plain else settled_c
        own, before, present = _stable(self.model.estimate(first), self._guess)
        service_c = np.append(self._latest_c[last:first], ahead_c)
        local_c = run_on(own, self._measured_c[last], before * service_c[:-1] + present * service_c[1:])  # Eq. 3.3
        if self._plain:
            return local_c[-steps:]
        trust = _trust(local_c.size, self._clock, _TEMPERATURE_FADE_HOURS)
        return settled_c + trust[-steps:] * (local_c[-steps:] - settled_c)

    def _daily_shape(self, steps: NDArray[np.intp]) -> Array:
        angle = 2 * np.pi * steps * self._clock.step_hours / 24
        return np.column_stack([np.ones(steps.size), np.sin(angle), np.cos(angle)])


class IndexCorrection:
    """Eq. 3.7 with n = 1 and m = 3, for the clear-sky index in the steps that are `lit`, until sunset.

    With `plain`, the paper's model stands alone, and later days are as the service has them.
    """

    def __init__(
        self, measured: Array, lit: NDArray[np.bool_], service: Issued, clock: Clock, plain: bool = False
    ) -> None:
        self._measured, self._service, self._clock, self._plain = np.where(lit, measured, np.nan), service, clock, plain
        self._latest = service.at(np.arange(clock.steps), 0)
        self._day = np.unique(clock.times.astype("datetime64[D]"), return_inverse=True)[1]
        by_day = np.split(np.arange(clock.steps), np.flatnonzero(np.diff(self._day)) + 1)
        self._daylight = [steps[lit[steps]] for steps in by_day]
        self._days = np.array([_stretched(self._measured[steps], _POINTS_A_DAY) for steps in self._daylight])
        self._guess = np.array([0.0, 1, 0, 0])
        self._bias = _slow(
            _level_and_slope(self._latest), self._measured - self._latest, clock.step_hours, _INDEX_DOUBT_HOURS
        )
        self._memo: dict[int, tuple[Wrls, int]] = {}

    def predict(self, first: int, steps: int) -> Array:
        daylight = self._daylight[self._day[first]]
        done, left = daylight[daylight < first], daylight[daylight >= first]
        index = self._service.at(first, np.arange(max(steps, left[-1] - first + 1 if left.size else 0)))
        coming = index[left - first]
        if not self._plain:
            index = index + _level_and_slope(index) @ self._bias.estimate(first)
        known = np.flatnonzero(np.isfinite(self._measured[done]))
        if left.size and known.size:
            model, rows = self.restarted(self._day[first])
            own, *weights = _stable(model.estimate(rows + done.size), self._guess)
            service = np.append(self._latest[done[known[-1] + 1 :]], coming)
            local = run_on(own, self._measured[done[known[-1]]], _leads(service) @ weights)
            trust = 1.0 if self._plain else _trust(local.size, self._clock, _INDEX_FADE_HOURS)[-left.size :]
            index[left - first] += trust * (local[-left.size :] - index[left - first])
        return np.clip(index[:steps], 0, HIGHEST_INDEX)

    def similar_days(self, day: int) -> NDArray[np.intp]:
        """Algorithm 1: the earlier days whose measurements are most like this day's forecast at dawn, nearest last."""
        distance = np.linalg.norm(self._days[:day] - _stretched(self._at_dawn(day), _POINTS_A_DAY), axis=1)
        return np.argsort(distance, kind="stable")[: min(_SIMILAR_DAYS, np.isfinite(distance).sum())][::-1]

    def restarted(self, day: int) -> tuple[Wrls, int]:
        """The day's model, and how many of its rows come from similar days, before the day's own."""
        if day not in self._memo:
            steps, dawn = self._daylight[day], _leads(self._at_dawn(day))
            issued = self._service.at(steps[:, None], np.minimum(np.arange(_INDEX_LEADS), (steps[-1] - steps)[:, None]))
            days = [(_stretched(self._days[other], steps.size), dawn) for other in self.similar_days(day)]
            days.append((self._measured[steps], issued))
            x = np.concatenate([np.column_stack([_before(index), service]) for index, service in days])
            y = np.concatenate([index for index, _ in days])
            forgetting = _INDEX_FORGETTING ** (self._clock.step_hours / _PAPER_STEP_HOURS)
            self._memo = {day: (Wrls(x, y, forgetting, self._guess, 10.0), y.size - steps.size)}
        return self._memo[day]

    def _at_dawn(self, day: int) -> Array:
        steps = self._daylight[day]
        return self._service.at(steps[0], steps - steps[0])


def _slow(x: Array, error: Array, step_hours: float, doubt_hours: Array | float) -> Wrls:
    """The guess that there is no bias counts for as much as `doubt_hours` of data."""
    return Wrls(x, error, np.exp(-step_hours / _BIAS_MEMORY_HOURS), np.zeros(x.shape[1]), step_hours / doubt_hours)


def _level_and_slope(index: Array) -> Array:
    return np.column_stack([np.ones(index.size), index - _USUAL_INDEX])


def _trust(steps: int, clock: Clock, fade_hours: float) -> Array:
    return np.exp(-np.arange(steps) * clock.step_hours / fade_hours)


def _stable(estimate: Array, guess: Array) -> Array:
    return estimate if abs(estimate[0]) < 1 else guess


def _before(series: Array) -> Array:
    return np.append(np.nan, series[:-1])


def _leads(index: Array) -> Array:
    """Each step's value and those after it. The last before sunset is held."""
    return np.asarray(index[np.minimum(np.arange(index.size)[:, None] + np.arange(_INDEX_LEADS), index.size - 1)])


def _stretched(index: Array, points: int) -> Array:
    """A day's daylight at this many points, or NaN if half of it is missing."""
    known = np.flatnonzero(np.isfinite(index))
    if 2 * known.size <= index.size:
        return np.full(points, np.nan)
    return np.asarray(np.interp((np.arange(points) + 0.5) / points, (known + 0.5) / index.size, index[known]))
