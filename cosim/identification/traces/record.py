"""One zone's rows, the predictions that can be asked of them, and what every kind of fit gives back."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cosim.identification.traces.stored import Arx, Estimate, Network
from cosim.inputs.clock import Array

Mask = NDArray[np.bool_]
Ahead = Mapping[int, Array]
"""For each lead, each row as predicted from the temperatures up to that many rows earlier, and all inputs."""
Predict = Callable[["Record", Collection[int]], Ahead]
LONGEST_MEMORY = 4
RESPONSE_HOURS = 6
_SETTLING_HOURS = 2


@dataclass(frozen=True)
class Record:
    """A row holds what acted over its step and the temperature at its end. What is not known is NaN."""

    temperature: Array
    inputs: Array
    """The heat, then each disturbance."""
    disturbances: tuple[str, ...]
    step_seconds: int

    def before(self, row: int) -> "Record":
        return replace(self, temperature=self.temperature[:row], inputs=self.inputs[:, :row])

    def without(self, rows: slice) -> "Record":
        """With the temperatures of these rows unknown."""
        temperature = self.temperature.copy()
        temperature[rows] = np.nan
        return replace(self, temperature=temperature)

    def steps(self, hours: float) -> int:
        return round(hours * 3600 / self.step_seconds)

    @cached_property
    def driven(self) -> Mask:
        """The rows whose inputs are all known. The others cut the record into stretches."""
        return np.asarray(np.isfinite(self.inputs).all(axis=0))

    @cached_property
    def whole(self) -> Mask:
        return self.driven & np.isfinite(self.temperature)

    @property
    def heated(self) -> bool:
        return bool(np.any(self.inputs[0, self.whole]))

    def predictable(self, lead: int) -> Mask:
        """The rows that every model can predict from `lead` rows earlier, within one stretch."""
        settled = run_lengths(self.driven) >= lead + max(LONGEST_MEMORY, self.steps(_SETTLING_HOURS))
        remembered = later(run_lengths(np.isfinite(self.temperature)).astype(float), lead) >= LONGEST_MEMORY
        return settled & remembered & self.whole


@dataclass(frozen=True)
class Fit:
    model: Network | Arx
    response: Estimate
    predict: Predict


def run_lengths(mask: Mask) -> NDArray[np.intp]:
    """How many rows in a row have been true, up to and with each."""
    rows = np.arange(len(mask))
    return rows - np.maximum.accumulate(np.where(mask, -1, rows))


def later(series: Array, rows: int) -> Array:
    """The series delayed along its last axis."""
    result = np.full(series.shape, np.nan)
    result[..., rows:] = series[..., : max(series.shape[-1] - rows, 0)]
    return result
