"""Whether anyone is at home."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cosim.inputs.clock import Array, Clock


class Occupancy(Protocol):
    @property
    def digest(self) -> str: ...

    @property
    def notes(self) -> tuple[str, ...]: ...

    def sample(self, clock: Clock) -> Array:
        """The share of each step in which someone is present. A day is the same on any clock that covers it."""


@dataclass(frozen=True)
class Always:
    digest: str = "always"
    notes: tuple[str, ...] = ()

    def sample(self, clock: Clock) -> Array:
        return np.ones(clock.steps)
