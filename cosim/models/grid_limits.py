"""What the grid lets a building buy and sell, and when (Zauner Eq. 2.7)."""

from collections.abc import Sequence
from typing import Self

import cvxpy as cp
import numpy as np
from pydantic import Field, NaiveDatetime, model_validator

from cosim.errors import InputError
from cosim.inputs.clock import Array, Clock
from cosim.master.protocols import Observation, Values
from cosim.models.base import Parameters
from cosim.models.planning import Horizon, Terms

UNLIMITED_KW = 1e6
FLOOR, CEILING, LEAST_BOUGHT, LEAST_SOLD = SERIES = "grid_floor_kw", "grid_ceiling_kw", "least_buy_kw", "least_sell_kw"
"""Import less export lies between the first two, and not between minus the last and the third."""


class Limit(Parameters):
    start: NaiveDatetime
    """In the site's standard time, at the start of a step."""
    end: NaiveDatetime
    """Likewise. Windows may not overlap."""
    import_min_kw: float = Field(0.0, ge=0, le=UNLIMITED_KW)
    """At least this is bought. With `export_min_kw` too, each step meets one of the two."""
    import_max_kw: float = Field(UNLIMITED_KW, ge=0, le=UNLIMITED_KW)
    """At most this is bought: 0 is an import ban."""
    export_min_kw: float = Field(0.0, ge=0, le=UNLIMITED_KW)
    """At least this is sold."""
    export_max_kw: float = Field(UNLIMITED_KW, ge=0, le=UNLIMITED_KW)
    """At most this is sold."""

    @model_validator(mode="after")
    def _is_open(self) -> Self:
        if self.end <= self.start:
            raise ValueError("its end is not after its start")
        for way in ("import", "export"):
            if getattr(self, f"{way}_min_kw") > getattr(self, f"{way}_max_kw"):
                raise ValueError(f"{way}_min_kw is above {way}_max_kw")
        return self


def limit_series(
    limits: Sequence[Limit], import_kw: float, export_kw: float, clock: Clock, run: Clock
) -> dict[str, Array]:
    """Over `clock`. `import_kw` and `export_kw` are the connection's own limits. None acts before the `run`."""
    floor, ceiling, bought, sold = series = np.zeros((4, clock.steps))
    running = clock.times >= np.datetime64(run.start)
    floor[:], ceiling[:] = -export_kw, np.where(running, import_kw, UNLIMITED_KW)
    for limit in limits:
        for time in (limit.start, limit.end):
            if (time - run.start).total_seconds() % clock.step_seconds:
                raise InputError(f"prices.limits: {time} is not the start of a {clock.step_seconds // 60} min step.")
        inside = running & (clock.times >= np.datetime64(limit.start)) & (clock.times < np.datetime64(limit.end))
        floor[inside], ceiling[inside] = -min(limit.export_max_kw, export_kw), min(limit.import_max_kw, import_kw)
        if limit.import_min_kw and limit.export_min_kw:
            bought[inside], sold[inside] = limit.import_min_kw, limit.export_min_kw
        elif limit.import_min_kw:
            floor[inside] = limit.import_min_kw
        elif limit.export_min_kw:
            ceiling[inside] = -limit.export_min_kw
    return dict(zip(SERIES, series, strict=True))


class PlannedLimits:
    """Soft, because the stores may not be able to keep them, and weighted to come before the rooms' comfort."""

    _K_PER_KWH = 100.0
    _TIE_BREAK_PER_KWH = 1e-5

    def __init__(self, horizon: Horizon, either_way: bool) -> None:
        bought, sold = horizon.shared("grid_import"), horizon.shared("grid_export")
        self._horizon = horizon
        self._kwh = kwh = {name: cp.Parameter(horizon.steps) for name in SERIES}
        self._capped = cp.Parameter(horizon.steps)
        breach = cp.Variable(horizon.steps, name="grid_breach_kwh")
        constraints = [
            bought - sold + breach >= kwh[FLOOR],
            cp.multiply(self._capped, bought - sold) - breach <= kwh[CEILING],
            breach >= 0,
        ]
        cost, exclusive = cp.Constant(0), []
        if either_way:
            # Eq. 2.7's binary: one of the two minima may be waived.
            waived = cp.Variable(horizon.steps, name="buy_waived"), cp.Variable(horizon.steps, name="sell_waived")
            for traded, relief, least in zip((bought, sold), waived, (LEAST_BOUGHT, LEAST_SOLD), strict=True):
                constraints += [traded + relief + breach >= kwh[least], relief >= 0, relief <= kwh[least]]
            cost, exclusive = self._TIE_BREAK_PER_KWH * cp.sum(waived[0] + waived[1]), [waived]
        self.terms = Terms(constraints, cost, self._K_PER_KWH * cp.sum(breach), exclusive=exclusive)

    def update(self, observation: Observation) -> None:
        kwh = {name: self._horizon.ahead(observation, name) * self._horizon.step_hours for name in SERIES}
        capped = self._horizon.ahead(observation, CEILING) < UNLIMITED_KW
        self._capped.value, kwh[CEILING] = capped.astype(float), np.where(capped, kwh[CEILING], 1)
        for name, parameter in self._kwh.items():
            parameter.value = kwh[name]

    def commands(self, observation: Observation, step: int) -> Values:
        return {}
