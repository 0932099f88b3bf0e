"""The one rule that balances electricity within a step, whichever controller is in charge (Bianchini Eq. 27)."""

from collections.abc import Sequence
from math import inf

import numpy as np

from cosim.master.protocols import Signal, Values


class Inverter:
    """Trims the stores' commands and the sources to the metered load.

    The stores depart from their commands only to hold the grid's power between `grid_min_kw` and
    `grid_max_kw`. What is then left of a surplus is exported, where that is allowed and pays, or else curtailed.
    The defaults give the paper's rule for its thermostat: store any surplus, and draw on the store before the grid.
    """

    def __init__(
        self,
        loads: Sequence[str],
        sources: Sequence[str],
        stores: Sequence[str],
        step_hours: float,
        export_limit_kw: float = 0.0,
    ) -> None:
        self._loads, self._sources, self._stores = loads, sources, stores
        self._step_hours, self._export_limit_kwh = step_hours, export_limit_kw * step_hours
        self.inputs = (
            *(Signal(load, "kWh") for load in loads),
            *(Signal(f"{source}_available_kwh", "kWh") for source in sources),
            *(Signal(f"{source}_limit_kw", "kW", lower=0, default=inf) for source in sources),
            *(Signal(f"{store}_{what}_kwh", "kWh") for store in stores for what in ("room", "reserve")),
            *(Signal(f"{store}_kw", "kW", default=-inf) for store in stores),
            Signal("export_price", "per kWh"),
            Signal("grid_min_kw", "kW", lower=-export_limit_kw),
            Signal("grid_max_kw", "kW", lower=0, default=inf),
        )
        self.outputs = (
            Signal("grid_import", "kWh"),
            Signal("grid_export", "kWh"),
            *(Signal(f"{source}_kwh", "kWh") for source in sources),
            *(Signal(f"{store}_flow_kwh", "kWh") for store in stores),
        )

    def start(self) -> Values:
        return {signal.name: np.zeros(()) for signal in self.outputs}

    def step(self, inputs: Values) -> Values:
        given = {name: float(value) for name, value in inputs.items()}
        least_kwh, most_kwh = (given[name] * self._step_hours for name in ("grid_min_kw", "grid_max_kw"))
        limits = [(-given[f"{store}_reserve_kwh"], given[f"{store}_room_kwh"]) for store in self._stores]
        flows = [
            _within(given[f"{store}_kw"] * self._step_hours, *limit)
            for store, limit in zip(self._stores, limits, strict=True)
        ]
        available = [
            min(given[f"{source}_available_kwh"], given[f"{source}_limit_kw"] * self._step_hours)
            for source in self._sources
        ]
        net_kwh = sum(given[load] for load in self._loads) + sum(flows) - sum(available)

        # Every store gives up its command before any reverses, so that none is emptied into another.
        for reverse in (False, True):
            for index, (low, high) in enumerate(limits):
                flow = flows[index]
                reach = (low, high) if reverse else (min(flow, 0), max(flow, 0))
                flows[index] = _within(flow + _within(net_kwh, least_kwh, most_kwh) - net_kwh, *reach)
                net_kwh += flows[index] - flow

        exports = least_kwh <= 0 and given["export_price"] >= 0
        floor_kwh = -self._export_limit_kwh if exports else least_kwh
        curtailed_kwh = _within(floor_kwh - net_kwh, 0, sum(available))
        net_kwh = round(net_kwh + curtailed_kwh, 12)
        share = 1 - curtailed_kwh / sum(available) if curtailed_kwh else 1.0
        values = max(net_kwh, 0.0), max(-net_kwh, 0.0), *(share * kwh for kwh in available), *flows
        return {signal.name: np.asarray(value) for signal, value in zip(self.outputs, values, strict=True)}

    def close(self) -> None:
        pass


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
