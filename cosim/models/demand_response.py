"""Rewards for keeping consumption under, or over, a limit (Bianchini Eq. 30 to 38)."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from cosim.inputs.requests import Request
from cosim.master.protocols import Observation, Values
from cosim.models.planning import Horizon, Terms

# Binaries in one horizon. Further requests wait until an earlier one has ended.
_SLOTS = 6
# The plan leaves this share of a limit unused, so that a small model error does not forfeit the reward.
_MARGIN = 0.03


@dataclass(frozen=True)
class _Window:
    """What is left of a request inside the horizon: steps [first, last), and its share of limit and reward."""

    first: int
    last: int
    limit_kwh: float
    reward: float
    at_least: bool


class DemandResponse:
    """Eq. 32 forgets a request once it has begun. Here it stays, less the energy that is already metered."""

    def __init__(self, import_kwh: cp.Variable, horizon: Horizon, most_kw: float) -> None:
        self._import_kwh, self._horizon, self._most_kwh = import_kwh, horizon, most_kw * horizon.step_hours
        self._windows: list[_Window] = []
        self.met = cp.Variable((_SLOTS, 1), boolean=True, name="request_met")
        self._counted = cp.Parameter((_SLOTS, horizon.steps))
        self._relief, self._bound, self._reward, self._open = (cp.Parameter(_SLOTS) for _ in range(4))
        met = self.met[:, 0]
        self.terms = Terms(
            [
                self._counted @ import_kwh + cp.multiply(self._relief, met) <= self._bound,
                met <= self._open,
            ],  # Eq. 38
            cost=-self._reward @ met,  # Eq. 37
        )

    def update(self, observation: Observation) -> None:
        requests = sorted(observation.outlook.requests, key=lambda request: request.start)
        self._windows = [window for request in requests if (window := self._window(request, observation))][:_SLOTS]
        counted = np.zeros(self._counted.shape)
        relief, reward, is_open = np.zeros((3, _SLOTS))
        bound = np.ones(_SLOTS)
        for slot, window in enumerate(self._windows):
            reward[slot], is_open[slot] = window.reward, 1
            counted[slot, window.first : window.last] = -1 if window.at_least else 1
            if window.at_least:
                relief[slot], bound[slot] = window.limit_kwh * (1 + _MARGIN), 0
            else:
                bound[slot] = max(self._most_kwh * (window.last - window.first), window.limit_kwh)
                relief[slot] = bound[slot] - window.limit_kwh * (1 - _MARGIN)
        self._counted.value, self._relief.value, self._bound.value = counted, relief, bound
        self._reward.value, self._open.value = reward, is_open

    def commands(self, observation: Observation, step: int) -> Values:
        """Inside a request that the plan meets, the inverter is told how far the import may stray."""
        planned_kwh = self._import_kwh.value
        for window, met in zip(self._windows, self.met.value[:, 0], strict=False):
            if met > 0.5 and window.first <= step < window.last:
                spare_kwh = window.limit_kwh - planned_kwh[window.first : window.last].sum()
                limit_kw = np.maximum(planned_kwh[step] + spare_kwh, 0) / self._horizon.step_hours
                return {"grid_min_kw" if window.at_least else "grid_max_kw": limit_kw}
        return {}

    def _window(self, request: Request, observation: Observation) -> _Window | None:
        first, last = self._horizon.span(observation, request)
        if last <= 0 or first >= self._horizon.steps:
            return None
        metered_kwh = float(observation.history["grid_import"][first:].sum()) if first < 0 else 0.0
        if request.met_by(metered_kwh) == request.at_least:
            return None  # Already won, or already lost.
        first, inside = max(first, 0), min(last, self._horizon.steps)
        share = (inside - first) / (last - first)
        left_kwh = max(request.limit_kwh - metered_kwh, 0.0)
        return _Window(first, inside, left_kwh * share, request.reward * share, request.at_least)
