"""A junction: one signal that is the sum of others."""

from collections.abc import Sequence

import numpy as np

from cosim.master.protocols import Signal, Values


class Total:
    def __init__(self, output: Signal, names: Sequence[str]) -> None:
        self.inputs, self.outputs = tuple(Signal(name, output.unit) for name in names), (output,)

    def start(self) -> Values:
        return self.step({})

    def step(self, inputs: Values) -> Values:
        return {self.outputs[0].name: np.asarray(sum(inputs.values(), 0.0))}

    def close(self) -> None:
        pass
