"""Occupancy, and the series that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from cosim.inputs.clock import Array


@dataclass(frozen=True)
class Presence:
    """`occupancy` runs from 0 to 1. `away` and `home` hold each series that depends on it, at those two ends.

    They are known ahead, and `occupancy` is not.
    """

    occupancy: Array
    away: Mapping[str, Array]
    home: Mapping[str, Array]
    originals: tuple[date, ...] | None = None
    """If the occupancy replays recorded days: which one, for each day."""

    def series(self, occupancy: Array, steps: slice = slice(None)) -> dict[str, Array]:
        """For an actual or a predicted occupancy over these steps. For the comfort band, this is Zauner's Eq. 6.2."""
        return {"occupancy": occupancy} | {
            name: away[..., steps] + occupancy * (self.home[name][..., steps] - away[..., steps])
            for name, away in self.away.items()
        }
