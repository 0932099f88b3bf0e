"""A leaky store of cold on a chiller's circuit (Ioli, section II)."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, Self

import cvxpy as cp
import numpy as np
from pydantic import Field, PrivateAttr

from cosim.master.protocols import Observation, Signal, Values
from cosim.models.chiller import Chiller
from cosim.models.cooling import COLD
from cosim.models.device import Device, Role, Site
from cosim.models.planning import Horizon, Terms, before


class ColdStore(Device):
    """It starts empty. Controllers command `{name}_kw`, positive when charging, so the paper's s has the other sign."""

    role: ClassVar[Role] = "passive"

    kind: Literal["cold_store"] = "cold_store"
    capacity_kwh: float = Field(200.0, gt=0, le=1e7)
    """Of cooling."""
    power_kw: float = Field(40.0, gt=0, le=1e6)
    """The most cooling that it can take or give."""
    loss_per_hour: float = Field(0.01, ge=0, le=0.5)
    """The share of its charge that leaks away in an hour."""

    _chiller: Chiller = PrivateAttr(Chiller())

    @property
    def _kwh_per_kwh(self) -> float:
        """The electricity for a kWh of cold, at half load."""
        return float(self._chiller.electricity_kw(half_kw := self._chiller.capacity_kw / 2) / half_kw)

    def stored(self, energy_kwh: Any, charging_kw: Any, step_hours: float) -> Any:
        """S(k+1) = α S(k) - s(k), on numbers or on CVXPY expressions."""
        return (1 - self.loss_per_hour) ** step_hours * energy_kwh + step_hours * charging_kw

    def joined(self, name: str, devices: Mapping[str, Device], call: Callable[..., Any]) -> Self:
        joined = self.model_copy()
        joined._chiller = next(device for device in devices.values() if isinstance(device, Chiller))
        return joined

    def simulator(self, name: str, site: Site) -> "_Simulator":
        return _Simulator(self, name, self._chiller.capacity_kw, site.clock.step_hours)

    def part(self, name: str, fitted: Any, horizon: Horizon) -> "_Part":
        return _Part(self, name, horizon, self._kwh_per_kwh)

    def restoring_kwh(self, name: str, rows: Values) -> float:
        return float(rows[f"{name}_energy_kwh"][0] - rows[f"{name}_energy_kwh"][-1]) * self._kwh_per_kwh

    def summary_figures(self, name: str, rows: Values, step_hours: float) -> Mapping[str, float]:
        return {f"{name}_final_kwh": float(rows[f"{name}_energy_kwh"][-1])}


class _Simulator:
    """A command is trimmed to the store's limits, to the zones' load, and to what the chiller has to spare."""

    def __init__(self, store: ColdStore, name: str, chiller_kw: float, step_hours: float) -> None:
        self._store, self._name, self._chiller_kw, self._step_hours = store, name, chiller_kw, step_hours
        self._energy_kwh = 0.0
        self.inputs = (Signal("zone_heat_kw", "kW"), Signal(f"{name}_kw", "kW"))
        self.outputs = (Signal(f"{name}_energy_kwh", "kWh"), Signal(f"{name}_flow_kw", "kW"))

    def start(self) -> Values:
        self._energy_kwh = 0.0
        return {signal.name: np.zeros(()) for signal in self.outputs}

    def step(self, inputs: Values) -> Values:
        store, hours, load_kw = self._store, self._step_hours, max(-float(inputs["zone_heat_kw"].sum()), 0.0)
        left_kwh = store.stored(self._energy_kwh, 0.0, hours)
        most_kw = min(store.power_kw, (store.capacity_kwh - left_kwh) / hours, max(self._chiller_kw - load_kw, 0.0))
        least_kw = -min(store.power_kw, left_kwh / hours, load_kw)
        flow_kw = min(max(float(inputs[f"{self._name}_kw"]), least_kw), most_kw)
        self._energy_kwh = max(store.stored(self._energy_kwh, flow_kw, hours), 0.0)  # Only rounding is cut here.
        return {self.outputs[0].name: np.asarray(self._energy_kwh), self.outputs[1].name: np.asarray(flow_kw)}

    def close(self) -> None:
        pass


class _Part:
    def __init__(self, store: ColdStore, name: str, horizon: Horizon, kwh_per_kwh: float) -> None:
        self._store, self._name, self._horizon, self._kwh_per_kwh = store, name, horizon, kwh_per_kwh
        energy_kwh, self._flow_kw = horizon.shared(f"{name}_energy_kwh"), horizon.shared(f"{name}_flow_kw")
        self._now_kwh, self._worth = cp.Parameter(), cp.Parameter()
        self.terms = Terms(
            [
                energy_kwh == store.stored(before(energy_kwh, self._now_kwh), self._flow_kw, horizon.step_hours),
                energy_kwh >= 0,
                energy_kwh <= store.capacity_kwh,
                self._flow_kw >= -store.power_kw,
                self._flow_kw <= store.power_kw,
            ],
            cost=-self._worth * energy_kwh[-1],
            draws={COLD: self._flow_kw},
        )

    def update(self, observation: Observation) -> None:
        self._now_kwh.value = float(np.clip(observation[f"{self._name}_energy_kwh"], 0, self._store.capacity_kwh))
        self._worth.value = self._horizon.terminal_price(observation) * self._kwh_per_kwh

    def commands(self, observation: Observation, step: int) -> Values:
        assert self._flow_kw.value is not None
        return {f"{self._name}_kw": self._flow_kw.value[step]}
