"""Scenarios of forecast error: what the forecast missed on earlier days, when issued at the same time of day."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from cosim.forecast.exact import Forecaster
from cosim.inputs.clock import Array


class PastErrors:
    """`days_back` must be far enough that each of those forecasts has run out by now."""

    def __init__(self, forecaster: Forecaster, exact: Forecaster, days_back: Sequence[int], steps: int) -> None:
        self._forecaster, self._exact, self._days_back, self._steps = forecaster, exact, days_back, steps

    def at(self, now: datetime) -> dict[str, Array]:
        """Truth less forecast for each series that erred, with the scenario first and time last."""
        issued = [now - timedelta(days=days) for days in self._days_back]
        pairs = [(self._exact.predict(then), self._forecaster.predict(then)) for then in issued]
        errors = {
            name: np.array([true[name][..., : self._steps] - told[name][..., : self._steps] for true, told in pairs])
            for name in pairs[0][0]
        }
        return {name: error for name, error in errors.items() if error.any()}
