"""Comfort, cost and grid energy weighed against each other (Zauner Eq. 5.1b and section 5.3)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, NamedTuple, Self

import cvxpy as cp
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from cosim.master.protocols import Observation, Values
from cosim.models.base import Parameters
from cosim.models.planning import Horizon, Part, Terms

# In a corner, each of the other two goals keeps this weight, which settles what the first leaves open.
_OTHERS = 0.01
# What makes comfort commensurate: an hour at 1 K from the reference counts like the electricity that keeps a house
# 1 K warmer for that hour, taken as 1.5 W/m²K at a COP of 3.7.
_KWH_PER_M2_K2_HOUR = 1.5e-3 / 3.7

PRESETS = {
    "comf": {"comfort": 1},
    "cost": {"cost": 1},
    "eco": {"eco": 1},
    "center": {"comfort": 1, "cost": 1, "eco": 1},
}


class Weights(NamedTuple):
    """Q and S of Eq. 5.1b, each over S + P."""

    comfort: float
    money: float


class Shares(Parameters):
    """A point in the triangle. Only the ratios count."""

    comfort: float = Field(0.0, ge=0, le=1e6)
    """The share of keeping the rooms at `building.reference_c`."""
    cost: float = Field(0.0, ge=0, le=1e6)
    """The share of a low bill."""
    eco: float = Field(0.0, ge=0, le=1e6)
    """The share of buying little energy."""

    @model_validator(mode="after")
    def _is_a_point(self) -> Self:
        if not self.comfort + self.cost + self.eco:
            raise ValueError("at least one of comfort, cost and eco must be above 0")
        return self

    @property
    def barycentric(self) -> dict[str, float]:
        shares = self.model_dump()
        return {goal: share / sum(shares.values()) for goal, share in shares.items()}

    @property
    def weights(self) -> Weights:
        comfort, cost, eco = (share + _OTHERS * (1 - share) for share in self.barycentric.values())
        return Weights(comfort / (cost + eco), cost / (cost + eco))


def _preset(given: Any) -> Any:
    if isinstance(given, dict | Shares):
        return given
    if isinstance(given, str) and given in PRESETS:
        return PRESETS[given]
    names = ", ".join(map(repr, PRESETS))
    raise ValueError(f"it takes {names}, or three shares such as {{ comfort = 0.5, cost = 0.3, eco = 0.2 }}")


Preference = Annotated[Shares, BeforeValidator(_preset)]


class Tracking:
    """The first term of Eq. 5.1b."""

    def __init__(self, weights: Weights, floor_area_m2: float, horizon: Horizon) -> None:
        self._horizon, self._kwh = horizon, weights.comfort * _KWH_PER_M2_K2_HOUR * floor_area_m2 * horizon.step_hours
        self._reference_c, self._per_k2 = cp.Parameter(horizon.steps), cp.Parameter(nonneg=True)
        error_k = horizon.shared("tracking_error_k")
        self.terms = Terms([error_k == self._reference_c - horizon.shared("room_c")], squares=[(self._per_k2, error_k)])

    def update(self, observation: Observation) -> None:
        self._reference_c.value = self._horizon.ahead(observation, "reference_c")
        self._per_k2.value = self._kwh * self._horizon.mean_price(observation)

    def commands(self, observation: Observation, step: int) -> Values:
        return {}


class Weighted:
    """A part that sees the last two terms of Eq. 5.1b as its prices, and so values its stores by them too.

    P counts every kWh that is bought at the horizon's mean price.
    """

    def __init__(self, part: Part, weights: Weights, horizon: Horizon) -> None:
        self._part, self._money, self._horizon, self.terms = part, weights.money, horizon, part.terms

    def update(self, observation: Observation) -> None:
        self._part.update(self._seen(observation))

    def commands(self, observation: Observation, step: int) -> Mapping[str, ArrayLike]:
        return self._part.commands(self._seen(observation), step)

    def _seen(self, observation: Observation) -> Observation:
        series, money = dict(observation.outlook.series), self._money
        series["price"] = money * series["price"] + (1 - money) * self._horizon.mean_price(observation)
        series["export_price"] = money * series["export_price"]
        requests = tuple(replace(request, reward=money * request.reward) for request in observation.outlook.requests)
        return replace(observation, outlook=replace(observation.outlook, series=series, requests=requests))
