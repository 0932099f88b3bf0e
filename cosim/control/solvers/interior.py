"""cosim's own solver: Mehrotra's primal-dual interior-point method, started from the last plan moved on a step.

Its Newton systems are solved zone by zone (see `arrow`), so a solve takes time in proportion to the number of
zones. It stops only on measured residuals, so a numerical fault costs a fallback and never gives a wrong plan.
"""

from dataclasses import dataclass
from time import perf_counter

import numpy as np
from scipy.linalg.blas import daxpy

from cosim.control.program import Compiled, Program
from cosim.control.solvers import pairs
from cosim.control.solvers.arrow import Arrow
from cosim.control.solvers.base import SolverFailure
from cosim.control.solvers.standard_form import StandardForm
from cosim.inputs.clock import Array

# The objective is in units of the largest price, so these are in kWh and K.
_DONE_PRODUCT = 3e-8
_DONE_RESIDUAL = 1e-6
_LARGEST_COEFFICIENT = 2e3
_WARM_PRODUCT = 1e-3
_COLD_PRODUCT = 100.0
_TYPICAL_Z_OVER_T = 1e-2
_TO_BOUNDARY = 0.995
_FIXED_WIDTH = 1e-7
_WARM_ITERATIONS, _COLD_ITERATIONS = 50, 200
# Proximal terms cap the scaling d, whose rounding would otherwise swamp the border. The plant's variables are
# larger than a zone's, so they get a smaller term, and they keep further from their bounds so as not to block.
_ZONE_PROXIMAL, _PLANT_PROXIMAL = 3e-6, 1e-8
_PLANT_PRODUCT_WEIGHT = 4.0


@dataclass(frozen=True)
class _Point:
    x: Array
    y: Array
    multipliers: Array


class Interior:
    def __init__(self, compiled: Compiled, time_limit_s: float) -> None:
        program = compiled.refresh()
        self._form = StandardForm(program, compiled.rows, compiled.columns, compiled.steady)
        self._arrow = Arrow(self._form.matrix(program), compiled.rows, self._form.columns)
        self._in_plant = self._form.columns.zone[self._form.group] < 0
        self._rows_later = compiled.rows.later
        self._time_limit_s = time_limit_s
        self._start: _Point | None = None
        self._start_is_fresh = False
        # One iteration loads the compiled kernels, or builds them on a first run, outside any control step.
        self._iterate(program, program.cost, None, 1, np.inf)

    def advance(self) -> None:
        if last := self._start:
            later = self._form.later
            self._start = _Point(last.x[later], last.y[self._rows_later], last.multipliers[later])
        self._start_is_fresh = False

    def minimise(self, program: Program, objective: Array) -> Array:
        deadline = perf_counter() + self._time_limit_s
        point = self._start and self._iterate(program, objective, self._start, _WARM_ITERATIONS, deadline)
        point = point or self._iterate(program, objective, None, _COLD_ITERATIONS, deadline)
        if point is None:
            raise SolverFailure("the interior-point method did not converge")
        # A step's first solve is the one most like the next step's first.
        if not self._start_is_fresh:
            self._start, self._start_is_fresh = point, True
        return point.x[: len(objective)]

    @np.errstate(all="ignore")
    def _iterate(
        self, program: Program, objective: Array, start: _Point | None, most: int, deadline: float
    ) -> _Point | None:
        form, arrow, group, sign = self._form, self._arrow, self._form.group, self._form.sign
        # Larger coefficients give multipliers so large that the Newton system's ridge holds the residual up.
        shrink = max(np.abs(objective).max() / _LARGEST_COEFFICIENT, 1)
        done = _DONE_PRODUCT / np.sqrt(shrink)
        matrix, cost, b = form.matrix(program), form.extended(objective / shrink, 0), program.row_lower
        lower, upper = form.extended(program.lower, 0), form.extended(program.upper, np.inf)
        arrow.load(matrix)
        transposed = matrix.T
        fixed = upper - lower < _FIXED_WIDTH
        below, above = (np.flatnonzero(np.isfinite(bound) & ~fixed) for bound in (lower, upper))
        of = np.concatenate([below, above]).astype(np.uint32)
        side = np.repeat([1.0, -1.0], [len(below), len(above)])
        weight = np.where(self._in_plant[of], _PLANT_PRODUCT_WEIGHT, 1.0)
        floor = np.where(fixed, 1e30, np.where(self._in_plant, _PLANT_PROXIMAL, _ZONE_PROXIMAL))

        # Move off the bounds just far enough that every product t z is at least `least`.
        least = weight * (_WARM_PRODUCT if start else _COLD_PRODUCT)
        start = start or _Point(np.where(np.isfinite(upper - lower), (lower + upper) / 2, 0), np.zeros(len(b)), cost)
        x, y, z = np.clip(start.x, lower, upper), start.y.copy(), np.maximum(side * start.multipliers[of], 0)
        room = np.minimum(least / np.maximum(z, np.sqrt(_TYPICAL_Z_OVER_T * least)), (upper - lower)[of] / 4)
        x[below] = np.maximum(x[below], lower[below] + room[: len(below)])
        x[above] = np.minimum(x[above], upper[above] - room[len(below) :])
        t = np.concatenate([x[below] - lower[below], upper[above] - x[above]])
        z = np.maximum(z, least / t)

        reduced, d, dual, dx = np.empty((4, len(x)))
        inverse_t, aim, dt, dz = np.empty((4, len(t)))
        merged, merged_d = np.empty((2, matrix.shape[1]))
        worst, mass = np.empty(2), weight.sum()

        def newton() -> Array:
            pairs.push(of, side, aim, reduced, d, group, sign, dual, merged)
            dy, pulled = arrow.solve(merged, primal)
            pairs.spread(pulled, group, sign, dual, d, dx)
            pairs.direction(of, side, z, inverse_t, aim, dx, dt, dz, worst)
            return dy

        for _ in range(most):
            pairs.gather(x, group, sign, merged)
            primal = b - matrix @ merged
            pairs.reduce_costs(cost, transposed @ y, group, sign, reduced)
            product = t @ z / mass
            if not np.isfinite(product) or perf_counter() > deadline:
                return None
            if product < done and np.abs(primal).max() < _DONE_RESIDUAL:
                multipliers = pairs.multipliers(of, side, z, len(x))
                if (np.abs(reduced - multipliers) < _DONE_RESIDUAL * (1 + np.abs(cost)))[~fixed].all():
                    return _Point(x, y, multipliers)
            pairs.scale(of, t, z, floor, group, inverse_t, d, merged_d)
            arrow.factor(merged_d)
            aim[:] = 0
            newton()
            along_t, along_z = np.minimum(1 / worst, 1)
            reached = product + (along_t * (dt @ z) + along_z * (t @ dz) + along_t * along_z * (dt @ dz)) / mass
            target = max(product * (reached / product) ** 3, done / 5)
            # A predictor that gets nowhere says little about the second-order error.
            pairs.correct(target, weight, np.sqrt(min(along_t, along_z)), dt, dz, inverse_t, aim)
            dy = newton()
            along_t, along_z = np.minimum(_TO_BOUNDARY / worst, 1)
            for value, change, length in ((x, dx, along_t), (t, dt, along_t), (y, dy, along_z), (z, dz, along_z)):
                daxpy(change, value, a=length)
        return None
