"""What a load that can be shed may draw, if the grid's limit is to hold."""

from collections.abc import Sequence

import numpy as np

from cosim.master.protocols import Signal, Values
from cosim.models.grid_limits import CEILING, UNLIMITED_KW


class Headroom:
    """All that the grid, the sources and the stores can give, less the `others` loads.

    It steps just before its load, so that whatever steps later counts with its last step's value.
    """

    def __init__(
        self,
        name: str,
        others: Sequence[str],
        sources: Sequence[str],
        stores: Sequence[str],
        step_hours: float,
        limited: bool,
    ) -> None:
        self._others, self._step_hours, self._limited = others, step_hours, limited
        self._supplies = [*(f"{name}_available_kwh" for name in sources), *(f"{name}_reserve_kwh" for name in stores)]
        self.outputs = (Signal(f"{name}_allowed_kwh", "kWh", measured=False),)
        given = (*(Signal(name, "kWh") for name in (*others, *self._supplies)), Signal(CEILING, "kW"))
        self.inputs = given if limited else ()

    def start(self) -> Values:
        return {self.outputs[0].name: np.asarray(UNLIMITED_KW * self._step_hours)}

    def step(self, inputs: Values) -> Values:
        if not self._limited:
            return self.start()
        spare_kwh = sum(inputs[name] for name in self._supplies) - sum(inputs[name] for name in self._others)
        return {self.outputs[0].name: np.asarray(np.maximum(inputs[CEILING] * self._step_hours + spare_kwh, 0))}

    def close(self) -> None:
        pass
