"""Least discomfort, then least cost at that discomfort (Bianchini's Problems 3 and 1), with few solves.

If a point minimises `cost + weight * discomfort` and its discomfort is the least possible, then it is also the
cheapest point with that discomfort, whatever the weight. So one weighted solve is enough when it leaves no
discomfort. Otherwise Problem 3 is solved for the true least, and the weight is raised until that is reached.
The weight sets how much work is done, and never the answer.
"""

from dataclasses import replace

import numpy as np

from cosim.control.program import Compiled, Program
from cosim.control.solvers.base import Solver, SolverFailure
from cosim.inputs.clock import Array

# Two discomforts this close are equal: in K summed over all zones and steps, and as a share.
_ABSOLUTE, _RELATIVE = 1e-4, 1e-5

# Multiples of the largest price in the cost.
_WEIGHTS = (1e3, 1e5, 1e7)
_WHOLE = 1e-5
# What a solver leaves of a flow that should be zero grows with the plant.
_LEAST_OVERLAP, _OVERLAP_PER_ZONE = 1e-3, 7e-6


class TwoStep:
    """With `frozen`, the cost step keeps each slack of the comfort step, as the paper does, and not their total."""

    capped = False

    def __init__(self, solver: Solver, compiled: Compiled, frozen: bool = False) -> None:
        self._solver, self._frozen = solver, frozen
        self._binaries, self._exclusive = compiled.binaries, compiled.exclusive
        self._overlap = max(_LEAST_OVERLAP, _OVERLAP_PER_ZONE * float(compiled.columns.zone.max() + 1))
        self._timed = compiled.columns.step >= 0
        self._timed[compiled.binaries] = False

    def solve(self, program: Program, steps_passed: int = 1) -> Array:
        for _ in range(steps_passed):
            self._solver.advance()
        program = replace(program, cost=program.cost / (np.abs(program.cost[self._timed]).max() or 1))
        if self._frozen:
            slacks = np.flatnonzero(program.discomfort)
            kept = self._solver.minimise(program, program.discomfort)[slacks]
            program = program.bounded(slacks, 0, np.maximum(kept, 0) + _ABSOLUTE / 10)
        relaxed = self._lexicographic(program, None)
        assert relaxed is not None
        best = self._branch(program, relaxed, float(program.discomfort @ relaxed), np.inf)
        if best is None:
            raise SolverFailure("no choice of the binaries keeps the least discomfort")
        return best

    def _lexicographic(self, program: Program, least: float | None) -> Array | None:
        """The cheapest point of least discomfort. If that least is given, None when it cannot be reached."""
        proven = False
        for weight in _WEIGHTS:
            point = self._solver.minimise(program, program.cost + weight * program.discomfort)
            found = float(program.discomfort @ point)
            if not proven and _exceeds(found, least or 0):
                lowest = float(program.discomfort @ self._solver.minimise(program, weight * program.discomfort))
                if least is not None and _exceeds(lowest, least):
                    return None
                least, proven = lowest, True
            if not _exceeds(found, least or 0):
                return point
        raise SolverFailure("the cost step did not reach the least discomfort")

    def _branch(self, program: Program, point: Array, least: float, cutoff: float) -> Array | None:
        """Depth-first branch and bound below `point`, the optimum of `program` with its binaries relaxed."""
        if program.cost @ point >= cutoff:
            return None
        first, second = self._exclusive
        doubt = np.minimum(point[self._binaries], 1 - point[self._binaries])
        children: list[tuple[Program, float]]
        if doubt.max(initial=0) > _WHOLE:
            column = self._binaries[[doubt.argmax()]]
            # Falling short of 1 counts as discomfort, so that this branch is never infeasible, only pruned.
            wanted = program.discomfort.copy()
            wanted[column] -= 1
            children = [
                (replace(program, discomfort=wanted), least - 1),
                (program.bounded(column, 0, 0), least),
            ]
        elif (both := np.minimum(point[first], point[second]) > self._overlap).any():
            # Each step keeps the direction of its net flow. Trying the other too would take a binary a step.
            lesser = np.where(point[first] < point[second], first, second)[both]
            children = [(program.bounded(lesser, 0, 0), least)]
        else:
            return point
        best = None
        for child, target in children:
            relaxed = self._lexicographic(child, target)
            if relaxed is not None and (found := self._branch(child, relaxed, target, cutoff)) is not None:
                best, cutoff = found, float(program.cost @ found)
        return best


def _exceeds(discomfort: float, least: float) -> bool:
    return discomfort > least + _ABSOLUTE + _RELATIVE * abs(least)
