"""The forecaster's protocol, and the forecast that is simply true."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Protocol

from cosim.inputs.clock import Array, Clock
from cosim.inputs.requests import Request


class Forecaster(Protocol):
    def predict(self, now: datetime) -> dict[str, Array]:
        """Series by name, with time last, from the step that starts at `now`. The arrays are the caller's own."""
        ...


class Exact:
    def __init__(self, truth: dict[str, Array], clock: Clock, steps: int) -> None:
        self._truth, self._clock, self._steps = truth, clock, steps

    def predict(self, now: datetime) -> dict[str, Array]:
        first = step_at(self._clock, now)
        return {name: series[..., first : first + self._steps].copy() for name, series in self._truth.items()}


def step_at(clock: Clock, time: datetime) -> int:
    return (time - clock.start) // timedelta(seconds=clock.step_seconds)


def announced(requests: Sequence[Request], now: datetime) -> tuple[Request, ...]:
    """The requests that are known by now and not yet over."""
    return tuple(request for request in requests if request.announced <= now < request.end)
