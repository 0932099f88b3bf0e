"""A price on discomfort, for problems that weigh it against cost and do not put it first."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from cosim.master.protocols import Observation, Values
from cosim.models.planning import Horizon, Part, Terms

# Keeps comfort worth something where electricity is free.
_LEAST_PRICE = 1e-3


class Penalty:
    """A kelvin outside a soft bound for one step costs as much as `kwh_per_k` of electricity at the mean price."""

    def __init__(self, parts: Sequence[Part], horizon: Horizon, kwh_per_k: float) -> None:
        self._horizon, self._kwh_per_k, self._per_k = horizon, kwh_per_k, cp.Parameter(nonneg=True)
        self.terms = Terms(cost=self._per_k * sum((part.terms.discomfort for part in parts), cp.Constant(0)))

    def update(self, observation: Observation) -> None:
        price = float(np.abs(self._horizon.ahead(observation, "price")).mean())
        self._per_k.value = self._kwh_per_k * max(price, _LEAST_PRICE)

    def commands(self, observation: Observation, step: int) -> Values:
        return {}
