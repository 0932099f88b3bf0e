"""The scenario programme as numbers (Ioli Eq. 7), and an interior-point method for it.

It has a few hundred variables, and tens of thousands of dense rows and quartic terms. So each step is one dense
normal matrix from BLAS, where a general conic solver would factorise a sparse system of the rows' size.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy.linalg import cho_factor, cho_solve

from cosim.control.solvers.base import SolverFailure
from cosim.inputs.clock import Array

_MOST_ITERATIONS = 200
_GAP, _RESIDUAL = 1e-9, 1e-7
_STEP_SHARE, _FIRST_CENTRE = 0.99, 1e3
_COST_PENALTY = 100.0


@dataclass(frozen=True, eq=False)
class Affine:
    """`matrix @ x[columns] + offset`, by scenario and row."""

    matrix: Array
    offset: Array
    columns: slice

    def moved(self, x: Array) -> Array:
        return np.asarray(self.matrix.reshape(self.offset.size, -1) @ x[self.columns]).reshape(self.offset.shape)

    def at(self, x: Array) -> Array:
        return self.moved(x) + self.offset

    def add_gradient(self, gradient: Array, weights: Array) -> None:
        gradient[self.columns] += weights.ravel() @ self.matrix.reshape(self.offset.size, -1)

    def add_square(self, square: Array, weights: Array) -> None:
        scaled = self.matrix.reshape(self.offset.size, -1) * np.sqrt(weights).reshape(-1, 1)
        square[self.columns, self.columns] += scaled.T @ scaled


@dataclass(frozen=True, eq=False)
class Limit:
    """`sign` × (`of` - `bound`) ≤ 0. It is soft: each unit beyond costs `penalty`, which should rule that out."""

    of: Affine
    sign: int
    bound: Array | float
    penalty: float

    def excess(self, x: Array) -> Array:
        return np.asarray(self.sign * (self.of.at(x) - self.bound))


@dataclass(frozen=True, eq=False)
class Minimax:
    """Minimise h + `tie_break` × the mean cost of `reference` + ½ `ridge` · x², with each cost of `load` at most h.

    A scenario's cost is `price` · `curve`(its load), which must be convex. h is the last variable. All should be
    scaled to about 1.
    """

    load: Affine
    price: Array
    curve: Polynomial
    limits: Sequence[Limit]
    reference: Affine
    tie_break: float
    ridge: Array

    def costs(self, x: Array) -> Array:
        return np.asarray(self.curve(self.load.at(x)) @ self.price)

    def excesses(self, x: Array) -> list[Array]:
        """By scenario and row: of each limit, and then of the cost over h."""
        return [*(limit.excess(x) for limit in self.limits), self.costs(x)[:, None] - x[-1]]


def solve(problem: Minimax) -> Array:
    """Mehrotra's method. A row g ≤ 0 has a slack s and an excess e, with g + s = e, and a dual z under its penalty."""
    x = np.zeros(len(problem.ridge))
    x[-1] = problem.costs(x).max()
    excesses = problem.excesses(x)
    penalties = [*(limit.penalty for limit in problem.limits), _COST_PENALTY]
    penalty = np.repeat(penalties, [rows.size for rows in excesses])
    # The start is central whether a row holds or not: g + s = e, and s z = e (penalty - z) = centre.
    g, centre = _flat(excesses), _FIRST_CENTRE
    middle = (centre + np.hypot(centre, penalty * g / 2)) / penalty
    s, e = middle - g / 2, middle + g / 2
    z, room = centre / s, centre / e
    for _ in range(_MOST_ITERATIONS):
        residual, gap = _flat(problem.excesses(x)) + s - e, s @ z + e @ room
        stiffness = 1 / (s / z + e / room)
        newton = _Newton(problem, x, z, stiffness, [rows.shape for rows in excesses])
        size = 1 + e @ penalty
        if gap < _GAP * size and max(np.abs(residual).max(), np.abs(newton.gradient).max() / size) < _RESIDUAL:
            return x
        to_s, to_e = -s * z, -e * room
        for correcting in (False, True):
            dx, dz = newton.step(residual + to_s / z - to_e / room)
            ds, de = (to_s - s * dz) / z, (to_e + e * dz) / room
            reach = 1 / max(1, *(-(move / now).min() for move, now in ((ds, s), (de, e), (dz, z), (-dz, room))))
            if not correcting:
                left = (s + reach * ds) @ (z + reach * dz) + (e + reach * de) @ (room - reach * dz)
                centre = max((left / gap) ** 3 * gap, _GAP * size / 10) / (2 * len(s))
                to_s, to_e = to_s + centre - reach * ds * dz, to_e + centre + reach * de * dz
        reach *= _STEP_SHARE
        x, s, e, z, room = x + reach * dx, s + reach * ds, e + reach * de, z + reach * dz, room - reach * dz
    raise SolverFailure(f"no solution after {_MOST_ITERATIONS} iterations")


class _Newton:
    """The optimality conditions, linearised at x and z, with the rows eliminated."""

    def __init__(self, problem: Minimax, x: Array, z: Array, stiffness: Array, shapes: list[tuple[int, ...]]) -> None:
        self._problem, self._stiffness, self._shapes = problem, stiffness, shapes
        slope, bend = problem.curve.deriv(), problem.curve.deriv(2)
        load, reference = problem.load.at(x), problem.reference.at(x)
        self._costs = np.zeros((len(load), len(x)))
        self._costs[:, problem.load.columns] = ((problem.price * slope(load))[:, None] @ problem.load.matrix)[:, 0]
        self._costs[:, -1] = -1
        share = problem.tie_break / len(reference) * problem.price
        self.gradient = problem.ridge * x + self._pull(z)
        self.gradient[-1] += 1
        problem.reference.add_gradient(self.gradient, share * slope(reference))

        *of_limits, of_costs = self._split(stiffness)
        weights = {problem.load: self._split(z)[-1] * problem.price * bend(load)}
        for limit, weight in zip(problem.limits, of_limits, strict=True):
            weights[limit.of] = weights.get(limit.of, 0) + weight
        square = np.diag(problem.ridge) + self._costs.T @ (of_costs * self._costs)
        for affine, weight in (*weights.items(), (problem.reference, share * bend(reference))):
            affine.add_square(square, weight)
        try:
            self._factor = cho_factor(square + np.diag(1e-13 * square.diagonal()))
        except (np.linalg.LinAlgError, ValueError) as error:
            raise SolverFailure("the programme is too badly scaled") from error

    def step(self, residual: Array) -> tuple[Array, Array]:
        dx = cho_solve(self._factor, -self.gradient - self._pull(self._stiffness * residual))
        moved = [*(limit.sign * limit.of.moved(dx) for limit in self._problem.limits), self._costs @ dx]
        return dx, self._stiffness * (_flat(moved) + residual)

    def _pull(self, rows: Array) -> Array:
        *of_limits, of_costs = self._split(rows)
        gradient: Array = of_costs[:, 0] @ self._costs
        for limit, weights in zip(self._problem.limits, of_limits, strict=True):
            limit.of.add_gradient(gradient, limit.sign * weights)
        return gradient

    def _split(self, rows: Array) -> list[Array]:
        parts = np.split(rows, np.cumsum([np.prod(shape) for shape in self._shapes])[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]


def _flat(arrays: Sequence[Array]) -> Array:
    return np.concatenate([array.ravel() for array in arrays])
