"""A demand for heat from a store, which must be warm enough to meet it (Serale Eq. 4)."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, Self

import cvxpy as cp
import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from cosim.inputs.daily import daily
from cosim.inputs.demand_file import DemandFile, read_demand
from cosim.master.protocols import Observation, Signal, Values
from cosim.models.base import Daily, Parameters
from cosim.models.device import Device, Role, Site
from cosim.models.heat.attached import Attached, Planned, Reach
from cosim.models.heat.store import Celsius, HeatStore
from cosim.models.planning import Terms
from cosim.models.switched import Interval, exactly

DEMAND = "demand_kw"
"""The series of a building that has no zones."""


class DemandFileKeys(Parameters):
    file: str | None = None
    """Times, and the demand as power or as energy in each row. EnergyPlus's CSV will do."""
    column: str | None = None
    """The demand's heading, where the file has several."""
    unit: str | None = None
    """Such as "W", "kW" or "kWh", where the heading does not say."""
    timezone: str | None = None
    """The zone of times without an offset. By default they are the site's standard time."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Where the dates could be read in two ways."""
    repeat: bool = False
    """Whether the file's days repeat before and after it. Otherwise it must cover the experiment and the lead-in."""

    @model_validator(mode="after")
    def _options_need_a_file(self) -> Self:
        if not self.file and (given := [key for key in DemandFileKeys.model_fields if getattr(self, key)]):
            raise ValueError(f"{given[0]} describes a file of demand, but no file is given")
        return self

    def read_file(self, call: Callable[..., Any]) -> DemandFile | None:
        options = self.column, self.unit, self.timezone, self.date_order, self.repeat
        return call(read_demand, self.file, *options) if self.file else None


class HeatDemand(DemandFileKeys, Attached):
    role: ClassVar[Role] = "passive"
    supplies: ClassVar[bool] = False

    kind: Literal["heat_demand"] = "heat_demand"
    kw: Daily | None = None
    """A demand, or demands by time of day. Without it or `file`, that of a building of kind "demand"."""
    return_c: Celsius = 25.0
    """Of the water that comes back to the store. For hot water, the mains' temperature."""
    supply_c: Celsius | None = None
    """The store's temperature that meets any demand, as for hot water. Give this or `flow_w_k`."""
    flow_w_k: float | None = Field(None, gt=0, le=1e8)
    """The most heat for each kelvin of the store above `return_c`, as in a heating loop of fixed flow."""

    _file: DemandFile | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.supply_c is None) == (self.flow_w_k is None):
            raise ValueError("it takes one of supply_c (as for hot water) and flow_w_k (as for a heating loop)")
        if self.supply_c is not None and self.supply_c < self.return_c + 1:
            raise ValueError("supply_c must be at least 1 K above return_c")
        if self.kw is not None and self.file:
            raise ValueError("it takes kw or file, not both")
        if min(self.kw.values() if isinstance(self.kw, dict) else [self.kw or 0]) < 0:
            raise ValueError("kw cannot be negative")
        return self

    @property
    def of_building(self) -> bool:
        return self.kw is None and not self.file

    @property
    def files_digest(self) -> str:
        return self._file.digest if self._file else ""

    def signal(self, name: str) -> str:
        return DEMAND if self.of_building else f"{name}_{DEMAND}"

    def needed_c(self, demand_kw: Any) -> Any:
        """T_st,min. A colder store meets a share of the demand, in proportion to its rise above `return_c`."""
        if self.flow_w_k is None:
            return self.supply_c + 0 * demand_kw
        return self.return_c + 1000 * demand_kw / self.flow_w_k

    def joined(self, name: str, devices: Mapping[str, Device], call: Callable[..., Any]) -> Self:
        joined = super().joined(name, devices, call)
        joined._file = self.read_file(call)
        return joined

    def series(self, name: str, site: Site) -> Values:
        if self._file:
            return {self.signal(name): self._file.sample(site.clock)}
        return {} if self.kw is None else {self.signal(name): daily(self.kw, site.clock)}

    def branch(self, name: str, store: HeatStore) -> "_Draw":
        return _Draw(name, self, store)

    def leg(self, name: str, fitted: Any, planned: Planned) -> "_Leg":
        return _Leg(name, self, planned)

    def summary_figures(self, name: str, rows: Values, step_hours: float) -> Mapping[str, float]:
        wanted, unmet = (float(rows[key][1:].sum() * step_hours) for key in (self.signal(name), f"{name}_unmet_kw"))
        return {f"{name}_demand_kwh": wanted, f"{name}_unmet_percent": 100 * unmet / wanted if wanted else 0.0}


class _Draw:
    flows = "heat_kw", "unmet_kw", "needed_c"
    kw_per_k = 0.0

    def __init__(self, name: str, demand: HeatDemand, store: HeatStore) -> None:
        self._demand, self._energy_kwh = demand, store.in_kwh(store.enthalpy)
        self._spent_kwh = float(self._energy_kwh(demand.return_c))
        self.inputs = (Signal(demand.signal(name), "kW"),)

    def start(self, store_c: float) -> None:
        pass

    def advance(self, given: Mapping[str, float], store_c: float, hours: float) -> tuple[float, ...]:
        wanted_kw, return_c = given[self.inputs[0].name], self._demand.return_c
        needed_c = self._demand.needed_c(wanted_kw)
        if store_c <= return_c or needed_c <= return_c:
            return 0.0, wanted_kw, needed_c
        met_kw = wanted_kw * min((store_c - return_c) / (needed_c - return_c), 1)
        met_kw = min(met_kw, (float(self._energy_kwh(store_c)) - self._spent_kwh) / hours)
        return -met_kw, wanted_kw - met_kw, needed_c

    def state(self) -> Mapping[str, float]:
        return {}


class _Leg:
    """As in Eq. 1, the plan draws the whole demand. The store must be warm enough at both ends of each step."""

    # Stands for no minimum, in steps with no demand.
    _NONE_C = -1e3

    def __init__(self, name: str, demand: HeatDemand, planned: Planned) -> None:
        self._signal, self._demand, self._horizon = demand.signal(name), demand, planned.horizon
        self._demand_kw, self._needed_c = (cp.Parameter(planned.horizon.steps) for _ in range(2))
        short_k = cp.Variable(planned.horizon.steps, name="short_k")
        self.heat_kw = -self._demand_kw
        self.terms = Terms(
            [short_k >= 0, planned.end_c >= self._needed_c - short_k], discomfort=cp.sum(short_k)
        )  # Eq. 4

    def update(self, observation: Observation) -> None:
        self._demand_kw.value = demand_kw = self._horizon.ahead(observation, self._signal)
        needed_c = np.where(demand_kw > 0, self._demand.needed_c(demand_kw), self._NONE_C)
        self._needed_c.value = np.maximum(needed_c, np.append(needed_c[1:], self._NONE_C))

    def reach(self, reach: Reach) -> Interval:
        return exactly(-float(self._demand_kw.value[reach.step]))

    def commands(self, observation: Observation, step: int) -> Values:
        return {}
