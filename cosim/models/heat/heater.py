"""An electric heater in a store. Its power is the mean of a duty cycle (Khakimova's u_res; Serale Eq. 2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, Literal

import cvxpy as cp
from pydantic import Field

from cosim.master.protocols import Controller, Decision, Observation, Signal, Values
from cosim.models.device import Knob
from cosim.models.heat.attached import Attached, Fixed, Planned, Reach, Wandering
from cosim.models.heat.store import HeatStore
from cosim.models.planning import ELECTRICITY, Terms
from cosim.models.switched import Interval

_EXPERIMENT_K = 20.0


class Heater(Attached):
    kind: Literal["heater"] = "heater"
    power_kw: float = Field(2.0, gt=0, le=1e5)
    """At full duty. All of it becomes heat in the store."""

    @property
    def most_kw(self) -> float:
        return self.power_kw

    @property
    def rule_knobs(self) -> Mapping[str, Knob]:
        store = self._store
        return {"thermostat_c": Knob(store.initial_c, 8, store.min_c, store.max_c) if store else Knob(0, 1, 0, 0)}

    def branch(self, name: str, store: HeatStore) -> "_Element":
        return _Element(name, self.power_kw, store)

    def leg(self, name: str, fitted: Any, planned: Planned) -> "_Leg":
        return _Leg(name, self.power_kw, planned)

    def rule_controller(self, name: str, knobs: Mapping[str, float], step_hours: float) -> Controller:
        return Fixed({f"{name}_kw": self.power_kw, f"{name}_thermostat_c": knobs["thermostat_c"]})

    def experiment_controller(self, name: str, step_hours: float, seed: int) -> Controller:
        return _Experiment(name, self.rule_knobs["thermostat_c"].guess, Wandering(name, step_hours, seed))


class _Element:
    """Its thermostat acts within the step."""

    flows = "heat_kw", "kw"
    kw_per_k = 0.0

    def __init__(self, name: str, power_kw: float, store: HeatStore) -> None:
        self._energy_kwh, self._max_c = store.in_kwh(store.enthalpy), store.max_c
        self.inputs = (
            Signal(f"{name}_kw", "kW", lower=0, upper=power_kw),
            Signal(f"{name}_thermostat_c", "degC", default=inf),
        )

    def start(self, store_c: float) -> None:
        pass

    def advance(self, given: Mapping[str, float], store_c: float, hours: float) -> tuple[float, float]:
        power_kw, stop_c = given[self.inputs[0].name], min(given[self.inputs[1].name], self._max_c)
        if store_c >= stop_c or not power_kw:
            return 0.0, 0.0
        power_kw = min(power_kw, float(self._energy_kwh(stop_c) - self._energy_kwh(store_c)) / hours)
        return power_kw, power_kw

    def state(self) -> Mapping[str, float]:
        return {}


class _Leg:
    def __init__(self, name: str, power_kw: float, planned: Planned) -> None:
        self._name, self._power_kw = name, power_kw
        self.heat_kw = heat_kw = cp.Variable(planned.horizon.steps, name=f"{name}_kw")
        draws = {ELECTRICITY: planned.horizon.step_hours * heat_kw}
        self.terms = Terms([heat_kw >= 0, heat_kw <= power_kw], draws=draws)  # Eq. 2, Eq. 15

    def update(self, observation: Observation) -> None:
        pass

    def reach(self, reach: Reach) -> Interval:
        return Interval(0, self._power_kw)

    def commands(self, observation: Observation, step: int) -> Values:
        return {f"{self._name}_kw": self.heat_kw.value[step]}


@dataclass(frozen=True)
class _Experiment:
    name: str
    usual_c: float
    wandering: Wandering

    def decide(self, observation: Observation) -> Decision:
        thermostat_c = self.usual_c + self.wandering.between(-_EXPERIMENT_K, _EXPERIMENT_K)
        return Decision({f"{self.name}_thermostat_c": thermostat_c})
