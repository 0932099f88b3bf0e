"""Stored rows turned into points on a time axis, few enough to draw, with their extremes kept."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.inputs.clock import Array

Indices = NDArray[np.intp]
Points = dict[str, Any]
"""The `x`, `y` and `line_shape` of a trace."""


@dataclass(frozen=True)
class Timeline:
    """A row labelled t holds what acted over [t, t + step) and the state reached at its end."""

    start: str
    step_s: int
    steps: int
    most_points: int

    @property
    def thinned(self) -> bool:
        return self.steps > self.most_points

    def edges(self, rows: Indices) -> NDArray[np.str_]:
        """When the rows begin, as text: Plotly would shift times given as numbers by the reader's time zone."""
        times = np.datetime64(self.start, "s") + (rows * self.step_s).astype("timedelta64[s]")
        return np.asarray(np.datetime_as_string(times, unit="auto"))

    def keep(self, *series: Array) -> Indices:
        """Every row of a short run. Of a long one, the lowest and highest of each series in each stretch."""
        if not self.thinned:
            return np.arange(self.steps)
        width = -(-self.steps * 2 * len(series) // self.most_points)
        firsts = np.arange(0, self.steps, width)
        kept = [np.array([0, self.steps - 1])]
        for values in series:
            stretches = np.pad(values, (0, -self.steps % width), mode="edge").reshape(-1, width)
            known = np.isfinite(stretches)
            kept.append(firsts + np.where(known, stretches, np.inf).argmin(axis=1))
            kept.append(firsts + np.where(known, stretches, -np.inf).argmax(axis=1))
        return np.unique(np.concatenate(kept))

    def state(self, values: Array, rows: Indices | None = None) -> Points:
        rows = self.keep(values) if rows is None else rows
        return {"x": self.edges(rows + 1), "y": _drawable(values[rows]), "line_shape": "linear"}

    def flow(self, values: Array) -> Points:
        rows = self.keep(values)
        x, y = self.edges(np.append(rows, self.steps)), _drawable(np.append(values[rows], np.nan))
        # Plotly draws a step only up to a next point, so each step before a gap gets one.
        gaps = np.flatnonzero(np.isnan(y[1:]) & ~np.isnan(y[:-1])) + 1
        return {"x": np.insert(x, gaps, x[gaps])[:-1], "y": np.insert(y, gaps, y[gaps - 1])[:-1], "line_shape": "hv"}


def worst_of_blocks(values: Array, rows: Indices, columns: Indices) -> Array:
    """The value farthest from zero in each block, where `rows` and `columns` are the blocks' first indices."""
    low, high = (
        extreme.reduceat(extreme.reduceat(values, rows, axis=0), columns, axis=1) for extreme in (np.fmin, np.fmax)
    )
    return np.where(high > -low, high, low)


def _drawable(values: Array) -> NDArray[np.float32]:
    return np.where(np.isfinite(values), values, np.nan).astype(np.float32)
