"""Electricity that cannot be moved: lights, cooking and the like (Zauner's p_user in Eq. 2.2)."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import cvxpy as cp
from pydantic import field_validator

from cosim.inputs.daily import daily
from cosim.master.playback import Playback
from cosim.master.protocols import Observation, Signal, Values
from cosim.models.base import Daily
from cosim.models.device import Device, Role, Site
from cosim.models.planning import ELECTRICITY, Horizon, Terms


class HouseholdLoad(Device):
    """It is known ahead. Its heat is part of the building's own gains."""

    role: ClassVar[Role] = "load"
    step_order: ClassVar[int] = -2

    kind: Literal["household_load"] = "household_load"
    power_kw: Daily = 0.35
    """One value, or values by time of day."""

    @field_validator("power_kw")
    @classmethod
    def _is_a_load(cls, power_kw: float | dict[str, float]) -> float | dict[str, float]:
        if not all(0 <= kw <= 1e5 for kw in _values(power_kw)):
            raise ValueError("a load is from 0 to 100,000 kW")
        return power_kw

    @property
    def most_kw(self) -> float:
        return max(_values(self.power_kw))

    def series(self, name: str, site: Site) -> Values:
        return {f"{name}_power_kw": daily(self.power_kw, site.clock)}

    def simulator(self, name: str, site: Site) -> Playback:
        used = Signal(f"{name}_kwh", "kWh")
        return Playback((used,), {used.name: daily(self.power_kw, site.clock) * site.clock.step_hours})

    def part(self, name: str, fitted: Any, horizon: Horizon) -> "_Part":
        return _Part(name, horizon)


def _values(power_kw: float | Mapping[str, float]) -> list[float]:
    return list(power_kw.values()) if isinstance(power_kw, Mapping) else [power_kw]


class _Part:
    def __init__(self, name: str, horizon: Horizon) -> None:
        self._name, self._horizon, self._kw = name, horizon, cp.Parameter(horizon.steps)
        self.terms = Terms(draws={ELECTRICITY: self._kw * horizon.step_hours})

    def update(self, observation: Observation) -> None:
        self._kw.value = self._horizon.ahead(observation, f"{self._name}_power_kw")

    def commands(self, observation: Observation, step: int) -> Values:
        return {}
