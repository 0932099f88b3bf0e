"""A freezer that can store cold (Zauner Eq. 2.8)."""

from collections.abc import Mapping
from math import exp
from typing import Any, ClassVar, Literal, Self

import cvxpy as cp
import numpy as np
from pydantic import Field, model_validator

from cosim.errors import IdentificationError
from cosim.master.protocols import Controller, Decision, Observation, Signal, Values
from cosim.models.device import Device, Role, Site
from cosim.models.planning import ELECTRICITY, Horizon, Terms, before

_RATED_C = -18.0
# What the evaporator and the condenser together add to the lift.
_APPROACH_K = 25.0


class Freezer(Device):
    """Its own thermostat overrides any command that would leave its limits. Left alone, it rests at `max_c`."""

    role: ClassVar[Role] = "load"
    step_order: ClassVar[int] = -2

    kind: Literal["freezer"] = "freezer"
    min_c: float = Field(-30.0, ge=-60)
    """The coldest that it may be."""
    max_c: float = Field(-10.0, le=8)
    """The warmest that it may be."""
    power_kw: float = Field(0.12, gt=0, le=1e3)
    """The most electricity that it draws."""
    cop: float = Field(1.5, gt=0, le=10)
    """At −18 °C. It falls as the inside gets colder."""
    loss_w_k: float = Field(1.2, gt=0, le=1e4)
    """The heat that leaks in, for each kelvin beneath `ambient_c`."""
    capacity_kj_k: float = Field(120.0, ge=1, le=1e7)
    """The heat capacity of its contents."""
    ambient_c: float = Field(20.0, ge=10, le=45)
    """Of the place where it stands."""

    @model_validator(mode="after")
    def _can_freeze(self) -> Self:
        if self.min_c > self.max_c - 1:
            raise ValueError("min_c must be at least 1 K below max_c")
        needed_kw = self.loss_w_k * (self.ambient_c - self.max_c) / 1000 / self.cop_at(self.max_c)
        if needed_kw >= self.power_kw:
            raise ValueError(f"power_kw is {self.power_kw:g}, but holding max_c takes {needed_kw:.3g} kW")
        return self

    @property
    def most_kw(self) -> float:
        return self.power_kw

    def cop_at(self, inside_c: float) -> float:
        return self.cop * (self.ambient_c - _RATED_C + _APPROACH_K) / (self.ambient_c - inside_c + _APPROACH_K)

    def simulator(self, name: str, site: Site) -> "_Simulator":
        return _Simulator(self, name, site.clock.step_hours)

    def experiment_controller(self, name: str, step_hours: float, seed: int) -> Controller:
        return _Bursts(name, self.power_kw, seed)

    def fit(self, name: str, rows: Values) -> Any:
        """Eq. 2.8's A and B, and a constant for the warmth around it."""
        inside_c, kwh = rows[f"{name}_c"], rows[f"{name}_kwh"]
        terms = np.column_stack([inside_c[:-1], kwh[1:], np.ones(len(kwh) - 1)])
        weights = np.linalg.lstsq(terms, inside_c[1:])[0]
        if weights[1] >= 0:
            raise IdentificationError(f"The fit of {name} says that electricity does not cool it.")
        return weights.tolist()

    def part(self, name: str, fitted: Any, horizon: Horizon) -> "_Part":
        return _Part(self, name, fitted, horizon)

    def restoring_kwh(self, name: str, rows: Values) -> float:
        first_c, last_c = rows[f"{name}_c"][[0, -1]].tolist()
        return float(self.capacity_kj_k / 3600 * (last_c - first_c) / self.cop_at((first_c + last_c) / 2))

    def summary_figures(self, name: str, rows: Values, step_hours: float) -> Mapping[str, float]:
        return {f"{name}_kwh": rows[f"{name}_kwh"][1:].sum(), f"{name}_warmest_c": rows[f"{name}_c"][1:].max()}


class _Simulator:
    def __init__(self, freezer: Freezer, name: str, step_hours: float) -> None:
        self._freezer, self._step_hours, self._inside_c = freezer, step_hours, freezer.max_c
        self.inputs = (Signal(f"{name}_kw", "kW", lower=0, upper=freezer.power_kw),)
        self.outputs = Signal(f"{name}_kwh", "kWh"), Signal(f"{name}_c", "degC")

    def start(self) -> Values:
        self._inside_c = self._freezer.max_c
        return self._state(0.0)

    def step(self, inputs: Values) -> Values:
        freezer = self._freezer
        leaked = 1 - exp(-3.6 * freezer.loss_w_k * self._step_hours / freezer.capacity_kj_k)
        idle_c = self._inside_c + leaked * (freezer.ambient_c - self._inside_c)
        k_per_kw = leaked * freezer.cop_at(self._inside_c) * 1000 / freezer.loss_w_k
        least_kw, most_kw = ((idle_c - limit_c) / k_per_kw for limit_c in (freezer.max_c, freezer.min_c))
        power_kw = min(max(float(inputs[self.inputs[0].name]), least_kw), most_kw, freezer.power_kw)
        self._inside_c = idle_c - k_per_kw * power_kw
        return self._state(power_kw * self._step_hours)

    def close(self) -> None:
        pass

    def _state(self, kwh: float) -> Values:
        return {self.outputs[0].name: np.asarray(kwh), self.outputs[1].name: np.asarray(self._inside_c)}


class _Bursts:
    """Mostly at rest, as in use, so that the fit is best near `max_c`."""

    def __init__(self, name: str, most_kw: float, seed: int) -> None:
        self._name, self._most_kw, self._random = name, most_kw, np.random.default_rng([seed, 1])

    def decide(self, observation: Observation) -> Decision:
        return Decision({f"{self._name}_kw": self._most_kw * (self._random.random() < 0.2)})


class _Part:
    def __init__(self, freezer: Freezer, name: str, fitted: list[float], horizon: Horizon) -> None:
        self._name, self._horizon, self._now_c = name, horizon, cp.Parameter()
        inside_c, outside_k, self._kwh = (horizon.shared(f"{name}_{what}") for what in ("c", "outside_k", "kwh"))
        kept, per_kwh, warming = fitted
        self.terms = Terms(
            [
                inside_c == kept * before(inside_c, self._now_c) + per_kwh * self._kwh + warming,  # Eq. 2.8
                inside_c + outside_k >= freezer.min_c,
                inside_c - outside_k <= freezer.max_c,
                outside_k >= 0,
                self._kwh >= 0,
                self._kwh <= freezer.power_kw * horizon.step_hours,
            ],
            discomfort=cp.sum(outside_k),
            draws={ELECTRICITY: self._kwh},
        )

    def update(self, observation: Observation) -> None:
        self._now_c.value = float(observation[f"{self._name}_c"])

    def commands(self, observation: Observation, step: int) -> Values:
        return {f"{self._name}_kw": self._kwh.value[step] / self._horizon.step_hours}
