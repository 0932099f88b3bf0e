"""Occupancy predicted from the patterns of earlier days (Zauner chapter 4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from cosim.inputs.clock import Array, Clock
from cosim.inputs.occupancy import is_weekend

LEARNING_DAYS = 56
_WINDOW_HOURS = 6.0
# Ours: the paper gives no numbers of modes or clusters.
_VARIANCE_KEPT, _MOST_PATTERNS = 0.9, 4
# Ours, in `predict`.
_MISMATCH_HOURS = 2.0
_DOUBT_DAYS = 2.0
_SPELL_HOURS = 12.0


@dataclass(frozen=True)
class Patterns:
    """The features φ, by pattern and step of the day, and how many days each stands for."""

    shapes: Array
    days: Array

    @property
    def mean(self) -> Array:
        return np.asarray(self.days @ self.shapes / self.days.sum())


def find_patterns(days: Array) -> Patterns:
    """Algorithms 2 and 3, for occupancy by day and step: POD, then k-means on the days' coefficients."""
    from scipy.cluster.vq import kmeans, vq

    mean = days.mean(axis=0)
    left, sizes, modes = np.linalg.svd(days - mean, full_matrices=False)
    if sizes[0] < 1e-9:
        return Patterns(days[:1], np.array([float(len(days))]))
    kept = 1 + np.searchsorted(np.cumsum(sizes**2), _VARIANCE_KEPT * np.sum(sizes**2))
    coefficients = (left * sizes)[:, :kept]
    # Started from the most ordinary day and then the most unlike ones, so that it needs no seed.
    starts = [np.linalg.norm(coefficients, axis=1).argmin()]
    while len(starts) < min(_MOST_PATTERNS, len(days)):
        starts.append(vq(coefficients, coefficients[starts])[1].argmax())
    centres = kmeans(coefficients, coefficients[starts])[0]
    counts = np.bincount(vq(coefficients, centres)[0], minlength=len(centres))
    return Patterns(np.clip(mean + centres @ modes[:kept], 0, 1), counts.astype(float))


class OccupancyPredictor:
    """`measured` is on `clock`, which starts at midnight. An answer for step `first` uses only the steps before it.

    Where the series replays recorded days, `originals` says which, so that a day is never predicted from its own copy.
    """

    def __init__(self, measured: Array, clock: Clock, originals: Sequence[date] | None = None) -> None:
        self._measured, self._clock, self._originals = measured, clock, originals
        self._memo: dict[tuple[int, int], list[Patterns]] = {}

    def predict(self, first: int, steps: int) -> Array:
        """The chance of presence. Algorithm 4 made soft, and starting from the latest measurement.

        Each pattern counts by how common it is and how well it fits the last six hours, and is drawn toward the mean
        if it rests on few days. What the mixture missed in the last step then fades as in a two-state Markov chain.
        """
        today, later, mismatch = self._matched(first, steps)
        weights = today.days * np.exp((mismatch.min() - mismatch) / _MISMATCH_HOURS)
        shapes = today.mean + (today.days / (today.days + _DOUBT_DAYS))[:, None] * (today.shapes - today.mean)
        now = first % self._clock.steps_per_day
        mixture = today.mean + weights @ (shapes - today.mean) / weights.sum()
        chance = np.clip(np.concatenate([mixture[now:], *later])[:steps], 0, 1)
        if not first or np.isnan(last := self._measured[first - 1]):
            return np.asarray(chance)
        expected = np.clip(np.append(mixture[now - 1], chance), 0, 1)
        # The most of a difference that can survive a step in which the chance itself moves.
        rising, falling = ((each[1:] + 1e-9) / (each[:-1] + 1e-9) for each in (1 - expected, expected))
        surviving = np.cumprod(np.minimum(rising, falling) * np.exp(-self._clock.step_hours / _SPELL_HOURS))
        return np.asarray(np.clip(chance + (last - expected[0]) * surviving, 0, 1))

    def predict_plainly(self, first: int, steps: int) -> Array:
        """Algorithm 4: the one pattern with the least error over the last six hours, or the commonest of such."""
        today, later, mismatch = self._matched(first, steps)
        best = today.shapes[np.lexsort((-today.days, mismatch.round(6)))[0]]
        return np.concatenate([best[first % self._clock.steps_per_day :], *later])[:steps]

    def patterns(self, day: int, days_ahead: int) -> list[Patterns]:
        """For this day and each later one, from the earlier days of the same kind, or failing those of any kind."""
        if (day, days_ahead) not in self._memo:
            width, known = self._clock.steps_per_day, self._learned_from(day, days_ahead)
            days = self._measured[: day * width].reshape(day, width)
            found = {}
            for weekend in (False, True):
                chosen = [each for each in known if is_weekend(self._date(each)) == weekend] or known
                # With nothing to go by, someone may be at home.
                found[weekend] = find_patterns(days[chosen] if chosen else np.ones((1, width)))
            self._memo = {(day, days_ahead): [found[is_weekend(self._date(day + n))] for n in range(days_ahead + 1)]}
        return self._memo[day, days_ahead]

    def _matched(self, first: int, steps: int) -> tuple[Patterns, list[Array], Array]:
        """Today's patterns, the later days' means, and each pattern's squared error in the window, in hours."""
        width, hours = self._clock.steps_per_day, self._clock.step_hours
        day, now = divmod(first, width)
        today, *later = self.patterns(day, -(-(steps - 1) // width))
        window = min(now, max(round(_WINDOW_HOURS / hours), 1))
        errors = today.shapes[:, now - window : now] - self._measured[first - window : first]
        return today, [each.mean for each in later], hours * np.nansum(errors**2, axis=1)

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
