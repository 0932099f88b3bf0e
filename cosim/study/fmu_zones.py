"""The keys of an FMU building's zones: their variables, and when they are in use."""

from math import isfinite
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from cosim.fmus import units
from cosim.fmus.house import Side, Zone
from cosim.fmus.ports import Port, Ports
from cosim.inputs.clock import Array, Clock
from cosim.models.base import Parameters
from cosim.study.fmu_keys import Flows, flows

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_Celsius = Annotated[float, Field(ge=0, le=50, strict=True)]
_Hour = Annotated[float, Field(ge=0, le=24, strict=True)]


class Use(Parameters):
    """When a zone is in use, and what follows from that."""

    in_use_c: tuple[_Celsius, _Celsius] = (21.0, 24.0)
    idle_c: tuple[_Celsius, _Celsius] = (15.0, 30.0)
    hours: tuple[_Hour, _Hour] = (8.0, 18.0)
    """From and until, in standard time. They may span midnight."""
    days: tuple[Day, ...] = ("mon", "tue", "wed", "thu", "fri")
    """On which those hours begin."""
    gains_kw: float = Field(0.0, ge=0)
    """While it is in use."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.in_use_c[0] > self.in_use_c[1] or self.idle_c[0] > self.idle_c[1]:
            raise ValueError("a band is [lowest, highest]")
        if self.hours[0] == self.hours[1]:
            raise ValueError("hours are [from, until]. All day is [0, 24], and never is days = []")
        return self

    def series(self, clock: Clock) -> dict[str, Array]:
        first, last = self.hours
        since = clock.times - np.timedelta64(round(first * 3600), "s")
        day = since.astype("datetime64[D]")
        used = (since - day) / np.timedelta64(1, "h") < last - first + 24 * (last < first) - 1e-9
        used &= np.isin((day.astype(int) + 3) % 7, [get_args(Day).index(name) for name in self.days])
        lower, upper = (np.where(used, *edges) for edges in zip(self.in_use_c, self.idle_c, strict=True))
        return {"in_use": 1.0 * used, "comfort_min": lower, "comfort_max": upper, "gains_kw": self.gains_kw * used}


class ZoneKeys(Parameters):
    """Heating and cooling each take a set-point, or else an actuator, which a thermostat of ours then drives."""

    temperature: str
    heat: Flows = ()
    """Into the zone, negative when cooling."""
    heating_setpoint: str | None = None
    heating: str | None = None
    heating_full: float | None = None
    """The actuator's value at full output, in its own unit. By default its declared maximum."""
    heating_activate: str | None = None
    """True while we command, and false to leave the zone to the FMU's own control."""
    cooling_setpoint: str | None = None
    cooling: str | None = None
    cooling_full: float | None = None
    cooling_activate: str | None = None
    use: Use | None = None
    """In place of the building's."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        for side in ("heating", "cooling"):
            setpoint, actuator, full, activate = self._keys(side)
            if setpoint and actuator:
                raise ValueError(f"give {side}_setpoint or {side}, not both")
            if (full is not None and not actuator) or (activate and not (setpoint or actuator)):
                raise ValueError(f"{side}_full needs {side}, and {side}_activate needs that or {side}_setpoint")
        return self

    def zone(self, name: str, ports: Ports) -> Zone:
        key = f"zones.{name}"
        sides = self._side(ports, key, "heating"), self._side(ports, key, "cooling")
        temperature = ports.reading(self.temperature, f"{key}.temperature", units.CELSIUS)
        return Zone(name, temperature, sides, flows(ports, f"{key}.heat", self.heat))

    def _keys(self, side: str) -> list[Any]:
        return [getattr(self, side + ending) for ending in ("_setpoint", "", "_full", "_activate")]

    def _side(self, ports: Ports, zone: str, side: str) -> Side | None:
        (setpoint, actuator, full, activate), key = self._keys(side), f"{zone}.{side}"
        if activate:
            ports.input(activate, f"{key}_activate", sharing="_activate")
        if setpoint:
            ports.input(setpoint, f"{key}_setpoint", sharing=f"{zone}.heating_setpoint")
            return Side(ports.reading(setpoint, f"{key}_setpoint", units.CELSIUS), activate)
        if not actuator:
            return None
        variable = ports.input(actuator, key, sharing=f"{zone}.heating")
        unit, shared = ports.declaration(variable)[0], side == "cooling" and actuator == self.heating
        if unit and unit.dimension == units.TEMPERATURE:
            raise ports.error(actuator, key, f"is a temperature. A zone's set-point goes in {side}_setpoint.")
        if full is None:
            full = variable.lower if shared or variable.upper <= 0 else variable.upper
            if full > 0 and not isfinite(full) and unit and unit.dimension == units.FRACTION:
                full = 1 / unit.factor
        if not (isfinite(full) and full and variable.lower <= full <= variable.upper and not (shared and full > 0)):
            raise ports.error(
                actuator,
                key,
                f"needs {side}_full: its value at full output, which is not 0{' but negative' * shared}, in its own "
                f"unit and within its range of {variable.lower:g} to {variable.upper:g}.",
            )
        return Side(Port(actuator, lower=variable.lower, upper=variable.upper), activate, full)
