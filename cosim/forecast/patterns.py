"""Occupancy predicted from the patterns of earlier days (Zauner chapter 4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import product

import numpy as np

from cosim.inputs.clock import Array, Clock
from cosim.inputs.occupancy import is_weekend

LEARNING_DAYS = 56
_WINDOW_HOURS = 6.0
# Ours: the paper gives no numbers of modes or clusters.
_VARIANCE_KEPT, _MOST_PATTERNS = 0.9, 4
# Ours, for what we add to its method.
_MISMATCH_IN_SCATTERS = 3.0
_SPELL_HOURS = 6.0
_BLURS_HOURS, _PULLS = (0, 0.25, 0.5, 1, 2), (0, 0.1, 0.2, 0.35, 0.5, 0.7)


@dataclass(frozen=True)
class Patterns:
    """The features φ, by pattern and step of the day, and how many days each stands for."""

    shapes: Array
    days: Array
    scatter_hours: float = 0.0
    """A day's squared error from its own pattern, on average."""

    @property
    def mean(self) -> Array:
        return np.asarray(self.days @ self.shapes / self.days.sum())


def find_patterns(days: Array) -> Patterns:
    """Algorithms 2 and 3, for occupancy by day and step: POD, then k-means on the days' coefficients."""
    from scipy.cluster.vq import kmeans, vq

    mean = days.mean(axis=0)
    left, sizes, modes = np.linalg.svd(days - mean, full_matrices=False)
    if sizes[0] < 1e-2:
        return Patterns(mean[None], np.array([float(len(days))]))
    kept = 1 + np.searchsorted(np.cumsum(sizes**2), _VARIANCE_KEPT * np.sum(sizes**2))
    coefficients = (left * sizes)[:, :kept]
    # Started from the most ordinary day and then the most unlike ones, so that it needs no seed.
    starts = [np.linalg.norm(coefficients, axis=1).argmin()]
    while len(starts) < _MOST_PATTERNS and (distance := vq(coefficients, coefficients[starts])[1]).max() > 1e-4:
        starts.append(distance.argmax())
    centres = kmeans(coefficients, coefficients[starts])[0]
    shapes, nearest = np.clip(mean + centres @ modes[:kept], 0, 1), vq(coefficients, centres)[0]
    counts = np.bincount(nearest, minlength=len(centres)).astype(float)
    return Patterns(shapes, counts, 24 * float(np.mean((days - shapes[nearest]) ** 2)))


def steadied(patterns: Patterns, days: Array, others: Array) -> Patterns:
    """Ours: blurred in time, and drawn toward the days of the other kind, as far as helps to predict a day left out.

    A few weeks give a ragged mean. Days that are all alike stay as they are.
    """
    from scipy.ndimage import gaussian_filter1d

    if len(days) < 2:
        return patterns

    def changed(shapes: Array, blur_hours: float, pull: float) -> Array:
        pulled = shapes + pull * (others.mean(axis=0) - shapes) if pull else shapes
        return gaussian_filter1d(pulled, blur_hours * days.shape[1] / 24, mode="wrap") if blur_hours else pulled

    without_each = (days.sum(axis=0) - days) / (len(days) - 1)
    choices = product(_BLURS_HOURS, _PULLS if len(others) else [0])
    blur_hours, pull = min(choices, key=lambda choice: np.sum((changed(without_each, *choice) - days) ** 2))
    shapes = changed(patterns.mean, blur_hours, pull) + changed(patterns.shapes - patterns.mean, blur_hours, 0)
    return replace(patterns, shapes=shapes)


class OccupancyPredictor:
    """`measured` is on `clock`, which starts at midnight. An answer for step `first` uses only the steps before it.

    Where the series replays recorded days, `originals` says which, so that a day is never predicted from its own copy.
    With `plain`, the paper's method stands alone.
    """

    def __init__(
        self, measured: Array, clock: Clock, originals: Sequence[date] | None = None, plain: bool = False
    ) -> None:
        self._measured, self._clock, self._originals, self._plain = measured, clock, originals, plain
        self._memo: dict[tuple[int, int], list[Patterns]] = {}

    def predict(self, first: int, steps: int) -> Array:
        """The chance of presence. Algorithm 4 takes the pattern that best fits the last six hours.

        We mix them instead, by how common each is and how well it fits. What the mixture missed in the last step then
        fades as in a two-state Markov chain. Later days have the mean of their kind.
        """
        width, hours = self._clock.steps_per_day, self._clock.step_hours
        day, now = divmod(int(first), width)
        today, *later = self.patterns(day, -(-(steps - 1) // width))
        window = min(now, max(round(_WINDOW_HOURS / hours), 1))
        errors = today.shapes[:, now - window : now] - self._measured[first - window : first]
        mismatch = hours * np.nansum(errors**2, axis=1)
        if self._plain:
            shape = today.shapes[np.lexsort((-today.days, mismatch.round(6)))[0]]
        else:
            tolerance = _MISMATCH_IN_SCATTERS * max(today.scatter_hours, hours / 2)
            weights = today.days * np.exp((mismatch.min() - mismatch) / tolerance)
            shape = weights @ today.shapes / weights.sum()
        # The step before now comes first. At midnight, today's own end stands for it.
        chance = np.clip(np.concatenate([shape[[now - 1]], shape[now:], *(each.mean for each in later)]), 0, 1)
        chance = chance[: steps + 1]
        if self._plain or not first or np.isnan(last := self._measured[first - 1]):
            return np.asarray(chance[1:])
        # The most of a difference that can survive a step in which the chance itself moves.
        rising, falling = ((each[1:] + 1e-9) / (each[:-1] + 1e-9) for each in (1 - chance, chance))
        surviving = np.cumprod(np.minimum(rising, falling) * np.exp(-hours / _SPELL_HOURS))
        return np.asarray(np.clip(chance[1:] + (last - chance[0]) * surviving, 0, 1))

    def patterns(self, day: int, days_ahead: int) -> list[Patterns]:
        """For this day and each later one, from the earlier days of the same kind, or failing those of the other."""
        if (day, days_ahead) not in self._memo:
            known = self._learned_from(day, days_ahead)
            days = self._measured[: day * self._clock.steps_per_day].reshape(day, self._clock.steps_per_day)[known]
            weekend = np.array([is_weekend(self._date(each)) for each in known], dtype=bool)
            kinds = [is_weekend(self._date(day + n)) for n in range(days_ahead + 1)]
            found = {kind: self._found(days[weekend == kind], days[weekend != kind]) for kind in set(kinds)}
            self._memo = {(day, days_ahead): [found[kind] for kind in kinds]}
        return self._memo[day, days_ahead]

    def _found(self, days: Array, others: Array) -> Patterns:
        if not len(days):
            # With nothing at all to go by, someone may be at home.
            return self._found(others if len(others) else np.ones((1, days.shape[1])), days)
        return find_patterns(days) if self._plain else steadied(find_patterns(days), days, others)

    def _learned_from(self, day: int, days_ahead: int) -> list[int]:
        width = self._clock.steps_per_day
        earlier = range(max(day - LEARNING_DAYS, 0), day)
        whole = [each for each in earlier if np.isfinite(self._measured[each * width : (each + 1) * width]).all()]
        if self._originals is None:
            return whole
        coming, today = self._originals[day : day + days_ahead + 1], self._date(day)
        latest = today if self._originals[day] == today else date.max
        once = {self._originals[each]: each for each in whole}
        return [each for original, each in once.items() if original not in coming and original < latest]

    def _date(self, day: int) -> date:
        return self._clock.start.date() + timedelta(days=day)
