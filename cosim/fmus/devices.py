"""An FMU as a load, a source or a store of electricity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.fmus.link import Run
from cosim.fmus.ports import Flow, Port
from cosim.master.protocols import Signal, Values

# How far a store may depart from what is billed: this share of its capacity, and of what has passed through it.
_TOLERANCE = 0.02


class Metered:
    """A load or a source, which takes no commands."""

    inputs: tuple[Signal, ...] = ()

    def __init__(self, output: str, run: Run, power: Sequence[Flow]) -> None:
        self.outputs = (Signal(output, "kWh"),)
        self._run, self._power = run, power

    def start(self) -> Values:
        self._run.start({})
        return {self.outputs[0].name: np.zeros(())}

    def step(self, inputs: Values) -> Values:
        kwh = 0.0
        for _ in range(self._run.substeps):
            self._run.advance({})
            kwh += self._run.metered_kwh(self._power)
        return {self.outputs[0].name: np.asarray(max(kwh, 0.0))}

    def close(self) -> None:
        self._run.close()


@dataclass(frozen=True)
class Storage:
    """`command` is in kW, positive when charging, and `energy` in kWh."""

    command: Port
    energy: Port
    capacity_kwh: float
    charge_kw: float
    discharge_kw: float
    efficiency: float


class Store:
    """The bill counts the flow that the inverter sends, so a store that does something else is stopped."""

    def __init__(self, name: str, run: Run, storage: Storage, power: Sequence[Flow]) -> None:
        self.inputs = (Signal(f"{name}_flow_kwh", "kWh"),)
        self.outputs = tuple(Signal(f"{name}_{what}_kwh", "kWh") for what in ("energy", "room", "reserve"))
        self._name, self._run, self._storage, self._power = name, run, storage, power
        self._hours = run.hours * run.substeps

    def start(self) -> Values:
        self._run.start({self._storage.command.name: 0.0})
        self._unpaid_kwh = self._missed_kwh = self._passed_kwh = 0.0
        return self._state()

    def step(self, inputs: Values) -> Values:
        storage, run, flow_kwh = self._storage, self._run, float(inputs[self.inputs[0].name])
        before_kwh, taken_kwh = storage.energy.read(run.values), 0.0
        for _ in range(run.substeps):
            run.advance({storage.command.name: storage.command.written(flow_kwh / self._hours)})
            taken_kwh += run.kwh(self._power)
        gained_kwh = storage.energy.read(run.values) - before_kwh
        self._unpaid_kwh = max(self._unpaid_kwh + gained_kwh - flow_kwh, 0)
        self._missed_kwh += abs(taken_kwh - flow_kwh) * bool(self._power)
        self._passed_kwh += abs(flow_kwh)
        sent = f"The last step sent it {flow_kwh:.3g} kWh"
        keys = f"Check discharging_positive, capacity_kwh, the limits and the units in devices.{self._name}."
        if self._unpaid_kwh > _TOLERANCE * storage.capacity_kwh:
            found = f"{storage.energy.name} holds energy that was never sent. {sent}, and it gained {gained_kwh:.3g}."
            raise InputError(run.at(f"{found} {keys}"))
        if self._missed_kwh > _TOLERANCE * (storage.capacity_kwh + self._passed_kwh):
            raise InputError(run.at(f"it does not follow its command. {sent}, and it took {taken_kwh:.3g}. {keys}"))
        return self._state()

    def close(self) -> None:
        self._run.close()

    def _state(self) -> Values:
        storage = self._storage
        energy_kwh = storage.energy.read(self._run.values)
        if not -0.1 < energy_kwh / storage.capacity_kwh < 1.1:
            found = f"{storage.energy.name} gives {energy_kwh:.4g} kWh, but capacity_kwh is {storage.capacity_kwh:g}."
            raise InputError(self._run.at(f"{found} Check that, and the units, in devices.{self._name}."))
        room_kwh = min(storage.charge_kw * self._hours, (storage.capacity_kwh - energy_kwh) / storage.efficiency)
        reserve_kwh = min(storage.discharge_kw * self._hours, energy_kwh * storage.efficiency)
        values = energy_kwh, max(room_kwh, 0.0), max(reserve_kwh, 0.0)
        return {signal.name: np.asarray(value) for signal, value in zip(self.outputs, values, strict=True)}
