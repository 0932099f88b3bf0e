"""A switch that puts the whole load on the grid, or on PV and batteries (Khakimova Eq. 7 and 9)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar, Literal, Self

import cvxpy as cp
import numpy as np
from pydantic import PrivateAttr

from cosim.errors import InputError
from cosim.master.playback import Playback
from cosim.master.protocols import Controller, Decision, Observation, Signal, Simulator, Values
from cosim.models.battery import Battery
from cosim.models.device import Device, Knob, Role, Site
from cosim.models.household import HouseholdLoad
from cosim.models.lead_acid import LeadAcid
from cosim.models.planning import Horizon, Terms
from cosim.models.pv import Pv
from cosim.models.switched import Interval, Switched


class TransferSwitch(Device):
    """On the grid, PV only charges the batteries. Nothing is exported, and the grid never charges them."""

    role: ClassVar[Role] = "passive"

    kind: Literal["transfer_switch"] = "transfer_switch"

    _devices: Mapping[str, Device] = PrivateAttr(default_factory=dict)

    @property
    def rule_knobs(self) -> Mapping[str, Knob]:
        return {"resume_kwh": Knob(1, 1, 0, 1e4)}

    def joined(self, name: str, devices: Mapping[str, Device], call: Callable[..., Any]) -> Self:
        for other, device in devices.items():
            supplies = device.role in ("source", "store") and not isinstance(device, Pv | Battery | LeadAcid)
            if supplies or (isinstance(device, TransferSwitch) and other != name):
                raise InputError(
                    f"devices.{name}: must be the only switch, and feed from PV and batteries, not {other}."
                )
        joined = self.model_copy()
        joined._devices = devices
        if not joined._named("store"):
            raise InputError(f"devices.{name}: needs a device of kind 'lead_acid' or 'battery' to switch to.")
        return joined

    def _named(self, role: Role) -> list[str]:
        return [name for name, device in self._devices.items() if device.role == role]

    @property
    def _load_kw(self) -> Interval:
        loads = [self._devices[name] for name in self._named("load")]
        fixed = [load.power_kw for load in loads if isinstance(load, HouseholdLoad)]
        least_kw = sum(min(kw.values()) if isinstance(kw, dict) else kw for kw in fixed)
        return Interval(least_kw, sum(load.most_kw for load in loads))

    def simulator(self, name: str, site: Site) -> Simulator:
        return Playback((), {})

    def switchgear(self, name: str, inverter: Simulator, meters: Sequence[str]) -> Simulator:
        if len(meters) > len(self._named("load")):
            raise InputError(
                f"devices.{name}: cannot switch a building's own plant. It is for a house and its devices."
            )
        return _Switch(name, inverter, meters, self._named("store"))

    def part(self, name: str, fitted: Any, horizon: Horizon) -> "_Part":
        supplied = [horizon.shared(f"{source}_kwh") for source in self._named("source")]
        supplied += [
            horizon.shared(f"{store}_discharge_kwh") - horizon.shared(f"{store}_charge_kwh")
            for store in self._named("store")
        ]
        return _Part(name, sum(supplied), self._load_kw * horizon.step_hours, horizon)

    def rule_controller(self, name: str, knobs: Mapping[str, float], step_hours: float) -> Controller:
        return _BatteryFirst(name, self._named("store"), self._load_kw.high * step_hours / 2, knobs["resume_kwh"])


class _Switch:
    """What a flat battery cannot give comes from the grid, as when the inverter changes over by itself."""

    def __init__(self, name: str, inverter: Simulator, meters: Sequence[str], stores: Sequence[str]) -> None:
        self._inverter, self._meters, self._on_grid = inverter, meters, f"{name}_on_grid"
        self._overruled = {"grid_min_kw": 0.0, "grid_max_kw": inf, "export_price": -1.0}
        self._overruled |= {f"{store}_kw": -inf for store in stores}
        self.inputs = (*inverter.inputs, Signal(self._on_grid, "1", lower=0, upper=1, default=1))
        self.outputs = inverter.outputs

    def start(self) -> Values:
        return self._inverter.start()

    def step(self, inputs: Values) -> Values:
        given = dict(inputs) | {name: np.asarray(value) for name, value in self._overruled.items()}
        switched = self._meters if given.pop(self._on_grid) >= 0.5 else ()
        outputs = dict(self._inverter.step(given | {meter: np.zeros(()) for meter in switched}))
        return outputs | {"grid_import": outputs["grid_import"] + sum(inputs[meter] for meter in switched)}

    def close(self) -> None:
        self._inverter.close()


class _Part:
    def __init__(self, name: str, supplied_kwh: cp.Expression, load_kwh: Interval, horizon: Horizon) -> None:
        self._name, self._on_grid = name, cp.Variable(horizon.steps, boolean=True, name=f"{name}_on_grid")
        bought_kwh = horizon.shared("grid_import")
        switched = Switched(self._on_grid, bought_kwh + supplied_kwh)
        switched.bound(slice(None), load_kwh)
        constraints = [*switched.constraints, bought_kwh == switched.value, horizon.shared("grid_export") <= 0]  # Eq. 9
        self.terms = Terms(constraints, switched=True)

    def update(self, observation: Observation) -> None:
        pass

    def commands(self, observation: Observation, step: int) -> Values:
        return {f"{self._name}_on_grid": self._on_grid.value[step].round()}


@dataclass(frozen=True)
class _BatteryFirst:
    """To the grid when the batteries have `least_kwh` left, and back once they have `resume_kwh` more than that."""

    name: str
    stores: Sequence[str]
    least_kwh: float
    resume_kwh: float

    def decide(self, observation: Observation) -> Decision:
        left_kwh, signal = sum(observation[f"{store}_energy_kwh"] for store in self.stores), f"{self.name}_on_grid"
        return Decision({signal: left_kwh < self.least_kwh + self.resume_kwh * observation[signal]})
