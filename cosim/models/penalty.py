"""A price on discomfort, for problems that weigh it against cost and do not put it first."""

from collections.abc import Sequence

import cvxpy as cp

from cosim.master.protocols import Observation, Values
from cosim.models.planning import Horizon, Part, Terms


class Penalty:
    """A kelvin outside a soft bound for one step costs as much as `kwh_per_k` of electricity at the mean price."""

    def __init__(self, parts: Sequence[Part], horizon: Horizon, kwh_per_k: float) -> None:
        self._horizon, self._kwh_per_k, self._per_k = horizon, kwh_per_k, cp.Parameter(nonneg=True)
        self.terms = Terms(cost=self._per_k * sum((part.terms.discomfort for part in parts), cp.Constant(0)))

    def update(self, observation: Observation) -> None:
        self._per_k.value = self._kwh_per_k * self._horizon.mean_price(observation)

    def commands(self, observation: Observation, step: int) -> Values:
        return {}
