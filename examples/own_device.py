"""A device from outside the package: a load that is always on, and that the MPC plans for.

With this folder on the import path, a study names it so:

    [devices.servers]
    kind = "own_device:SteadyLoad"
    power_kw = 2
"""

from typing import Any, ClassVar

import cvxpy as cp
import numpy as np

import cosim


class SteadyLoad(cosim.Device):
    role: ClassVar = "load"

    power_kw: float

    @property
    def most_kw(self) -> float:
        return self.power_kw

    def simulator(self, name: str, site: Any) -> "Meter":
        return Meter(name, self.power_kw * site.clock.step_hours)

    def part(self, name: str, fitted: Any, horizon: Any) -> "Plan":
        return Plan(np.full(horizon.steps, self.power_kw * horizon.step_hours))


class Meter:
    inputs = ()

    def __init__(self, name: str, energy_kwh: float) -> None:
        self.outputs = (cosim.Signal(f"{name}_kwh", "kWh"),)
        self._values = {f"{name}_kwh": np.array(energy_kwh)}

    def start(self) -> dict[str, np.ndarray]:
        return self._values

    def step(self, inputs: Any) -> dict[str, np.ndarray]:
        return self._values

    def close(self) -> None:
        pass


class Plan:
    def __init__(self, energy_kwh: np.ndarray) -> None:
        self.terms = cosim.Terms(draws={"electricity_kwh": cp.Constant(energy_kwh)})

    def update(self, observation: cosim.Observation) -> None:
        pass

    def commands(self, observation: cosim.Observation, step: int) -> dict[str, float]:
        return {}
