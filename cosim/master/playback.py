"""Known series as a simulator: the sensors for weather, gains and prices."""

import numpy as np

from cosim.master.protocols import Signal, Values


class Playback:
    """Gives each row only once its step has been taken. The first row also stands for the time before it."""

    inputs: tuple[Signal, ...] = ()

    def __init__(self, outputs: tuple[Signal, ...], series: Values) -> None:
        self.outputs = outputs
        self._series = series
        self._steps = 0

    def start(self) -> Values:
        self._steps = 0
        return self._row()

    def step(self, inputs: Values) -> Values:
        row = self._row()
        self._steps += 1
        return row

    def close(self) -> None:
        pass

    def _row(self) -> Values:
        return {signal.name: np.array(self._series[signal.name][..., self._steps]) for signal in self.outputs}
