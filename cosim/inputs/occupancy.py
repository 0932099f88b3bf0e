"""Whether anyone is at home: always, by chance, or as recorded."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import NamedTuple, Protocol

import numpy as np

from cosim.errors import InputError
from cosim.inputs.clock import Array, Clock

DAY_MINUTES = 1440
_DAY = timedelta(days=1)


class Occupancy(Protocol):
    @property
    def digest(self) -> str: ...

    @property
    def notes(self) -> tuple[str, ...]: ...

    def sample(self, clock: Clock) -> Array:
        """The share of each step in which someone is present. A day is the same on any clock that covers it."""

    def originals(self, clock: Clock) -> tuple[date, ...] | None:
        """If it replays recorded days: which one, for each of the clock's days."""


@dataclass(frozen=True)
class Always:
    digest: str = "always"
    notes: tuple[str, ...] = ()

    def sample(self, clock: Clock) -> Array:
        return np.ones(clock.steps)

    def originals(self, clock: Clock) -> None:
        return None


class _Outing(NamedTuple):
    """It starts at a normally distributed hour and lasts a log-normal time. `spread` is that logarithm's deviation."""

    chance: float
    start_hour: float
    start_deviation: float
    hours: float
    spread: float


_ERRAND = _Outing(0.5, 14.0, 2.5, 1.0, 0.5)
# Each kind of day, with its share.
_WEEKDAYS = (
    (0.66, [_Outing(1, 7.75, 0.35, 9.6, 0.08)]),  # at work
    (0.14, [_Outing(1, 8.0, 0.5, 5.0, 0.15), _Outing(0.4, 16.0, 1.0, 1.2, 0.4)]),  # a half day
    (0.10, [_Outing(1, 7.75, 0.35, 13.5, 0.1)]),  # back late
    (0.10, [_ERRAND]),  # at home
)
_WEEKENDS = (
    (0.35, [_Outing(1, 10.5, 1.0, 2.2, 0.4)]),  # out in the morning
    (0.20, [_Outing(1, 14.5, 1.2, 3.5, 0.35)]),  # out in the afternoon
    (0.15, [_Outing(1, 9.5, 0.8, 9.0, 0.2)]),  # a day trip
    (0.30, [_ERRAND]),  # at home
)
_EVENING_OUT, _FRIDAY_OR_SATURDAY_OUT = _Outing(0.15, 19.5, 0.6, 2.2, 0.3), _Outing(0.35, 19.75, 0.8, 3.8, 0.3)


@dataclass(frozen=True)
class Household:
    """A made-up working household. Each day is drawn by itself, from the seed and the date."""

    seed: int = 0
    notes: tuple[str, ...] = ()

    @property
    def digest(self) -> str:
        return f"household {self.seed}"

    def sample(self, clock: Clock) -> Array:
        return _shares(clock, [60.0 * ~(self._out(day)[0] | self._out(day - _DAY)[1]) for day in days_of(clock)])

    def originals(self, clock: Clock) -> None:
        return None

    def _out(self, day: date) -> np.typing.NDArray[np.bool_]:
        """By minute, on this day and the next, since an evening may run past midnight."""
        random = np.random.default_rng([self.seed, day.toordinal()])
        kinds = _WEEKENDS if is_weekend(day) else _WEEKDAYS
        _, outings = kinds[random.choice(len(kinds), p=[share for share, _ in kinds])]
        hour = (np.arange(2 * DAY_MINUTES) + 0.5) / 60
        out = np.zeros(hour.size, dtype=bool)
        for outing in (*outings, _FRIDAY_OR_SATURDAY_OUT if day.weekday() in (4, 5) else _EVENING_OUT):
            if random.random() < outing.chance:
                start = random.normal(outing.start_hour, outing.start_deviation)
                out |= (start <= hour) & (hour < start + outing.hours * random.lognormal(0, outing.spread))
        return out.reshape(2, -1)


@dataclass(frozen=True)
class Recorded:
    """`present_s` holds the seconds of presence in each minute from `start`, and NaN where that is unknown.

    A date that it covers whole is played as it is. Any other takes the recorded days of its weekday in turn, week by
    week, or failing those the recorded working days or weekend days.
    """

    source: str
    digest: str
    notes: tuple[str, ...]
    start: datetime
    in_utc: bool
    """Otherwise its times are the site's."""
    present_s: Array = field(compare=False, repr=False)

    def whole_days(self, utc_offset_hours: float) -> dict[date, Array]:
        start = self.start + timedelta(hours=utc_offset_hours * self.in_utc)
        before = 60 * start.hour + start.minute
        after = -(before + self.present_s.size) % DAY_MINUTES
        days = np.pad(self.present_s, (before, after), constant_values=np.nan).reshape(-1, DAY_MINUTES)
        return {start.date() + n * _DAY: day for n, day in enumerate(days) if not np.isnan(day).any()}

    def sample(self, clock: Clock) -> Array:
        days = self.whole_days(clock.utc_offset_hours)
        return _shares(clock, [days[original] for original in self.originals(clock)])

    def originals(self, clock: Clock) -> tuple[date, ...]:
        recorded = self.whole_days(clock.utc_offset_hours)
        if not recorded:
            raise InputError(f"{self.source}: covers no whole day, from midnight to midnight and without a long gap.")

        def like(day: date, trait: Callable[[date], object]) -> list[date]:
            return [other for other in recorded if trait(other) == trait(day)]

        def original(day: date) -> date:
            if same := like(day, date.weekday):
                return same[(day - same[0]).days // 7 % len(same)]
            others = like(day, is_weekend) or list(recorded)
            return others[day.toordinal() % len(others)]

        return tuple(day if day in recorded else original(day) for day in days_of(clock))


def is_weekend(day: date) -> bool:
    return day.weekday() >= 5


def days_of(clock: Clock) -> list[date]:
    first, last = clock.start.date(), max(clock.start, clock.end - timedelta(seconds=1)).date()
    return [first + n * _DAY for n in range((last - first).days + 1)]


def _shares(clock: Clock, present_s: list[Array]) -> Array:
    """From the seconds of presence in each minute of the clock's days."""
    total_s = np.append(0, np.cumsum(present_s))
    edges_s = 3600 * clock.start.hour + 60 * clock.start.minute + clock.start.second
    edges = (edges_s + clock.step_seconds * np.arange(clock.steps + 1)) / 60
    return np.asarray(np.clip(np.diff(np.interp(edges, np.arange(total_s.size), total_s)) / clock.step_seconds, 0, 1))
