"""The one rule that balances electricity within a step, whichever controller is in charge (Bianchini Eq. 27)."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from cosim.master.protocols import Signal, Values
from cosim.models.grid_limits import SERIES

_ROUNDING_KWH = 1e-9


class _Balance(NamedTuple):
    net_kwh: float
    used: list[float]
    flows: list[float]


class Inverter:
    """Trims the stores' commands and the sources to the metered load.

    The stores depart from their commands only to hold the grid's power between `grid_min_kw` and
    `grid_max_kw`. What is then left of a surplus is exported, where that is allowed and pays, or else curtailed.
    The defaults give the paper's rule for its thermostat: store any surplus, and draw on the store before the grid.

    A source that would run below its share in `least_shares` is switched off. Where the grid is `limited`, its
    limits go before every command, and the stores in `backups` give their last energy to hold the import.
    What still cannot be held is metered as `grid_breach_kwh`.
    """

    def __init__(
        self,
        loads: Sequence[str],
        sources: Sequence[str],
        stores: Sequence[str],
        step_hours: float,
        export_limit_kw: float = 0.0,
        least_shares: Mapping[str, float] | None = None,
        limited: bool = False,
        backups: Sequence[str] = (),
    ) -> None:
        self._loads, self._sources, self._stores = loads, sources, stores
        self._step_hours, self._export_limit_kwh = step_hours, export_limit_kw * step_hours
        self._least_shares = [(least_shares or {}).get(source, 0.0) for source in sources]
        self._limited, self._backups = limited, backups
        self.inputs = (
            *(Signal(load, "kWh") for load in loads),
            *(Signal(f"{source}_available_kwh", "kWh") for source in sources),
            *(Signal(f"{source}_limit_kw", "kW", lower=0, default=inf) for source in sources),
            *(Signal(f"{store}_{what}_kwh", "kWh") for store in stores for what in ("room", "reserve")),
            *(Signal(f"{store}_kw", "kW", default=-inf) for store in stores),
            Signal("export_price", "per kWh"),
            Signal("grid_min_kw", "kW", lower=-export_limit_kw),
            Signal("grid_max_kw", "kW", lower=0, default=inf),
            *(Signal(name, "kW") for name in SERIES if limited),
            *(Signal(f"{store}_backup_kwh", "kWh") for store in backups),
        )
        self.outputs = (
            Signal("grid_import", "kWh"),
            Signal("grid_export", "kWh"),
            *(Signal(f"{source}_kwh", "kWh") for source in sources),
            *(Signal(f"{store}_flow_kwh", "kWh") for store in stores),
            *([Signal("grid_breach_kwh", "kWh")] if limited else []),
        )

    def start(self) -> Values:
        return {signal.name: np.zeros(()) for signal in self.outputs}

    def step(self, inputs: Values) -> Values:
        given = {name: float(value) for name, value in inputs.items()}
        caps = [given[f"{source}_limit_kw"] * self._step_hours for source in self._sources]
        balance, breach = self._balanced(given, caps, -self._export_limit_kwh, inf), []
        if self._limited:
            floor, ceiling, bought, sold = (given[name] * self._step_hours for name in SERIES)
            ranges = [(bought, ceiling), (floor, -sold)] if bought else [(floor, ceiling)]
            wanted_kwh = balance.net_kwh
            breach_kwh, balance = min(
                (self._held(given, caps, *each) for each in ranges),
                key=lambda held: (held[0], abs(held[1].net_kwh - wanted_kwh)),
            )
            breach = [breach_kwh]
        values = max(balance.net_kwh, 0.0), max(-balance.net_kwh, 0.0), *balance.used, *balance.flows, *breach
        return {signal.name: np.asarray(value) for signal, value in zip(self.outputs, values, strict=True)}

    def close(self) -> None:
        pass

    def _held(
        self, given: Mapping[str, float], caps: list[float], floor: float, ceiling: float
    ) -> tuple[float, _Balance]:
        """The breach of a range, and the balance that comes nearest to it."""
        balance = self._balanced(given, caps, floor, ceiling)
        if balance.net_kwh > ceiling + _ROUNDING_KWH:
            balance = self._balanced(given, [inf] * len(caps), floor, ceiling)
        net_kwh, used, flows = balance
        for store in self._backups:
            index = self._stores.index(store)
            drawn_kwh = _within(net_kwh - max(ceiling, 0), 0, given[f"{store}_backup_kwh"] + flows[index])
            flows[index], net_kwh = flows[index] - drawn_kwh, round(net_kwh - drawn_kwh, 12)
        breach_kwh = max(net_kwh - ceiling, floor - net_kwh)
        return breach_kwh if breach_kwh > _ROUNDING_KWH else 0.0, _Balance(net_kwh, used, flows)

    def _balanced(self, given: Mapping[str, float], caps: list[float], floor: float, ceiling: float) -> _Balance:
        least_kwh, most_kwh = (
            _within(given[name] * self._step_hours, floor, ceiling) for name in ("grid_min_kw", "grid_max_kw")
        )
        limits = [(-given[f"{store}_reserve_kwh"], given[f"{store}_room_kwh"]) for store in self._stores]
        flows = [
            _within(given[f"{store}_kw"] * self._step_hours, *limit)
            for store, limit in zip(self._stores, limits, strict=True)
        ]
        offered = [given[f"{source}_available_kwh"] for source in self._sources]
        available = [min(kwh, cap) for kwh, cap in zip(offered, caps, strict=True)]
        net_kwh = sum(given[load] for load in self._loads) + sum(flows) - sum(available)

        # Every store gives up its command before any reverses, so that none is emptied into another.
        for reverse in (False, True):
            for index, (low, high) in enumerate(limits):
                flow = flows[index]
                reach = (low, high) if reverse else (min(flow, 0), max(flow, 0))
                flows[index] = _within(flow + _within(net_kwh, least_kwh, most_kwh) - net_kwh, *reach)
                net_kwh += flows[index] - flow

        exports = least_kwh <= 0 and given["export_price"] >= 0
        curtailed_kwh = _within((floor if exports else least_kwh) - net_kwh, 0, sum(available))
        share = 1 - curtailed_kwh / sum(available) if curtailed_kwh else 1.0
        used = [share * kwh for kwh in available]
        for index, least_share in enumerate(self._least_shares):  # Zauner Eq. 2.6
            if 0 < used[index] < least_share * offered[index] - _ROUNDING_KWH:
                return self._balanced(given, [*caps[:index], 0.0, *caps[index + 1 :]], floor, ceiling)
        return _Balance(round(net_kwh + curtailed_kwh, 12), used, flows)


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
