"""An FMU tied to a study's clock: its time, its finer step, the series that it is fed, and its meters."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Literal

from cosim.errors import InputError, SimulationError
from cosim.fmus.archive import Archive
from cosim.fmus.instance import Importer, Instance, Settings
from cosim.fmus.ports import Flow, Port
from cosim.inputs.clock import Clock
from cosim.master.protocols import Values

TimeZero = Literal["new-year", "start"] | date

# Solvers' noise on a meter that stands still.
_NOISE_KWH = 1e-3


@dataclass(frozen=True)
class Link:
    section: str
    archive: Archive
    importer: Importer
    timeout_s: float
    substeps: int
    time_zero: TimeZero
    constants: Settings
    feeds: Sequence[tuple[Port, str]]
    """Inputs, each with the name of its series."""

    def own_clock(self, clock: Clock) -> Clock:
        """An FMU whose time 0 is a given day has to be run from there."""
        if isinstance(self.time_zero, str):
            return clock
        early = clock.start - datetime.combine(self.time_zero, time())
        if early < timedelta(0):
            raise InputError(
                f"{self.section}.time_zero is {self.time_zero}, but the study needs the FMU from {clock.start:%Y-%m-%d}"
                f", for identification and the lead-in. Move start at least {-early.days} days later."
            )
        return clock.widened(before=early // timedelta(seconds=clock.step_seconds))

    def start_time(self, clock: Clock) -> float:
        """Like typical-year weather, the FMU's year has no 29 February."""
        if self.time_zero != "new-year":
            return 0.0
        first_of_month = clock.start.replace(year=2001, day=1)
        return (first_of_month - datetime(2001, 1, 1) + timedelta(days=clock.start.day - 1)).total_seconds()


class Run:
    """`series` cover the link's `own_clock`. `values` are the last that were read or written, in the FMU's units."""

    def __init__(self, link: Link, clock: Clock, series: Values, reads: Iterable[str]) -> None:
        self._link, self._series, self._clock = link, series, link.own_clock(clock)
        self._early = (self._clock.steps - clock.steps) * link.substeps
        self._instance = Instance(link.archive, reads, link.importer, link.timeout_s)
        self._start_time, self._seconds = link.start_time(clock), clock.step_seconds / link.substeps
        self._done = 0
        self.hours, self.substeps = self._seconds / 3600, link.substeps
        self.values: dict[str, float] = {}
        self._before = self.values

    def start(self, inputs: Mapping[str, float]) -> None:
        self._done = 0
        stop_time = self._start_time + self._clock.steps * self._clock.step_seconds
        first = {**self._link.constants, **self._fed(), **inputs}
        self.values = self._instance.start(first, self._start_time, stop_time)
        for _ in range(self._early):
            self.values = self._instance.step(self._time(), self._seconds, self._fed())
            self._done += 1

    def advance(self, inputs: Mapping[str, float]) -> None:
        """One of the FMU's own steps."""
        self._before = self.values
        self.values = self._instance.step(self._time(), self._seconds, {**self._fed(), **inputs})
        self._done += 1
        for name, value in self.values.items():
            if not math.isfinite(value):
                raise SimulationError(self.at(f"{name} is {value}."))

    def kwh(self, flows: Iterable[Flow]) -> float:
        """In the last of the FMU's steps."""
        return sum(flow.kwh(self._before, self.values, self.hours) for flow in flows)

    def metered_kwh(self, flows: Sequence[Flow]) -> float:
        """The same, for flows that go one way only."""
        for flow in flows:
            if (kwh := self.kwh([flow])) < -_NOISE_KWH - 1e-6 * abs(flow.port.read(self.values)):
                found = f"is negative, {flow.port.read(self.values):.3g} kW" if flow.is_power else "fell"
                hint = ", or per_step = true if it is not a running total" * (not flow.is_power)
                raise InputError(
                    self.at(
                        f"{flow.port.name} ({flow.key}) {found}, which would count as {kwh:.3g} kWh. Write it as "
                        f'{{ variable = "{flow.port.name}", factor = -1 }} if its sign is the other way{hint}.'
                    )
                )
        return self.kwh(flows)

    def at(self, fault: str) -> str:
        now = self._clock.start + timedelta(seconds=self._done * self._seconds)
        return f"{self._link.archive.source}: at {now:%Y-%m-%d %H:%M}, {fault}"

    def close(self) -> None:
        self._instance.close()

    def _time(self) -> float:
        return self._start_time + self._done * self._seconds

    def _fed(self) -> dict[str, float]:
        step = self._done // self._link.substeps
        return {port.name: port.written(float(self._series[name][step])) for port, name in self._link.feeds}
