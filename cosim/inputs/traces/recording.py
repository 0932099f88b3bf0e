"""A trace's files, read into series in the project's units, and laid on one clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from cosim.inputs.clock import Array, Clock
from cosim.inputs.traces.series import Series


@dataclass(frozen=True)
class Trace:
    """A row holds what acted over its step and the temperature at its end. What is not known is NaN."""

    clock: Clock
    zones: tuple[str, ...]
    temperature_c: Array
    heat_kw: Array
    """Less the cooling. Like the temperature, it has the zone as its first axis."""
    disturbances: dict[str, Array]
    """Named as a study's series. Only `gains_kw` is by zone."""

    def inputs(self, zone: int) -> Array:
        """The zone's heat, then each disturbance."""
        felt = (series if series.ndim == 1 else series[zone] for series in self.disturbances.values())
        return np.array([self.heat_kw[zone], *felt])


@dataclass(frozen=True)
class Recording:
    """The series of a list are averaged if they are temperatures, and otherwise summed."""

    files: tuple[str, ...]
    temperature: dict[str, list[Series]]
    heat: dict[str, list[Series]]
    gains: dict[str, list[Series]]
    weather: dict[str, list[Series]]
    first_second: float
    last_second: float
    step_seconds: int
    max_gap_seconds: float | None
    calendar: str
    facts: tuple[tuple[str, str], ...]

    @property
    def timing_open(self) -> bool:
        """Whether neither the file nor the user has said when a row's heat acts."""
        return any(series.timing is None for joined in self.heat.values() for series in joined)

    def trace(self, timing: str = "after") -> Trace:
        """`timing` is for the heat of which nothing is said. The first row ends at the first temperature."""
        step, gap, zones = self.step_seconds, self.max_gap_seconds, tuple(self.temperature)
        steps = math.floor((self.last_second - self.first_second) / step) + 1
        edges = self.first_second + step * np.arange(-1.0, steps)

        def total(joined: Sequence[Series]) -> Array:
            return sum((series.means(edges, timing, gap) for series in joined), np.zeros(steps))

        disturbances = {name: total(joined) for name, joined in self.weather.items()}
        disturbances["outdoor_c"] /= len(self.weather["outdoor_c"])
        if self.gains:
            disturbances["gains_kw"] = np.array([total(self.gains.get(zone, ())) for zone in zones])
        measured = [[series.at(edges[1:], step, gap) for series in joined] for joined in self.temperature.values()]
        return Trace(
            Clock(datetime(1970, 1, 1) + timedelta(seconds=edges[0]), step, steps),
            zones,
            np.array([np.mean(joined, axis=0) for joined in measured]),
            np.array([total(self.heat.get(zone, ())) for zone in zones]),
            disturbances,
        )

    def when(self, time: datetime) -> str:
        """A time, written with no more than the files know."""
        if self.calendar == "elapsed":
            return f"{(time - datetime(1970, 1, 1)) / timedelta(hours=1):.6g} h"
        return f"{time:%m-%d %H:%M}" if self.calendar == "yearless" else f"{time:%Y-%m-%d %H:%M}"
