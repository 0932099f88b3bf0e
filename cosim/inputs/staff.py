"""Who is in an office: people who come and go at random."""

from collections.abc import Sequence

import numpy as np

from cosim.inputs.clock import Array, Clock

_ATTENDANCE = 8.0, 2.0
_LUNCH_OUT = 0.5
# The mean and the standard deviation, in hours.
_ARRIVAL, _LUNCH, _LEAVING = (8.5, 0.6), (12.5, 0.5), (17.5, 0.8)


def present(people: int, zones: int, clock: Clock, seed: Sequence[int]) -> Array:
    """By zone and step, how many are in. Every day is a working day, and is the same on any clock that covers it.

    Each day draws a rate of attendance (beta, 80 % on average). Each person then draws whether to come, when to
    arrive and leave, and whether and when to go out for an hour's lunch.
    """
    days, hours = clock.times.astype("datetime64[D]"), clock.hours_of_day + clock.step_hours / 2
    counts, sits_in = np.zeros((zones, clock.steps)), np.arange(people) % zones == np.arange(zones)[:, None]
    for day in np.unique(days):
        random, now = np.random.default_rng([*seed, day.item().toordinal()]), hours[days == day]
        comes = random.random((people, 1)) < random.beta(*_ATTENDANCE)
        arrives, lunches, leaves = (random.normal(*when, (people, 1)) for when in (_ARRIVAL, _LUNCH, _LEAVING))
        out = (random.random((people, 1)) < _LUNCH_OUT) & (lunches <= now) & (now < lunches + 1)
        counts[:, days == day] = sits_in.astype(float) @ (comes & (arrives <= now) & (now < leaves) & ~out)
    return counts
