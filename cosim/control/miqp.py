"""The mixed-integer quadratic programme (Zauner Eq. 5.1), with work spent only on the binaries that bind.

Leaving out the binaries and the exclusive pairs gives a lower bound. If that optimum keeps them all anyway, as it
mostly does, it is the MIQP's optimum. Otherwise a branch and bound tries both ways of each one that is broken.
Where too many are broken for that, the whole problem goes to a mixed-integer solver.
"""

import heapq
from contextlib import suppress
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Protocol

import numpy as np

from cosim.control.explicit import explicit
from cosim.control.program import Compiled, Indices, Program
from cosim.control.solvers.base import SolverFailure
from cosim.control.solvers.quadratic import relaxed, tolerance
from cosim.inputs.clock import Array

_BROKEN = 1e-5
_MOST_PAIRS, _MOST_NODES, _ROUNDINGS = 6, 120, 6


class WholeSolver(Protocol):
    def search(
        self, program: Program, binaries: Indices, best: Array | None, gap: float, seconds: float
    ) -> tuple[Array, bool]:
        """A plan no worse than `best`, and whether time ran out before it was proven within `gap`."""
        ...


@dataclass
class _Search:
    ends: float
    best: Array | None = None
    cutoff: float = np.inf

    def offer(self, point: Array, value: float) -> None:
        if value < self.cutoff:
            self.best, self.cutoff = point, value - tolerance(value, 0)


class Miqp:
    """Without `branches`, any broken binary sends the problem to `whole`: switched dynamics need its cuts.

    `gap` is for `whole` alone. `way` says how the last plan was proven: "relaxation", "branching" or "whole".
    """

    def __init__(
        self, compiled: Compiled, whole: WholeSolver, gap: float, time_limit_s: float, branches: bool = True
    ) -> None:
        self._binaries, (self._first, self._second) = compiled.binaries, compiled.exclusive
        self._whole, self._gap, self._time_limit_s, self._branches = whole, gap, time_limit_s, branches
        self._flows = np.append(self._first, self._second)
        self.capped, self.way = False, "relaxation"

    def solve(self, program: Program, steps_passed: int = 1) -> Array:
        search = _Search(perf_counter() + self._time_limit_s)
        self.capped, self.way = False, "relaxation"
        # In units of the dearest kWh, so that tolerances mean the same in any currency.
        scale = np.abs(program.cost[self._flows]).max(initial=0) or 1
        program = replace(program, cost=program.cost / scale, squares=program.curvature / scale)
        if (root := relaxed(program)) is None:
            raise SolverFailure("the problem is infeasible")
        doubts, overlaps = self._broken(root)
        if not doubts.any() and not overlaps.any():
            return root
        self.way = "branching"
        with suppress(SolverFailure):
            self._round(program, root, search)
            few = self._branches and np.count_nonzero(overlaps) <= _MOST_PAIRS
            if self._branch(program, root, search, _MOST_NODES if few else 0) and search.best is not None:
                return search.best
        self.way = "whole"
        return self._hand_over(program, search)

    def _broken(self, point: Array) -> tuple[Array, Array]:
        """How far each binary is from whole, and how far each pair overlaps."""
        doubts = np.minimum(point[self._binaries], 1 - point[self._binaries])
        overlaps = np.minimum(point[self._first], point[self._second])
        return doubts * (doubts > _BROKEN), overlaps * (overlaps > _BROKEN)

    def _round(self, program: Program, point: Array | None, search: _Search) -> None:
        """A first plan, to prune by. Where only ties were broken, it meets the bound at once."""
        for _ in range(_ROUNDINGS):
            if point is None:
                return
            doubts, overlaps = self._broken(point)
            if not doubts.any() and not overlaps.any():
                search.offer(point, program.value(point))
                return
            whole = point[self._binaries].round()
            lesser = np.where(point[self._first] < point[self._second], self._first, self._second)[overlaps > 0]
            program = program.bounded(self._binaries, whole, whole).bounded(lesser, 0, 0)
            point = relaxed(program)

    def _branch(self, program: Program, root: Array, search: _Search, most_nodes: int) -> bool:
        """Lowest bound first. True if it leaves nothing open."""
        nodes, waiting = 0, [(program.value(root), 0, program, root)]
        while waiting and waiting[0][0] < search.cutoff:
            if nodes >= most_nodes or perf_counter() > search.ends:
                return False
            _, _, parent, point = heapq.heappop(waiting)
            for child in self._children(parent, point):
                nodes += 1
                if (found := relaxed(child)) is None:
                    continue
                if any(map(np.any, self._broken(found))):
                    heapq.heappush(waiting, (program.value(found), nodes, child, found))
                else:
                    search.offer(found, program.value(found))
        return True

    def _children(self, program: Program, point: Array) -> list[Program]:
        doubts, overlaps = self._broken(point)
        if doubts.any():
            return [program.bounded(self._binaries[[doubts.argmax()]], side, side) for side in (0, 1)]
        return [program.bounded(side[[overlaps.argmax()]], 0, 0) for side in (self._first, self._second)]

    def _hand_over(self, program: Program, search: _Search) -> Array:
        width, best = len(program.cost), search.best
        start = None if best is None else np.append(best, best[self._first] > best[self._second]).astype(float)
        binaries = np.append(self._binaries, width + np.arange(len(self._first)))
        whole = explicit(program, self._first, self._second)
        try:
            point, self.capped = self._whole.search(whole, binaries, start, self._gap, search.ends - perf_counter())
        except SolverFailure:
            if best is None:
                raise
            point, self.capped = best, True
        return point[:width]


class Undivided(Miqp):
    """Every binary goes to `whole` at every step, as in the paper."""

    def solve(self, program: Program, steps_passed: int = 1) -> Array:
        self.capped, self.way = False, "whole"
        return self._hand_over(program, _Search(perf_counter() + self._time_limit_s))
