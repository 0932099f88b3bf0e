"""Switched and piecewise-affine terms as mixed-integer linear constraints, for any device.

Both need bounds on their argument. These are set before every solve, for each step of the horizon, from what the
state can reach by then. The closer they are, the less the solver has to search.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from cosim.inputs.clock import Array

# Keeps a plan that runs along a bound feasible under rounding. At a solver's own tolerance, it misleads presolve.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Interval:
    """All values from `low` to `high`, with arithmetic that keeps every possible result inside."""

    low: float
    high: float

    def __add__(self, other: "Interval | float") -> "Interval":
        other = other if isinstance(other, Interval) else Interval(other, other)
        return Interval(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Interval | float") -> "Interval":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Interval":
        return Interval(*sorted((self.low * factor, self.high * factor)))

    def __or__(self, other: "Interval") -> "Interval":
        return Interval(min(self.low, other.low), max(self.high, other.high))

    def within(self, least: float, most: float) -> "Interval":
        return Interval(min(max(self.low, least), most), min(max(self.high, least), most))


def exactly(value: float) -> Interval:
    return Interval(value, value)


class Switched:
    """`value` is `argument` in the steps where `on` is 1, and zero in the others (Khakimova Eq. 9 and 11).

    The four inequalities are the convex hull of those two cases.
    """

    def __init__(self, on: cp.Expression, argument: cp.Expression) -> None:
        self.value = value = cp.Variable(on.shape, name="switched")
        self._low, self._high = low, high = [cp.Parameter(on.shape, value=np.zeros(on.shape)) for _ in range(2)]
        self.constraints = [
            value >= cp.multiply(low, on),
            value <= cp.multiply(high, on),
            argument - value >= cp.multiply(low, 1 - on),
            argument - value <= cp.multiply(high, 1 - on),
        ]

    def bound(self, step: int | slice, argument: Interval) -> None:
        self._low.value[step], self._high.value[step] = argument.low - _ROUNDING, argument.high + _ROUNDING


@dataclass(frozen=True)
class Curve:
    """A rising function that is straight between its points, and goes on straight beyond the outer ones."""

    x: Array
    y: Array

    @property
    def slopes(self) -> Array:
        return np.diff(self.y) / np.diff(self.x)

    @property
    def inverse(self) -> "Curve":
        return Curve(self.y, self.x)

    def __call__(self, x: Any) -> Any:
        if isinstance(x, float):  # Simulators ask for one value in every sub-step, and NumPy is slow at that.
            corners, lines = self._as_lists
            at_zero, slope = lines[bisect_left(corners, x)]
        else:
            at_zero, slope = self._lines[:, self.x[1:-1].searchsorted(x)]
        return at_zero + slope * x

    @cached_property
    def _lines(self) -> Array:
        return np.array([self.y[:-1] - self.slopes * self.x[:-1], self.slopes])

    @cached_property
    def _as_lists(self) -> tuple[list[float], list[list[float]]]:
        return self.x[1:-1].tolist(), self._lines.T.tolist()


class Piecewise:
    """`y` is `curve(x)`, in the incremental form: a piece fills only once the one before it is full.

    That takes one binary for each corner, and is the convex hull of the part of the curve within the bounds.
    """

    def __init__(self, curve: Curve, steps: int) -> None:
        self._curve, pieces = curve, len(curve.slopes)
        filled = cp.Variable((pieces, steps), name="filled")
        self._widths = widths = cp.Parameter((pieces, steps))
        self._least_x, self._least_y = cp.Parameter(steps), cp.Parameter(steps)
        self.x = self._least_x + cp.sum(filled, axis=0)
        self.y = self._least_y + curve.slopes @ filled
        self.constraints = [filled >= 0, filled <= widths]
        if pieces > 1:
            past = cp.Variable((pieces - 1, steps), boolean=True, name="past_corner")
            self.constraints += [
                filled[:-1] >= cp.multiply(widths[:-1], past),
                filled[1:] <= cp.multiply(widths[1:], past),
            ]

    def bound(self, low: Array, high: Array) -> None:
        """Of `x`, in each step."""
        low, high = low - _ROUNDING, high + _ROUNDING
        corners = np.clip(self._curve.x[1:-1, None], low, high)
        self._widths.value = np.diff(np.vstack([low, corners, high]), axis=0)
        self._least_x.value, self._least_y.value = low, self._curve(low)
