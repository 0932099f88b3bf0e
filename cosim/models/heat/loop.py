"""A pumped loop between a store and one body of fluid: the vacuum collector, or the radiator."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from cosim.master.protocols import Signal, Values
from cosim.models.heat.attached import Attached, Planned
from cosim.models.heat.loop_plan import LoopModel, LoopPlan, fit_loop
from cosim.models.heat.store import Celsius


class Loop(Attached):
    surroundings: ClassVar[str]
    """The signal of the air around it."""

    capacity_kj_k: float
    pump_w: float = Field(300.0, ge=0, le=1e6)
    """While it runs. The pump is cooled by the fluid, so this ends as heat in the store."""
    pumped_w_k: float
    idle_w_k: float
    min_c: Celsius
    max_c: Celsius

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.idle_w_k >= self.pumped_w_k:
            raise ValueError("pumped_w_k must be above idle_w_k")
        if self.min_c >= self.max_c:
            raise ValueError("max_c must be above min_c")
        return self

    @property
    def most_kw(self) -> float:
        return self.pump_w / 1000

    @abstractmethod
    def exchange(self, above_air_k: float, sun_w_m2: float) -> tuple[float, float]:
        """The kW that it gets from the sun, and the kW/K that it loses to the air."""

    def fit_leg(self, name: str, rows: Values) -> Any:
        return fit_loop(name, self, rows).model_dump()

    def leg(self, name: str, fitted: Any, planned: Planned) -> LoopPlan:
        return LoopPlan(name, self, LoopModel(**fitted), planned)


class Body:
    """Its fluid is at one temperature, that of the outlet. Each sub-step is implicit in it, and so always stable."""

    def __init__(self, name: str, loop: Loop, *more: Signal) -> None:
        self._loop, self._pump, self._sun, self._outlet_c = loop, f"{name}_pump", f"{name}_sun_w_m2", 0.0
        self.inputs = (Signal(self._pump, "1", lower=0, upper=1), Signal(loop.surroundings, "degC"), *more)
        self.flows = "heat_kw", "pump_heat_kw", "kw", "running", "emitted_kw" if loop.heats_rooms else "gain_kw"
        self.kw_per_k = loop.pumped_w_k / 1000

    def start(self, store_c: float) -> None:
        self._outlet_c = 20.0

    def running(self, given: Mapping[str, float], store_c: float) -> bool:
        return given[self._pump] >= 0.5

    def advance(self, given: Mapping[str, float], store_c: float, hours: float) -> tuple[float, ...]:
        loop, on = self._loop, self.running(given, store_c)
        air_c, held_kw_k = given[loop.surroundings], loop.capacity_kj_k / 3600 / hours
        sun_kw, air_kw_k = loop.exchange(self._outlet_c - air_c, given.get(self._sun, 0.0))
        store_kw_k = (loop.pumped_w_k if on else loop.idle_w_k) / 1000
        pulled_kw = held_kw_k * self._outlet_c + air_kw_k * air_c + store_kw_k * store_c + sun_kw
        self._outlet_c = outlet_c = pulled_kw / (held_kw_k + air_kw_k + store_kw_k)
        gain_kw, pump_kw = sun_kw + air_kw_k * (air_c - outlet_c), on * loop.most_kw
        return store_kw_k * (outlet_c - store_c), pump_kw, pump_kw, on, -gain_kw if loop.heats_rooms else gain_kw

    def state(self) -> Mapping[str, float]:
        return {"outlet_c": self._outlet_c}
