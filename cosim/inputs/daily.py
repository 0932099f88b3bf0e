"""Values that follow the time of day, such as a two-rate tariff or a day and a night comfort band."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np

from cosim.inputs.clock import Array, Clock

_DAY_SECONDS = 86400


def second_of_day(text: str) -> int:
    try:
        time = datetime.strptime(text, "%H:%M")
    except ValueError:
        raise ValueError(f"{text!r} is no time of day from '00:00' to '23:59'") from None
    return 3600 * time.hour + 60 * time.minute


def daily(values: float | Mapping[str, float], clock: Clock) -> Array:
    """The mean over each step. Each value holds from its "HH:MM" until the next, and the last over midnight."""
    if not isinstance(values, Mapping):
        return np.full(clock.steps, float(values))
    seconds, held = map(np.array, zip(*sorted((second_of_day(at), value) for at, value in values.items()), strict=True))
    by_second = held[np.searchsorted(seconds, np.arange(_DAY_SECONDS), side="right") - 1].astype(float)
    starts, of_step = np.unique(np.round(3600 * clock.hours_of_day).astype(int), return_inverse=True)
    spans = (by_second.take(start + np.arange(clock.step_seconds), mode="wrap") for start in starts)
    # A step within one stretch takes its value exactly.
    return np.array([span.mean() if np.ptp(span) else span[0] for span in spans])[of_step]
