"""One file of a trace, whatever its format: times, and columns that are read when asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Literal

from cosim.inputs.clock import Array


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    variable: str
    """The heading without its zone and its unit."""
    unit: str
    read: Callable[[], Array]
    zone: str = ""


@dataclass(frozen=True, eq=False)
class Source:
    path: Path
    form: str
    columns: tuple[Column, ...]
    """All of them, so that column n is at n - 1."""
    seconds: Array
    """Each row's time since 1970, or since the start if it is `elapsed`."""
    calendar: Literal["dated", "utc", "yearless", "elapsed"]
    ends_interval: bool = False
    """The format says that a row holds what acted up to its time."""
    utc_offset: timedelta = timedelta()
    """Of the standard time that `utc` times are shown in."""
    notes: tuple[str, ...] = ()
