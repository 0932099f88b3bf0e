"""Scenarios of forecast error: what the forecast missed on earlier days, when issued at the same time of day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from cosim.forecast.exact import Forecaster, step_at
from cosim.inputs.clock import Array, Clock


@dataclass(frozen=True)
class Archive:
    forecaster: Forecaster
    truth: dict[str, Array]
    clock: Clock

    def missed(self, issued: datetime, steps: int) -> dict[str, Array]:
        first, told = step_at(self.clock, issued), self.forecaster.predict(issued)
        return {name: true[..., first : first + steps] - told[name][..., :steps] for name, true in self.truth.items()}


class PastErrors:
    """They are the run's `own` forecasts since its lead-in began, and those of `before` on earlier days.

    `days_back` must be far enough that each of those forecasts has run out by now.
    """

    def __init__(self, own: Archive, before: Archive, days_back: Sequence[int], steps: int) -> None:
        self._own, self._before, self._days_back, self._steps = own, before, days_back, steps

    def at(self, now: datetime) -> dict[str, Array]:
        """Truth less forecast for each series that erred, with the scenario first and time last."""
        issued = [now - timedelta(days=days) for days in self._days_back]
        missed = [
            (self._own if then >= self._own.clock.start else self._before).missed(then, self._steps) for then in issued
        ]
        errors = {name: np.array([each[name] for each in missed]) for name in missed[0]}
        return {name: error for name, error in errors.items() if error.any()}
