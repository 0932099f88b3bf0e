"""A heat store and its branches, simulated together in sub-steps. Its state is energy, so the balance closes."""

from collections.abc import Mapping
from math import ceil

import numpy as np

from cosim.master.protocols import Signal, Values
from cosim.models.heat.attached import Branch
from cosim.models.switched import Curve

_SUB_STEP_HOURS = 1 / 60
INTO_STORE = ("heat_kw", "pump_heat_kw")
_UNITS = {"kw": "kW", "kwh": "kWh", "c": "degC", "h": "l/h"}
# No sensor gives these.
_HIDDEN = ("energy_kwh", "loss_kw", "gain_kw")


class Circuit:
    """`ambient` is a temperature, or the signal that has it. What is lost to `room_c` heats the rooms."""

    def __init__(
        self,
        name: str,
        energy_kwh: Curve,
        initial_c: float,
        loss_kw_k: float,
        ambient: str | float,
        branches: Mapping[str, Branch],
        step_hours: float,
    ) -> None:
        self._name, self._branches, self._step_hours = name, branches, step_hours
        self._temperature_c, self._initial_kwh = energy_kwh.inverse, float(energy_kwh(initial_c))
        self._loss_kw_k, self._ambient = loss_kw_k, ambient
        quickest_hours = energy_kwh.slopes.min() / (loss_kw_k + sum(b.kw_per_k for b in branches.values()) + 1e-9)
        self._sub_steps = ceil(step_hours / min(_SUB_STEP_HOURS, quickest_hours / 2) - 1e-9)
        inputs = [signal for branch in branches.values() for signal in branch.inputs]
        inputs += [Signal(ambient, "degC")] if isinstance(ambient, str) else []
        self.inputs = tuple({signal.name: signal for signal in inputs}.values())
        self.outputs = tuple(
            Signal(key, _UNITS.get(key.rpartition("_")[2], "1"), measured=not key.endswith(_HIDDEN))
            for key in self.start()
        )

    def start(self) -> Values:
        self._energy_kwh = self._initial_kwh
        for branch in self._branches.values():
            branch.start(float(self._temperature_c(self._energy_kwh)))
        return self._values([[0.0] * len(branch.flows) for branch in self._branches.values()], 0.0)

    def step(self, inputs: Values) -> Values:
        given, hours = {name: float(value) for name, value in inputs.items()}, self._step_hours / self._sub_steps
        ambient_c = given[self._ambient] if isinstance(self._ambient, str) else self._ambient
        branches = list(self._branches.values())
        entering = [[i for i, key in enumerate(branch.flows) if key in INTO_STORE] for branch in branches]
        rows, losses_kw = [], []
        for _ in range(self._sub_steps):
            store_c = float(self._temperature_c(self._energy_kwh))
            rows.append([branch.advance(given, store_c, hours) for branch in branches])
            losses_kw.append(self._loss_kw_k * (store_c - ambient_c))
            heat_kw = sum(flows[i] for flows, places in zip(rows[-1], entering, strict=True) for i in places)
            self._energy_kwh += hours * (heat_kw - losses_kw[-1])
        means = [np.mean(flows, axis=0).tolist() for flows in zip(*rows, strict=True)]
        return self._values(means, float(np.mean(losses_kw)))

    def close(self) -> None:
        pass

    def _values(self, means: list[list[float]], loss_kw: float) -> Values:
        own = {"c": self._temperature_c(self._energy_kwh), "energy_kwh": self._energy_kwh, "loss_kw": loss_kw}
        own |= {"emitted_kw": loss_kw} if self._ambient == "room_c" else {}
        values = {f"{self._name}_{key}": value for key, value in own.items()}
        for (name, branch), flows in zip(self._branches.items(), means, strict=True):
            results = dict(zip(branch.flows, flows, strict=True)) | dict(branch.state())
            if "kw" in results:
                results["kwh"] = results.pop("kw") * self._step_hours
            values |= {f"{name}_{key}": value for key, value in results.items()}
        return {key: np.asarray(value) for key, value in values.items()}
