"""A comfort allowance: the mean violation that each zone may have, spent where it saves the most."""

import cvxpy as cp
import numpy as np

from cosim.inputs.clock import Array
from cosim.master.protocols import Observation, Values
from cosim.models.planning import Horizon, Terms, lagged

_DEEPEST_K = 1.0
_SAVED_HOURS = 24.0
# The solver needs some room between a variable's bounds.
_LEAST_K_STEPS = 1e-3
# Where electricity is free, the allowance is kept and not spent for nothing.
_TIE_BREAK_PER_K = 1e-6


class Allowance:
    """Each zone earns `mean_k` a step, from the controller's first, and pays for its measured violation.

    The plan may spend only what has been earned by then, so the mean since the start stays within `mean_k` wherever
    a run ends. A debt left by a model error is paid off first. `beyond_k` is how far a zone is let out of its band.

    With `on_setpoints` a zone pays for how far it was commanded out of its band, so that what its own control would
    have missed anyway is not counted.
    """

    def __init__(self, zones: int, horizon: Horizon, mean_k: float, on_setpoints: bool = False) -> None:
        self._charged = ("heating_setpoint_c", "cooling_setpoint_c") if on_setpoints else ("zone_temperature",) * 2
        self._horizon, self._mean_k = horizon, mean_k
        shape = zones, horizon.steps
        self.beyond_k, spent = cp.Variable(shape, name="beyond_k"), cp.Variable(shape, name="spent_k_steps")
        self._earned = cp.Parameter(shape)
        self._saved: Array = np.zeros(zones)
        self._rows_seen: int | None = None
        self.terms = Terms(
            [
                spent == lagged(spent, 1) + self.beyond_k,
                spent <= self._earned,
                self.beyond_k >= 0,
                self.beyond_k <= _DEEPEST_K,
            ],
            cost=_TIE_BREAK_PER_K * cp.sum(self.beyond_k),
        )

    def update(self, observation: Observation) -> None:
        rows = observation.history["zone_temperature"].shape[-1]
        # After a pause, as for another season, it starts afresh.
        if self._rows_seen is not None and (new := rows - self._rows_seen) <= self._horizon.steps:
            recent = {name: series[..., -new:] for name, series in observation.history.items()}
            lower_c, upper_c = (recent[name] for name in self._charged)
            # A set-point that was not commanded is NaN, and costs nothing.
            outside_k = np.fmax(np.fmax(recent["comfort_min"] - lower_c, upper_c - recent["comfort_max"]), 0)
            most = self._mean_k * _SAVED_HOURS / self._horizon.step_hours
            self._saved = np.clip(self._saved + (self._mean_k - outside_k).sum(axis=1), -most, most)
        else:
            self._saved = np.zeros_like(self._saved)
        self._rows_seen = rows
        earned = self._saved[:, None] + self._mean_k * np.arange(1, self._horizon.steps + 1)
        self._earned.value = np.maximum(earned, _LEAST_K_STEPS)

    def commands(self, observation: Observation, step: int) -> Values:
        return {}
