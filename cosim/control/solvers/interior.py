"""cosim's own solver: Mehrotra's primal-dual interior-point method, started from the last plan moved on a step.

Its Newton systems are solved zone by zone (see `arrow`), so a solve takes time in proportion to the number of
zones. It stops only on measured residuals, so a numerical fault costs a fallback and never gives a wrong plan.
"""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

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
_TO_BOUNDARY = 0.995
_MOST_DAMPING = 1e3
# The plant's variables grow with the building, and keep that much further from their bounds so as not to block.
_LEAST_PLANT_WEIGHT, _PLANT_WEIGHT_PER_ZONE = 4.0, 1 / 32


@dataclass(frozen=True)
class _Attempt:
    """It starts with every t z at `product`. A warm start that cannot reach the optimum shows it early: after
    `grace` iterations, its residual falls slower than `pace`."""

    warm: bool
    product: float
    most: int
    grace: int = 0
    pace: float = 1.0


_FRESH, _STALE = _Attempt(True, 1e-3, 120, 6, 0.85), _Attempt(True, 1e-2, 120, 15, 0.95)
# Unavoidable discomfort gives huge multipliers, and from a near start they take a hundred iterations to grow. From
# a far one, variables that are nearly free may not find their way back.
_FAR, _NEAR = _Attempt(False, 1e6, 120), _Attempt(False, 1e2, 200)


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
        group = self._form.group
        weight = max(_LEAST_PLANT_WEIGHT, _PLANT_WEIGHT_PER_ZONE * float(compiled.columns.zone.max() + 1))
        kind = np.where(self._form.columns.zone[group] < 0, pairs.PLANT, 0).astype(np.uint8)
        (x, dx, d, dual), (t, z, dz) = np.zeros((4, len(group))), np.zeros((3, 2, len(group)))
        self._state = pairs.State(group, self._form.sign, kind, x, dx, d, dual, t, z, dz, weight)
        self._rows_later = compiled.rows.later
        self._time_limit_s = time_limit_s
        self._start: _Point | None = None
        self._age = 1
        """Steps since the start was found."""
        # One iteration loads the compiled kernels, or builds them on a first run, outside any control step.
        self._iterate(program, program.cost, replace(_FAR, most=1), np.inf)

    def advance(self) -> None:
        if last := self._start:
            later = self._form.later
            self._start = _Point(last.x[later], last.y[self._rows_later], last.multipliers[later])
        self._age += 1

    def minimise(self, program: Program, objective: Array) -> Array:
        deadline = perf_counter() + self._time_limit_s
        attempts = (_FRESH, _FAR, _STALE, _NEAR) if self._age <= 1 else (_STALE, _FAR, _NEAR)
        for attempt in attempts:
            if (self._start or not attempt.warm) and (point := self._iterate(program, objective, attempt, deadline)):
                break
        else:
            raise SolverFailure("the interior-point method did not converge")
        # A step's first solve is the one most like the next step's first.
        if self._age:
            self._start, self._age = point, 0
        return point.x[: len(objective)]

    @np.errstate(all="ignore")
    def _iterate(self, program: Program, objective: Array, attempt: _Attempt, deadline: float) -> _Point | None:
        form, arrow, state = self._form, self._arrow, self._state
        # Larger coefficients give multipliers so large that the Newton system's ridge holds the residual up.
        shrink = max(np.abs(objective).max() / _LARGEST_COEFFICIENT, 1)
        done = _DONE_PRODUCT / np.sqrt(shrink)
        matrix, cost, b = form.matrix(program), form.extended(objective / shrink, 0), program.row_lower
        lower, upper = form.extended(program.lower, 0), form.extended(program.upper, np.inf)
        arrow.load(matrix)
        start = self._start if attempt.warm else None
        start = start or _Point(np.where(np.isfinite(upper - lower), (lower + upper) / 2, 0), np.zeros(len(b)), cost)
        state.x[:], y = start.x, start.y.copy()
        mass = pairs.begin(state, lower, upper, start.multipliers, attempt.product)
        merged, merged_d = np.empty((2, matrix.shape[1]))
        along_t, along_z, left, damping, residual = 0.0, 0.0, 1.0, 1.0, np.inf
        for count in range(attempt.most):
            product = pairs.move(state, along_t, along_z, merged) / mass
            primal = b - arrow.times(merged)
            left *= 1 - along_t
            stalled = left > attempt.pace ** (count - attempt.grace)
            if stalled or not np.isfinite(product) or perf_counter() > deadline:
                return None
            last, residual = residual, np.abs(primal).max()
            # A residual that grows near the end is rounding, which a stronger cap on the scaling d cures.
            if product < 10 * done and residual > max(last, _DONE_RESIDUAL):
                damping = min(10 * damping, _MOST_DAMPING)
            dual = pairs.scale(state, cost, arrow.transposed_times(y), damping, merged_d, merged)
            if product < done and dual < _DONE_RESIDUAL and residual < _DONE_RESIDUAL:
                return _Point(state.x.copy(), y, state.z[0] - state.z[1])
            arrow.factor(merged_d)
            along_t, along_z, z_dt, dt_dz = pairs.direction(state, arrow.solve(merged, primal)[1], False)
            along_t, along_z = min(along_t, 1.0), min(along_z, 1.0)
            # The predictor has z dt + t dz = -t z.
            reached = (1 - along_z) * product + ((along_t - along_z) * z_dt + along_t * along_z * dt_dz) / mass
            target = max(product * min(reached / product, 1e3) ** 3, done / 5)
            # A predictor that gets nowhere says little about the second-order error.
            pairs.correct(state, target, np.sqrt(min(along_t, along_z)), merged)
            dy, pulled = arrow.solve(merged, primal)
            along_t, along_z = (min(_TO_BOUNDARY * along, 1.0) for along in pairs.direction(state, pulled, True)[:2])
            y += along_z * dy
        return None
