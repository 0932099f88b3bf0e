"""An FMU as a building that is commanded by zone set-points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from cosim.errors import InputError
from cosim.fmus.link import Link, Run
from cosim.fmus.ports import Flow, Port
from cosim.inputs.clock import Array, Clock
from cosim.master.protocols import Signal, Values

_SETPOINTS = "heating_setpoint_c", "cooling_setpoint_c"
_SIGNS = np.array([[1.0], [-1.0]])
_PLAUSIBLE_C = -70.0, 100.0
# Beyond this distance inside a set-point, the FMU's own thermostat is taken to ask for nothing.
_ACTIVE_K = 1.0


@dataclass(frozen=True)
class Side:
    """A zone's heating or its cooling: a set-point, or an actuator whose value is `full` at full output."""

    port: Port
    activate: str | None
    full: float | None = None


@dataclass(frozen=True)
class Zone:
    name: str
    temperature: Port
    sides: tuple[Side | None, Side | None]
    heat: Sequence[Flow]


@dataclass(frozen=True)
class Thermostat:
    """A PI law: an error of `band_k` gives full output, and the integral repeats that in `reset_hours`."""

    band_k: float
    reset_hours: float


class House:
    """`bands_c` holds the comfort band's two edges by zone and step, for inputs that cannot be handed back."""

    coupling = "fmu"

    def __init__(
        self,
        link: Link,
        clock: Clock,
        series: Values,
        zones: Sequence[Zone],
        meters: Mapping[str, Sequence[Flow]],
        thermostat: Thermostat,
        bands_c: Array,
    ) -> None:
        names = tuple(zone.name for zone in zones)
        self.inputs = tuple(Signal(name, "degC", names, 0, 50, nan) for name in _SETPOINTS)
        self.outputs = (
            Signal("zone_temperature", "degC", names),
            Signal("zone_heat_kw", "kW", names),
            *(Signal(f"hvac_{fuel}_kwh", "kWh") for fuel in meters),
        )
        self._link, self._zones, self._meters, self._thermostat = link, zones, meters, thermostat
        self._bands_c, self._step_hours = bands_c, clock.step_hours
        flows = [flow for group in (*meters.values(), *(zone.heat for zone in zones)) for flow in group]
        reads = [*(zone.temperature.name for zone in zones), *(flow.port.name for flow in flows)]
        self._run = Run(link, clock, series, reads)
        sides = [[zone.sides[which] for zone in zones] for which in (0, 1)]
        self._present = np.array([[side is not None for side in row] for row in sides])
        self._ours = np.array([[side is not None and side.full is not None for side in row] for row in sides])
        self._sides = [(which, at, side) for which, row in enumerate(sides) for at, side in enumerate(row) if side]
        self._unmeasured = np.array([not zone.heat for zone in zones])

    def start(self) -> Values:
        self._steps, self._integral = 0, np.zeros(self._present.shape)
        bands_c = self._bands_c[..., 0]
        self._run.start(self._written(bands_c, bands_c[0], np.zeros_like(self._present), self._integral))
        return self._row(np.zeros(len(self._zones)), np.zeros(len(self._meters)))

    def step(self, inputs: Values) -> Values:
        asked_c = np.array([inputs[name] for name in _SETPOINTS])
        commanded = ~np.isnan(asked_c)
        wanted_c = np.where(commanded, asked_c, self._bands_c[..., self._steps])
        # Set-points that cross would heat and cool at once. The one that was not commanded gives way, or else cooling.
        wanted_c[0] = np.where(commanded[0], wanted_c[0], wanted_c.min(axis=0))
        wanted_c[1] = wanted_c.max(axis=0)
        heat_kwh, fuel_kwh = np.zeros(len(self._zones)), np.zeros(len(self._meters))
        for _ in range(self._link.substeps):
            zones_c = self._temperatures()
            error_k = _SIGNS * (wanted_c - zones_c)
            demand = self._demand(error_k)
            self._run.advance(self._written(wanted_c, zones_c, commanded, demand))
            used_kwh = np.array([self._run.metered_kwh(flows) for flows in self._meters.values()])
            fuel_kwh += used_kwh
            heat_kwh += [self._run.kwh(zone.heat) for zone in self._zones]
            heat_kwh += self._unmeasured * self._shares(error_k, demand) * used_kwh.sum()
        self._steps += 1
        for zone, zone_c in zip(self._zones, self._temperatures(), strict=True):
            if not _PLAUSIBLE_C[0] < zone_c < _PLAUSIBLE_C[1]:
                name, section = zone.temperature.name, self._link.section
                raise InputError(
                    self._run.at(
                        f"{name} is {self._run.values[name]:.4g}, which puts zone {zone.name} at {zone_c:.0f} °C. "
                        f"Check its unit ({section}.units), and that every input it needs is fed ({section}.inputs)."
                    )
                )
        return self._row(heat_kwh, fuel_kwh)

    def close(self) -> None:
        self._run.close()

    def _demand(self, error_k: Array) -> Array:
        """From 0 to 1, for heating and for cooling. A zone that is past one set-point gets nothing from the other."""
        share = error_k / self._thermostat.band_k
        opposed = (error_k[::-1] > 0) & self._present[::-1]
        # The integral grows only until the output is full, so that it does not wind up.
        ceiling = np.maximum(1 - np.maximum(share, 0), self._integral)
        grown = np.clip(self._integral + share * self._run.hours / self._thermostat.reset_hours, 0, ceiling)
        self._integral = np.where(opposed, 0, grown)
        return np.asarray(np.clip(share + self._integral, 0, 1) * self._ours)

    def _written(self, wanted_c: Array, zones_c: Array, commanded: Array, demand: Array) -> dict[str, float]:
        """Heating and cooling may share an input, and sides or zones an activation."""
        values: dict[str, float] = {}
        for which, at, side in self._sides:
            port = side.port
            if side.full is None and port.name in values:  # One set-point for both: inside the band, it asks nothing.
                values[port.name] = port.written(np.clip(zones_c[at], *wanted_c[:, at]))
            elif side.full is None:
                values[port.name] = port.written(wanted_c[which, at])
            else:
                values[port.name] = port.written(values.get(port.name, 0.0) + side.full * demand[which, at])
            if side.activate:
                values[side.activate] = max(values.get(side.activate, 0.0), float(commanded[which, at]))
        return values

    def _shares(self, error_k: Array, demand: Array) -> Array:
        """Where heat is not measured, the meters stand in for it, shared by how much each zone is asking."""
        asking = np.where(self._ours, demand, np.clip(1 + error_k / _ACTIVE_K, 0, 2) * self._present)
        net = (_SIGNS * asking).sum(axis=0)
        if not net.any():  # A slow emitter, or control that we cannot see: the nearest set-point has it.
            nearest = np.where(self._present, error_k, -np.inf).argmax(axis=0)
            net = _SIGNS[nearest, 0]
        return np.asarray(net / np.abs(net).sum())

    def _temperatures(self) -> Array:
        return np.array([zone.temperature.read(self._run.values) for zone in self._zones])

    def _row(self, heat_kwh: Array, fuel_kwh: Array) -> Values:
        values = self._temperatures(), heat_kwh / self._step_hours, *fuel_kwh
        return {signal.name: np.asarray(value) for signal, value in zip(self.outputs, values, strict=True)}
