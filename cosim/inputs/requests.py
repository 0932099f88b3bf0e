"""Demand-response requests."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Request:
    """A reward for buying at most, or at least, `limit_kwh` during [start, end). Known from `announced`."""

    name: str
    start: datetime
    end: datetime
    limit_kwh: float
    reward: float
    announced: datetime
    at_least: bool = False

    def met_by(self, bought_kwh: float) -> bool:
        rounding_kwh = 1e-9
        if self.at_least:
            return bought_kwh >= self.limit_kwh - rounding_kwh
        return bought_kwh <= self.limit_kwh + rounding_kwh
