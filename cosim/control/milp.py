"""Least cost over binaries in every step (Khakimova Eq. 20, Serale Eq. 5). Discomfort counts only through its price.

The stages go from cheap to dear, and stop as soon as a plan is proven within the gap: the last plan shifted, a dive
from the relaxation, a local search, tighter coefficients, and branch and bound. All but the time limit are
counted in work, so a run that never meets that limit can be repeated exactly.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from time import perf_counter

import highspy
import numpy as np

from cosim.control.branching import Branching
from cosim.control.program import Compiled, Program
from cosim.control.rounding import Relaxation, dive, improve
from cosim.control.solvers.base import SolverFailure
from cosim.control.solvers.highs import loaded
from cosim.control.tightening import tightened
from cosim.inputs.clock import Array

_OVERLAP = 1e-4
# The cost is scaled so that the dearest kWh costs this, because HiGHS's tolerances are absolute.
_KWH, _LEAST_PRICE = 100.0, 1e-3
# Aiming a little inside the gap keeps rounding from taking a proven plan past it.
_AIM, _EXACT = 0.99, 1e-7


@dataclass
class _Search:
    """The best plan so far, and a cost that no plan is below. `paid` leaves out the worth of what is stored."""

    program: Program
    paid: Array
    wanted: float
    best: Array | None = None
    bound: float = -np.inf

    @property
    def value(self) -> float:
        return np.inf if self.best is None else float(self.program.cost @ self.best)

    @property
    def scale(self) -> float:
        """The plan's bill and penalties, with what it draws from the stores if that is more, and at least a kWh."""
        return _KWH if self.best is None else max(float(self.paid @ self.best), self.value, _KWH)

    @property
    def slack(self) -> float:
        return max(_AIM * self.wanted, _EXACT) * self.scale

    @property
    def cutoff(self) -> float:
        return self.value - self.slack

    @property
    def proven(self) -> bool:
        return self.bound >= self.cutoff

    def offer(self, point: Array | None) -> None:
        if point is not None and self.program.cost @ point < self.value:
            self.best = point


class Milp:
    """After a solve, `gap` is how far the plan may be from the best one, as a share of its cost."""

    def __init__(self, compiled: Compiled, gap: float, time_limit_s: float, node_limit: int = 200) -> None:
        self._binaries, self._exclusive = compiled.binaries.astype(np.int32), compiled.exclusive
        self._later, self._wanted = compiled.columns.later, gap
        self._time_limit_s, self._node_limit = time_limit_s, node_limit
        self._last: Array | None = None
        self.capped, self.gap = False, 0.0

    def solve(self, program: Program, steps_passed: int = 1) -> Array:
        ends, (first, second) = perf_counter() + self._time_limit_s, self._exclusive
        flows = np.append(first, second)
        cost = program.cost * _KWH / np.abs(program.cost[flows]).max(initial=_LEAST_PRICE)
        paid = cost * (program.discomfort > 0)
        paid[flows] = np.abs(cost[flows])
        for _ in range(steps_passed):
            self._last = None if self._last is None else self._last[self._later]
        program, bound = replace(program, cost=cost), np.inf
        while True:
            search = _Search(program, paid, self._wanted)
            with suppress(SolverFailure):  # The best plan so far still stands.
                self._search(search, ends)
            if (point := search.best) is None:
                raise SolverFailure("no plan was found")
            self._last, bound = point, min(bound, search.bound)
            if not (both := np.minimum(point[first], point[second]) > _OVERLAP).any():
                break
            program = program.bounded(np.where(point[first] < point[second], first, second)[both], 0, 0)
        self.gap = max(search.value - bound, 0) / search.scale
        self.capped = not search.proven and perf_counter() >= ends
        return point

    def _search(self, search: _Search, ends: float) -> None:
        program, binaries = search.program, self._binaries
        relaxation = Relaxation(program, binaries)
        search.bound = relaxation.value()
        if not np.isfinite(search.bound):
            raise SolverFailure("the problem is infeasible")
        if self._last is not None:
            search.offer(relaxation.fixed(self._last[binaries].round()))
        if not search.proven:
            search.offer(dive(relaxation, ends))
        if search.best is None:
            search.offer(self._any_plan(program, ends - perf_counter()))
        if search.best is None or search.proven:
            return
        search.offer(improve(relaxation, search.best, self._later, search.bound + search.slack, ends))
        if search.proven or perf_counter() > ends:
            return
        # This holds every plan below the cutoff, and perhaps no other.
        program = tightened(program, binaries, cutoff := search.cutoff, search.slack, ends)
        bound = Branching(Relaxation(program, binaries), search).run(self._node_limit, ends)
        search.bound = max(search.bound, min(bound, cutoff))

    def _any_plan(self, program: Program, seconds: float) -> Array | None:
        """For when the dive meets a dead end: HiGHS's own search, until its first plan."""
        highs = loaded(program, program.cost, mip_max_improving_sols=1, time_limit=max(seconds, 0))
        highs.changeColsIntegrality(len(self._binaries), self._binaries, np.ones(len(self._binaries), np.uint8))
        highs.run()
        found = highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return np.array(highs.getSolution().col_value) if found else None
