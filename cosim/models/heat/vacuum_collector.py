"""A collector of vacuum tubes on a glycol loop, whose pump is on or off (Khakimova Eq. 8c)."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import ClassVar, Literal

from pydantic import Field

from cosim.master.protocols import Controller, Decision, Observation, Signal
from cosim.models.device import Knob
from cosim.models.heat.attached import Fixed, Wandering
from cosim.models.heat.collector import Collector
from cosim.models.heat.loop import Body, Loop
from cosim.models.heat.store import Celsius, HeatStore

# The efficiency curve of ISO 9806, with values typical of glass tubes.
_OPTICAL, _LOSS_W_M2K, _LOSS_W_M2K2 = 0.68, 1.5, 0.008
# The differential controller stops at this share of the difference at which it starts.
_STOP_SHARE = 1 / 3


class VacuumCollector(Collector, Loop):
    surroundings: ClassVar[str] = "outdoor_c"

    kind: Literal["vacuum_collector"] = "vacuum_collector"
    capacity_kj_k: float = Field(25.0, gt=0, le=1e7)
    """The heat capacity of its tubes and fluid."""
    pumped_w_k: float = Field(80.0, gt=0, le=1e6)
    """The heat that reaches the store for each kelvin of difference, with the pump on."""
    idle_w_k: float = Field(0.5, ge=0, le=1e6)
    """The same with the pump off."""
    min_c: Celsius = -20.0
    """A soft bound on its outlet, for MPC."""
    max_c: Celsius = 120.0
    """A soft bound on its outlet, for MPC."""

    @property
    def rule_knobs(self) -> Mapping[str, Knob]:
        return {"difference_k": Knob(6, 4, 0.5, 40)}

    def exchange(self, above_air_k: float, sun_w_m2: float) -> tuple[float, float]:
        area = self.area_m2 / 1000
        return area * _OPTICAL * sun_w_m2, area * (_LOSS_W_M2K + _LOSS_W_M2K2 * abs(above_air_k))

    def branch(self, name: str, store: HeatStore) -> Body:
        return _Tubes(name, self, store.max_c)

    def rule_controller(self, name: str, knobs: Mapping[str, float], step_hours: float) -> Controller:
        return Fixed({f"{name}_difference_k": knobs["difference_k"]})

    def experiment_controller(self, name: str, step_hours: float, seed: int) -> Controller:
        return _Experiment(name, self.store, Wandering(name, step_hours, seed))


class _Tubes(Body):
    """Given `{name}_difference_k`, a differential controller also runs the pump, and acts within the step."""

    def __init__(self, name: str, collector: VacuumCollector, store_max_c: float) -> None:
        self._difference, self._store_max_c = f"{name}_difference_k", store_max_c
        sun, difference = Signal(f"{name}_sun_w_m2", "W/m2"), Signal(self._difference, "K", lower=0, default=inf)
        super().__init__(name, collector, sun, difference)

    def start(self, store_c: float) -> None:
        super().start(store_c)
        self._called = False

    def running(self, given: Mapping[str, float], store_c: float) -> bool:
        needed_k = given[self._difference] * (_STOP_SHARE if self._called else 1)
        self._called = self._outlet_c - store_c > needed_k and store_c < self._store_max_c
        return self._called or super().running(given, store_c)


@dataclass(frozen=True)
class _Experiment:
    """The pump runs for whole steps: above a wandering difference, and now and then for no reason."""

    name: str
    store: str
    wandering: Wandering

    def decide(self, observation: Observation) -> Decision:
        above_k = observation[f"{self.name}_outlet_c"] - observation[f"{self.store}_c"]
        on = above_k > self.wandering.between(-10, 25) or self.wandering.random.random() < 0.06
        return Decision({f"{self.name}_pump": on, f"{self.name}_difference_k": inf})
