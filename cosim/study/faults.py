"""`[[faults]]`: sensors and solvers that fail during the scored days, to see what the controllers then do."""

from datetime import datetime
from typing import Literal, Self

from pydantic import NaiveDatetime, model_validator

from cosim.errors import InputError
from cosim.inputs.clock import Clock
from cosim.master.sensors import SensorFault
from cosim.models.base import Parameters


class Fault(Parameters):
    """Sensors and solvers that [fail](running.md#faults) during the scored days."""

    kind: Literal["missing", "stuck", "solver"]
    """A sensor that gives no reading, one that keeps giving the same, or solvers that find no plan."""
    signal: str | None = None
    """The sensor, such as "zone_temperature" or "tank_c". Bills and comfort are still scored on the truth."""
    zones: tuple[str, ...] = ()
    """Those whose sensors fail. By default, all."""
    value: float | None = None
    """What a stuck sensor reads. By default, its last good reading."""
    start: NaiveDatetime | None = None
    """By default, the run's start."""
    end: NaiveDatetime | None = None
    """By default, the run's end."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind == "solver" and (self.signal or self.zones):
            raise ValueError("a fault of the solver has no signal and no zones")
        if self.kind != "solver" and not self.signal:
            raise ValueError("a sensor's fault needs its signal, such as 'zone_temperature'")
        if self.value is not None and self.kind != "stuck":
            raise ValueError("only a stuck sensor has a value")
        return self

    @property
    def words(self) -> str:
        span = "".join(
            f" {word} {time:%Y-%m-%d %H:%M}" for word, time in (("from", self.start), ("until", self.end)) if time
        )
        if self.kind == "solver":
            return f"Every solver failed{span or ' throughout'}."
        where = f" in {', '.join(self.zones)}" if self.zones else ""
        stuck = "stuck" if self.value is None else f"stuck at {self.value:g}"
        what = "missing, and was filled in from its last value," if self.kind == "missing" else f"{stuck}, unnoticed,"
        return f"The reading of {self.signal}{where} was {what}{span or ' throughout'}."

    def span(self, clock: Clock) -> tuple[datetime, datetime]:
        start, end = max(self.start or clock.start, clock.start), min(self.end or clock.end, clock.end)
        if start >= end:
            raise InputError(f"faults: this one covers none of the run, {clock.start} to {clock.end}. {self.words}")
        return start, end

    def of_sensor(self, clock: Clock) -> SensorFault | None:
        span = self.span(clock)
        return (
            None if self.kind == "solver" else SensorFault(self.kind, str(self.signal), self.zones, self.value, *span)
        )
