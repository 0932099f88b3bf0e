"""The connection to the grid and its bill (Bianchini Eq. 27 to 29), with export and a demand charge added."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Literal, Self

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from cosim.inputs.clock import Array, Clock
from cosim.master.protocols import Observation, Values
from cosim.models.base import Parameters
from cosim.models.grid_limits import UNLIMITED_KW, Limit, limit_series
from cosim.models.planning import ELECTRICITY, Horizon, Terms

_NOTHING_KW = 0.01


class Tariff(Parameters):
    export_price: float | Literal["spot"] | None = None
    """Per kWh, or "spot" for the import price. Without it nothing is exported."""
    export_limit_kw: float = Field(1000.0, ge=0)
    """The most that may be exported."""
    demand_charge_per_kw: float = Field(0.0, ge=0)
    """Billed in full on the highest one-step mean import of each calendar month that the run touches."""
    import_limit_kw: float | None = Field(None, ge=0, lt=UNLIMITED_KW)
    """The most that can be bought, at any time."""
    limits: tuple[Limit, ...] = Field((), max_length=10_000)
    """Windows in which the grid sets other limits. Controllers know them as far ahead as they look."""

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        for first, second in pairwise(sorted(self.limits, key=lambda limit: limit.start)):
            if second.start < first.end:
                raise ValueError(f"the limits from {first.start} and from {second.start} overlap")
        for limit in self.limits:
            if limit.import_min_kw > self.allowed_import_kw:
                raise ValueError(f"the limit from {limit.start} has import_min_kw above import_limit_kw")
            if limit.export_min_kw > self.allowed_export_kw:
                raise ValueError(f"the limit from {limit.start} sells more than export_price and export_limit_kw allow")
        return self

    @property
    def limited(self) -> bool:
        return bool(self.limits) or self.import_limit_kw is not None

    @property
    def either_way(self) -> bool:
        """Whether any window leaves the choice between a least purchase and a least sale."""
        return any(limit.import_min_kw and limit.export_min_kw for limit in self.limits)

    @property
    def allowed_import_kw(self) -> float:
        return UNLIMITED_KW if self.import_limit_kw is None else self.import_limit_kw

    @property
    def allowed_export_kw(self) -> float:
        return 0.0 if self.export_price is None else self.export_limit_kw

    def export_prices(self, price: Array) -> Array:
        return price if self.export_price == "spot" else np.full_like(price, self.export_price or 0.0)

    def limit_series(self, clock: Clock, run: Clock) -> dict[str, Array]:
        if not self.limited:
            return {}
        return limit_series(self.limits, self.allowed_import_kw, self.allowed_export_kw, clock, run)

    def notes(self, run: Clock) -> Iterator[str]:
        if outside := [limit for limit in self.limits if limit.end <= run.start or limit.start >= run.end]:
            yield f"Grid limits that lie outside the run: {len(outside)}, the first from {outside[0].start}."

    def demand_charge(self, times: NDArray[np.datetime64], import_kw: Array) -> float:
        months = times.astype("datetime64[M]")
        return self.demand_charge_per_kw * sum(float(import_kw[months == m].max()) for m in np.unique(months))


class Grid:
    """`billed_from` is when the bill starts: no earlier peak counts. `money` is the weight of the demand charge."""

    # Makes buying only to sell strictly worse than neither, also where the two prices are equal.
    _TIE_BREAK_PER_KWH = 1e-5

    def __init__(self, tariff: Tariff, horizon: Horizon, billed_from: datetime, money: float = 1.0) -> None:
        self._tariff, self._horizon, self._billed_from = tariff, horizon, billed_from
        self.import_kwh = bought = horizon.shared("grid_import")
        self._export_kwh = sold = horizon.shared("grid_export")
        self._price, self._export_price = cp.Parameter(horizon.steps), cp.Parameter(horizon.steps)
        self._peak_so_far_kw = cp.Parameter()
        constraints = [bought >= 0, sold >= 0, sold <= tariff.allowed_export_kw * horizon.step_hours]
        cost = self._price @ bought - (self._export_price - self._TIE_BREAK_PER_KWH) @ sold  # Eq. 29
        self._peak_kw = cp.Variable(name="peak_kw")
        if tariff.demand_charge_per_kw:
            constraints += [
                self._peak_kw >= self._peak_so_far_kw,
                bought <= self._peak_kw * horizon.step_hours,
            ]
            cost += money * tariff.demand_charge_per_kw * self._peak_kw
        self.terms = Terms(constraints, cost, draws={ELECTRICITY: sold - bought}, exclusive=[(bought, sold)])

    def update(self, observation: Observation) -> None:
        self._price.value = self._horizon.ahead(observation, "price")
        self._export_price.value = self._horizon.ahead(observation, "export_price")
        now, hours = observation.time, self._horizon.step_hours
        since = max(self._billed_from, datetime(now.year, now.month, 1))
        imports = observation.history["grid_import"]
        billed = imports[len(imports) - round((now - since) / timedelta(hours=hours)) :]
        self._peak_so_far_kw.value = billed.max(initial=0) / hours

    def commands(self, observation: Observation, step: int) -> Values:
        net_kw = (self.import_kwh.value[step] - self._export_kwh.value[step]) / self._horizon.step_hours
        commands = {"grid_min_kw": min(net_kw, 0.0)}
        if self._tariff.demand_charge_per_kw:
            commands["grid_max_kw"] = self._peak_kw.value
        if net_kw < _NOTHING_KW and self._price.value[step] > 0:
            commands["grid_max_kw"] = 0.0  # A plan that buys nothing leaves its errors to the stores.
        return commands
