"""Forecast errors that grow with the lead time (Bianchini Eq. 60 and 61)."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
from scipy.signal import lfilter

from cosim.forecast.exact import Forecaster, step_at
from cosim.inputs.clock import Array, Clock
from cosim.inputs.sun import LONGWAVE

Source = Literal["temperature", "irradiance", "gains", "demand"]

# The paper gives no coefficients for Eq. 60. Ours are a double pole with this time constant.
_MEMORY_HOURS = 3.0
_FULL_ERROR_HOURS = 12.0
_LARGEST_IN_DEVIATIONS = 2.5
_IN_PROPORTION: dict[Source, str] = {"irradiance": "_w_m2", "demand": "demand_kw"}


@dataclass(frozen=True)
class LargestErrors:
    """Twelve hours ahead. Those of irradiance and demand are shares of the true value; that of gains, of the peak."""

    temperature_k: float
    irradiance: float
    gains: float
    demand: float = 0.5


class Noisy:
    """Each source has a random stream of its own, so it errs in the same way alone as with the others."""

    def __init__(
        self,
        exact: Forecaster,
        clock: Clock,
        sources: Collection[Source],
        largest: LargestErrors,
        peak_gains_kw: Array,
        seed: int,
    ) -> None:
        self._exact, self._clock = exact, clock
        sizes: dict[Source, Array | float] = {
            "temperature": largest.temperature_k,
            "irradiance": largest.irradiance,
            "gains": largest.gains * peak_gains_kw,
            "demand": largest.demand,
        }
        self._errors = {
            source: np.asarray(size)[..., None] * noise(np.shape(size), clock, np.random.default_rng([seed, stream]))
            for stream, (source, size) in enumerate(sizes.items())
            if source in sources
        }

    def predict(self, now: datetime) -> dict[str, Array]:
        series, first = self._exact.predict(now), step_at(self._clock, now)
        steps = series["outdoor_c"].shape[-1]
        growth = np.minimum(np.arange(steps) * self._clock.step_hours / _FULL_ERROR_HOURS, 1)  # Eq. 61
        errors = {source: error[..., first : first + steps] * growth for source, error in self._errors.items()}
        if "temperature" in errors:
            series["outdoor_c"] += errors["temperature"]
        for source, ending in _IN_PROPORTION.items():
            for name in series:
                if source in errors and name.endswith(ending) and name != LONGWAVE:
                    series[name] *= np.maximum(1 + errors[source], 0)
        if "gains" in errors and "gains_kw" in series:
            series["gains_kw"] = np.maximum(series["gains_kw"] + errors["gains"], 0)
        return series


def noise(shape: tuple[int, ...], clock: Clock, random: np.random.Generator) -> Array:
    """Eq. 60, d(k) = α1 d(k-1) + α2 d(k-2) + ε(k), scaled and cut to lie within ±1."""
    pole = np.exp(-clock.step_hours / _MEMORY_HOURS)
    settling = round(10 * _MEMORY_HOURS / clock.step_hours)
    # Drawn with time first, so that a longer run begins with the same errors.
    shocks = random.standard_normal((settling + clock.steps, *shape))
    signal = lfilter([1], [1, -2 * pole, pole**2], shocks, axis=0)[settling:].T
    deviation = np.sqrt((1 + pole**2) / (1 - pole**2) ** 3)
    return np.asarray(np.clip(signal / (_LARGEST_IN_DEVIATIONS * deviation), -1, 1))
