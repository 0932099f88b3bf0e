"""One column over its own times, and its values on a clock. Nothing is carried across a gap."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.inputs.clock import Array

# Times may be this uneven before a row counts as missing, and a hole may be this long before it is a gap.
_UNEVEN, _ONE_MISSING = 1.75, 2.5


@dataclass(frozen=True)
class Series:
    """Known values at distinct, rising times."""

    seconds: Array
    values: Array
    timing: str | None
    """A value acts `after` its time or `before` it, or is a sample at that `instant`. None if the file does not say."""
    energy: bool = False
    """Each value is the integral over its interval."""

    @property
    def spacing(self) -> float:
        return float(np.median(np.diff(self.seconds)))

    def longest_filled(self, step: float, max_gap: float | None) -> float:
        if self.energy:  # The energy of a missing row is lost, or lies in the next: there is no telling.
            return _UNEVEN * self.spacing
        if max_gap is None:
            return _ONE_MISSING * max(self.spacing, step)
        return max(max_gap, _UNEVEN * self.spacing)

    def filled(self, step: float, max_gap: float | None) -> Array:
        """The lengths of the holes that `means` fills."""
        spans = np.diff(self.seconds)
        return spans[(spans > _UNEVEN * self.spacing) & (spans <= self.longest_filled(step, max_gap))]

    def at(self, times: Array, step: float, max_gap: float | None) -> Array:
        """Interpolated between uneven times. A hole is left open, unless `max_gap` is given and covers it."""
        longest = max(_UNEVEN * self.spacing, _UNEVEN * step if max_gap is None else max_gap)
        index = self._interval(times)
        known = (np.diff(self.seconds)[index] <= longest) | np.isin(times, self.seconds)
        return np.where(known, np.interp(times, self.seconds, self.values, np.nan, np.nan), np.nan)

    def means(self, edges: Array, timing: str, max_gap: float | None) -> Array:
        """The mean between each two edges, or NaN if any of that time is unknown."""
        timing = self.timing or timing
        if timing == "before":
            earlier = np.append(self.seconds[0] - self.spacing, self.seconds)
            return Series(earlier, np.append(self.values, 0), "after", self.energy).means(edges, timing, max_gap)
        spans, step, first = np.diff(self.seconds), edges[1] - edges[0], self.values[:-1]
        slope = np.diff(self.values) / spans if timing == "instant" else np.zeros(len(spans))
        if self.energy:
            first = (first + slope * spans / 2) / spans
            slope = np.zeros(len(spans))
        unknown = spans > self.longest_filled(step, max_gap)
        index = self._interval(edges)
        into = edges - self.seconds[index]

        def integral(level: Array, rise: Array) -> Array:
            whole = np.append(0, np.cumsum(spans * (level + rise * spans / 2)))
            return np.asarray(np.diff(whole[index] + into * (level[index] + rise[index] * into / 2)))

        covered = (edges[:-1] >= self.seconds[0]) & (edges[1:] <= self.seconds[-1])
        covered &= integral(unknown.astype(float), np.zeros(len(spans))) < 0.5
        return np.where(covered, np.round(integral(first, slope) / step, 9), np.nan)

    def _interval(self, times: Array) -> NDArray[np.intp]:
        return np.clip(np.searchsorted(self.seconds, times, side="right") - 1, 0, len(self.seconds) - 2)


def distinct(seconds: Array, values: Array) -> tuple[Array, Array, int]:
    """The known values in order of time, the mean of those that share a time, and how many of those differed."""
    known = ~np.isnan(values)
    times, index, counts = np.unique(seconds[known], return_inverse=True, return_counts=True)
    means = np.bincount(index, values[known], len(times)) / counts
    return times, means, len(set(index[~np.isclose(values[known], means[index])]))


def is_meter(values: Array) -> bool:
    """Whether these are the readings of an energy meter, which rises but for a rare reset."""
    changes = np.diff(values)
    return bool(np.sum(changes > 0) >= 20 * max(1, int(np.sum(changes < 0))))


def spikes(values: Array, height: float) -> NDArray[np.bool_]:
    """The single values far above or below both their neighbours, as when a sensor drops out and logs zero."""
    over_last, over_next = np.diff(values, prepend=values[0]), -np.diff(values, append=values[-1])
    return np.asarray((np.minimum(over_last, over_next) > height) | (np.maximum(over_last, over_next) < -height))
