"""What the user may say about a trace, where its files do not."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cosim.errors import InputError

Columns = str | int | Sequence[str | int] | Mapping[str, str | int] | None
TIMINGS = ("after", "before", "instant")
SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


@dataclass(frozen=True)
class TraceOptions:
    """A column is a heading or a number from 1, after `FILE:` if there are several files.

    `+` joins columns, and `NAME=` before them names their zone, or the side that the sun shines on.
    """

    temperature: Columns = None
    heat: Columns = None
    cooling: Columns = None
    gains: Columns = None
    outdoor: Columns = None
    sun: Columns = None
    zone: Columns = None
    time: Columns = None
    heat_unit: str | None = None
    sun_unit: str | None = None
    temperature_unit: str | None = None
    time_unit: str | None = None
    heat_timing: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    step: float | None = None
    """In minutes."""
    max_gap: float | None = None
    """In minutes."""

    def __post_init__(self) -> None:
        for option, value, known in (
            ("heat-timing", self.heat_timing, TIMINGS),
            ("time-unit", self.time_unit, SECONDS),
        ):
            if value is not None and value not in known:
                raise InputError(f"--{option} is {value!r}. Expected one of {', '.join(known)}.")
        step, gap = self.step, self.max_gap
        if step is not None and not (1 <= step <= 180 and step % 1 == 0 and (60 % step == 0 or step % 60 == 0)):
            raise InputError(f"--step is {step:g}. Expected whole minutes that divide an hour, or 120 or 180.")
        if gap is not None and not 0 <= gap < math.inf:
            raise InputError(f"--max-gap is {gap:g}. Expected minutes, from 0 up.")


def listed(given: Columns) -> list[str]:
    if isinstance(given, Mapping):
        return [f"{name}={column}" for name, column in given.items()]
    return [] if given is None else [str(given)] if isinstance(given, str | int) else [str(each) for each in given]
