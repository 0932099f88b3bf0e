"""A simulated weather service, whose errors have the sizes of a real one's.

That is the Danish Meteorological Institute's, against one weather station over a winter (DTU's `Dbuilding` data).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from cosim.inputs.clock import Array, Clock

_BIAS_K_BY_HOUR = {4: 0.45, 11: 0.15, 16: 0.75, 19: 0.45}
# Each is a standard deviation, and the hours for which it persists.
_PASSING_K, _LASTING_K = (0.93, 5.0), (0.68, 100.0)
_GROWING_K_PER_HOUR, _LONGEST_GROWTH_HOURS = (0.022, 12.0), 72.0
_INDEX_SCATTER = (0.31, 3.5)
# The forecast index against the measured one: the service misses most of the dullness of a dull day.
_INDEX_IF_DARK, _INDEX_SLOPE = 0.5, 0.38
_INDEX_RANGE = (0.05, 1.1)
_FIRST_STREAM = 100


@dataclass(frozen=True)
class Simulated:
    """For each step, the forecast when it is about to begin, and what each step of lead adds to that."""

    latest: Array
    per_step: Array
    longest_growth: float

    def at(self, step: ArrayLike, lead: ArrayLike) -> Array:
        target = np.minimum(np.add(step, lead), self.latest.size - 1)
        return np.asarray(self.latest[target] + self.per_step[target] * np.minimum(lead, self.longest_growth))


def temperature_service(true_c: Array, clock: Clock, seed: int) -> Simulated:
    bias_k = np.interp(clock.hours_of_day, list(_BIAS_K_BY_HOUR), list(_BIAS_K_BY_HOUR.values()), period=24)
    passing_k, lasting_k, growing_k = (
        _persistent(*size, clock, seed, stream)
        for stream, size in enumerate((_PASSING_K, _LASTING_K, _GROWING_K_PER_HOUR))
    )
    hours = clock.step_hours
    return Simulated(true_c + bias_k + passing_k + lasting_k, growing_k * hours, _LONGEST_GROWTH_HOURS / hours)


def index_service(true_index: Array, clock: Clock, seed: int) -> Simulated:
    """The real errors are about as large one hour ahead as 36, so these do not grow."""
    index = _INDEX_IF_DARK + _INDEX_SLOPE * true_index + _persistent(*_INDEX_SCATTER, clock, seed, 3)
    return Simulated(np.clip(index, *_INDEX_RANGE), np.zeros(clock.steps), 0)


def _persistent(deviation: float, memory_hours: float, clock: Clock, seed: int, stream: int) -> Array:
    """First-order autoregressive by the hour, so that the step's length and the run's do not change it."""
    hours = (np.arange(clock.steps) + 1) * clock.step_hours
    shocks = np.random.default_rng([seed, _FIRST_STREAM + stream]).standard_normal(int(hours[-1]) + 2)
    pole = np.exp(-1 / memory_hours)
    shocks[1:] *= np.sqrt(1 - pole**2)
    return np.asarray(deviation * np.interp(hours, np.arange(shocks.size), lfilter([1], [1, -pole], shocks)))
