"""`[devices.NAME] kind = "fmu"`: someone else's FMU as a load, a source or a store of electricity."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import cvxpy as cp
import numpy as np
from pydantic import Field, model_validator

from cosim.fmus import units
from cosim.fmus.archive import Archive, read_archive
from cosim.fmus.devices import Metered, Storage, Store
from cosim.fmus.link import Link, Run
from cosim.fmus.ports import Flow, Port
from cosim.inputs.clock import Array
from cosim.master.protocols import Observation, Simulator, Values
from cosim.models.battery import Battery
from cosim.models.device import Device, Role, Site
from cosim.models.planning import ELECTRICITY, Horizon, Part, Terms
from cosim.study.fmu_keys import Flows, FmuKeys, flows, weather_series

_BATTERY_KEYS = {"capacity_kwh", "charge_kw", "discharge_kw", "efficiency"}
_STORE_KEYS = "command", "energy", "capacity_kwh", "charge_kw", "discharge_kw"


@dataclass(frozen=True)
class LoadedFmu:
    """The device with its file read and its map checked. It can travel to a worker."""

    link: Link
    role: Role
    power: Sequence[Flow]
    storage: Storage | None

    def simulator(self, name: str, site: Site) -> Simulator:
        own = Site(site.weather, self.link.own_clock(site.clock))
        series = weather_series(own, [wanted for _, wanted in self.link.feeds])
        reads = [flow.port.name for flow in self.power] + ([self.storage.energy.name] if self.storage else [])
        run = Run(self.link, site.clock, series, reads)
        if self.storage:
            return Store(name, run, self.storage, self.power)
        return Metered(_output(name, self.role), run, self.power)


class FmuDevice(FmuKeys, Device):
    """Someone else's FMU. [FMUs](fmu.md#an-fmu-as-a-device) explains these keys."""

    role: Literal["load", "source", "store"] = Field()  # type: ignore[misc]
    power: Flows = ()
    """What a load takes or a source gives. For a store, what it really took, which is then checked."""
    command: str | None = None
    """A store's input: the power at its terminals."""
    discharging_positive: bool = False
    energy: str | None = None
    """What a store holds: an energy, or a share of `capacity_kwh`."""
    capacity_kwh: float | None = Field(None, gt=0)
    charge_kw: float | None = Field(None, gt=0)
    discharge_kw: float | None = Field(None, gt=0)
    efficiency: float = Field(0.95, gt=0, le=1)
    """A store's, one way, for the plan."""
    peak_kw: float = Field(100.0, gt=0)
    """The most that a load takes, for demand response."""

    @model_validator(mode="after")
    def _fits_its_role(self) -> Self:
        wanted = _STORE_KEYS if self.role == "store" else ("power",)
        if missing := [key for key in wanted if not getattr(self, key)]:
            raise ValueError(f"a {self.role} needs {', '.join(missing)}")
        if stray := [key for key in _STORE_KEYS if getattr(self, key) and key not in wanted]:
            raise ValueError(f"{stray[0]} is for a store, and this is a {self.role}")
        return self

    @property
    def most_kw(self) -> float:
        return self.charge_kw or (self.peak_kw if self.role == "load" else 0.0)

    def read(self, name: str, step_seconds: int, call: Callable[..., Any] = operator.call) -> LoadedFmu:
        archive: Archive = call(read_archive, self.file)
        ports, storage = self.ports(archive, f"devices.{name}"), None
        if self.command and self.energy:
            battery, sign = self._battery, -1 if self.discharging_positive else 1
            unit = ports.unit(self.energy, "energy", units.ENERGY, units.FRACTION)
            gain = unit.to(units.KWH)[0] if unit.dimension == units.ENERGY else unit.factor * battery.capacity_kwh
            command = ports.setting(self.command, "command", units.Unit(units.POWER, sign * units.KW.factor))
            least_kw, most_kw = sorted(command.gain * bound for bound in (command.lower, command.upper))
            if least_kw > -battery.discharge_kw or most_kw < battery.charge_kw:
                fault = f"takes {least_kw:g} to {most_kw:g} kW, which does not cover charge_kw and discharge_kw."
                raise ports.error(self.command, "command", fault)
            limits = battery.model_dump(include=_BATTERY_KEYS)
            storage = Storage(command, Port(self.energy, gain), **limits)
        link = self.link(archive, ports, step_seconds)
        return LoadedFmu(link, self.role, flows(ports, "power", self.power), storage)

    def simulator(self, name: str, site: Site) -> Simulator:
        return self.read(name, site.clock.step_seconds).simulator(name, site)

    def series(self, name: str, site: Site) -> Values:
        if self.role == "store":
            return {}
        drivers = weather_series(site, [each for each in self.inputs.values() if each not in ("outdoor_c", "sun_w_m2")])
        return {f"{name}_{key}": values for key, values in drivers.items()} | {f"{name}_hour": site.clock.hours_of_day}

    def fit(self, name: str, rows: Values) -> Any:
        """A level for each hour of the day, and a slope on the weather. Hours that were always idle stay so."""
        if self.role == "store":
            return None
        given = sorted({"outdoor_c", "sun_w_m2", *self.inputs.values()})
        drivers = [each if each in ("outdoor_c", "sun_w_m2") else f"{name}_{each}" for each in given]
        kwh, hour = rows[_output(name, self.role)], rows[f"{name}_hour"].astype(int)
        busy = np.bincount(hour, np.abs(kwh), 24) > 1e-9
        weights = np.linalg.lstsq(_terms(name, rows, drivers, busy), kwh)[0]
        return {"drivers": drivers, "busy": busy.tolist(), "weights": weights.tolist()}

    def part(self, name: str, fitted: Any, horizon: Horizon) -> Part:
        if self.role == "store":
            return self._battery.part(name, None, horizon)
        return _Expected(name, self.role, fitted, horizon)

    def restoring_kwh(self, name: str, rows: Values) -> float:
        return self._battery.restoring_kwh(name, rows) if self.role == "store" else 0.0

    @property
    def _battery(self) -> Battery:
        return Battery(**self.model_dump(include=_BATTERY_KEYS))


def _output(name: str, role: Role) -> str:
    return f"{name}_available_kwh" if role == "source" else f"{name}_kwh"


def _terms(name: str, series: Values, drivers: Sequence[str], busy: Any) -> Array:
    hour = series[f"{name}_hour"].astype(int)
    terms = np.column_stack([np.eye(24)[hour], *(series[driver] for driver in drivers)])
    return np.where(np.array(busy)[hour, None], terms, 0.0)


class _Expected:
    """The fit, applied to the forecast. The FMU itself is never run ahead."""

    def __init__(self, name: str, role: Role, fitted: Any, horizon: Horizon) -> None:
        self._name, self._role, self._fitted, self._horizon = name, role, fitted, horizon
        self._expected_kwh = cp.Parameter(horizon.steps)
        self._kwh = kwh = cp.Variable(horizon.steps, name=f"{name}_kwh")
        if role == "load":
            self.terms = Terms(draws={ELECTRICITY: self._expected_kwh})
        else:
            self.terms = Terms([kwh >= 0, kwh <= self._expected_kwh], draws={ELECTRICITY: -kwh})

    def update(self, observation: Observation) -> None:
        terms = _terms(self._name, observation.outlook.series, self._fitted["drivers"], self._fitted["busy"])
        self._expected_kwh.value = np.maximum(terms[: self._horizon.steps] @ self._fitted["weights"], 0)

    def commands(self, observation: Observation, step: int) -> Values:
        """A surplus is the inverter's to curtail. The plan curtails only where buying pays."""
        if self._role == "load" or observation.outlook.series["price"][0] >= 0:
            return {}
        return {f"{self._name}_limit_kw": self._kwh.value[step] / self._horizon.step_hours}
