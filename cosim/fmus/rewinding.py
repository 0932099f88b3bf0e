"""One EnergyPlus for many runs that begin alike."""

import os
from copy import deepcopy

import numpy as np

from cosim.errors import SimulationError
from cosim.fmus.driver import EnergyPlus, signals
from cosim.idf.model import EnergyPlusModel
from cosim.master.protocols import Values


class Rewinding:
    """A simulator that can be started again and again, and simulates its first `shared_steps` only once.

    Every run must give the same inputs during those steps. Where there is no `fork`, each run starts afresh.
    """

    def __init__(self, model: EnergyPlusModel, shared_steps: int) -> None:
        self.inputs, self.outputs = signals(model)
        self._model = model
        self._shared_steps = shared_steps
        self._engine: EnergyPlus | None = None
        self._first: Values = {}
        self._shared: list[tuple[Values, Values]] = []
        self._marked = False
        self._steps = 0

    def start(self) -> Values:
        self._steps = 0
        if self._engine and self._marked:
            self._engine.rewind()
        else:
            self.release()
            self._engine = EnergyPlus(self._model)
            self._first = self._engine.start()
        return self._first

    def step(self, inputs: Values) -> Values:
        assert self._engine is not None
        self._steps += 1
        if self._steps > self._shared_steps:
            try:
                return self._engine.step(inputs)
            except BaseException:
                self._marked = False  # The marked state went with the process, so the next run starts afresh.
                raise
        if self._marked:
            known, outputs = self._shared[self._steps - 1]
            if not all(np.array_equal(value, known[name], equal_nan=True) for name, value in inputs.items()):
                raise SimulationError(f"Step {self._steps} differs from the first run's, which it must share.")
            return outputs
        outputs = self._engine.step(inputs)
        self._shared.append((deepcopy(inputs), outputs))
        if self._steps == self._shared_steps and hasattr(os, "fork"):
            self._engine.mark()
            self._marked = True
        return outputs

    def close(self) -> None:
        """EnergyPlus stays up for the next run, until `release`."""

    def release(self) -> None:
        if self._engine:
            self._engine.close()
        self._engine, self._shared, self._marked = None, [], False
