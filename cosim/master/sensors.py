"""What controllers read when sensors fail."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs.clock import Array, Clock
from cosim.master.protocols import Signal, Values


@dataclass(frozen=True)
class SensorFault:
    """It spoils the readings taken from `start` until `end`. Without `zones`, it hits all of them."""

    kind: Literal["missing", "stuck"]
    signal: str
    zones: tuple[str, ...]
    value: float | None
    start: datetime
    end: datetime


class Sensors:
    """A stuck sensor goes unnoticed. A missing reading is known to be missing, and is filled in: it is the last one,
    moved as the other zones moved on average."""

    def __init__(self, faults: Sequence[SensorFault], signals: Mapping[str, Signal], clock: Clock) -> None:
        self._faults, self._clock, self._rows_done = faults, clock, 1
        self._hit = [_zones_hit(fault, signals) for fault in faults]
        self._read = {
            fault.signal: np.empty((len(hit), clock.steps + 1)) for fault, hit in zip(faults, self._hit, strict=True)
        }

    def read(self, history: Values) -> Values:
        if not self._faults:
            return history
        seen, rows = dict(history), history[self._faults[0].signal].shape[-1]
        for name, read in self._read.items():
            true = history[name].reshape(len(read), rows)
            read[:, 0] = true[:, 0]
            for row in range(self._rows_done, rows):
                read[:, row] = self._reading(name, self._clock.time(row), true[:, row], read[:, row - 1])
            seen[name] = read[:, :rows].reshape(history[name].shape)
            seen[name].flags.writeable = False
        if "zone_temperature" in self._read and "room_c" in seen and "room_c" not in self._read:
            seen["room_c"] = seen["zone_temperature"].mean(axis=0)  # It comes from the same sensors.
        self._rows_done = rows
        return seen

    def _reading(self, name: str, now: datetime, true: Array, last: Array) -> Array:
        reading, missing = true.copy(), np.zeros(len(true), bool)
        for fault, hit in zip(self._faults, self._hit, strict=True):
            if fault.signal == name and fault.start <= now < fault.end:
                reading[hit] = last[hit] if fault.value is None else fault.value
                missing |= hit & (fault.kind == "missing")
        if missing.any() and not missing.all():
            reading[missing] += np.mean((reading - last)[~missing])
        return reading


def _zones_hit(fault: SensorFault, signals: Mapping[str, Signal]) -> NDArray[np.bool_]:
    measured = [name for name, signal in signals.items() if signal.measured]
    if fault.signal not in measured:
        raise InputError(f"faults: there is no signal {fault.signal!r}. There are {', '.join(measured)}.")
    zones = signals[fault.signal].zones
    if unknown := [zone for zone in fault.zones if zone not in zones]:
        some = f"Its zones begin {', '.join(zones[:5])}" if zones else "It is one value"
        raise InputError(f"faults: {fault.signal} has no zone {unknown[0]!r}. {some}.")
    return np.isin(zones, fault.zones) if fault.zones else np.ones(len(zones) or 1, bool)
