"""The one clock: the site's local standard time, with no daylight saving."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Clock:
    """Equal steps from `start`. Step k covers [start + k step, start + (k + 1) step)."""

    start: datetime
    step_seconds: int
    steps: int
    utc_offset_hours: float = 0.0

    @property
    def step_hours(self) -> float:
        return self.step_seconds / 3600

    @property
    def steps_per_day(self) -> int:
        return 86400 // self.step_seconds

    @property
    def end(self) -> datetime:
        return self.time(self.steps)

    @property
    def times(self) -> NDArray[np.datetime64]:
        """The start of every step."""
        return np.datetime64(self.start, "s") + np.arange(self.steps) * np.timedelta64(self.step_seconds, "s")

    @property
    def hours_of_day(self) -> Array:
        """The start of every step, in hours since its midnight."""
        times = self.times
        return np.asarray((times - times.astype("datetime64[D]")) / np.timedelta64(1, "h"), dtype=float)

    def time(self, step: int) -> datetime:
        return self.start + timedelta(seconds=step * self.step_seconds)

    def widened(self, before: int = 0, after: int = 0) -> "Clock":
        """This clock with more steps at either end."""
        return replace(self, start=self.time(-before), steps=self.steps + before + after)
