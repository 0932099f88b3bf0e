"""Least cost over binaries in every step (Khakimova Eq. 20, Serale Eq. 5). Discomfort counts only through its price.

The stages go from cheap to dear, and stop as soon as a plan is proven within the gap: the last plan shifted, a dive
from the relaxation, a local search, tighter coefficients, and HiGHS's branch and cut. All but the time limit are
counted in work, so a run that never meets that limit can be repeated exactly.
"""

from dataclasses import dataclass, replace
from time import perf_counter

import highspy
import numpy as np

from cosim.control.program import Compiled, Program
from cosim.control.rounding import Relaxation, dive, improve
from cosim.control.solvers.base import SolverFailure
from cosim.control.solvers.highs import loaded
from cosim.control.tightening import Tightening
from cosim.inputs.clock import Array

_OVERLAP = 1e-4
# The cost is scaled so that the dearest kWh costs this, because HiGHS's tolerances are absolute.
_KWH, _LEAST_PRICE = 100.0, 1e-3
# Aiming a little inside the gap keeps rounding from taking a proven plan past it.
_AIM, _EXACT = 0.99, 1e-7
_LEAN: dict[str, str | float] = {
    **dict.fromkeys(("mip_allow_restart", "mip_detect_symmetry", "mip_find_analytic_centre"), False),
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
}
"""With a good plan in hand, these take most of HiGHS's time and find nothing."""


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

    def __init__(self, compiled: Compiled, gap: float, time_limit_s: float, node_limit: int = 100) -> None:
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
        if not search.proven and search.best is not None:
            search.offer(improve(relaxation, search.best, self._later, search.bound + search.slack, ends))
        if not search.proven and search.best is not None:
            tightening = Tightening(program, binaries, self._later, search.cutoff)
            search.bound, program = max(search.bound, tightening.run(search.slack, ends)), tightening.program
        if not search.proven and perf_counter() < ends:
            self._branch(search, program, ends - perf_counter())

    def _branch(self, search: _Search, program: Program, seconds: float) -> None:
        """`program` holds every plan below the cutoff, and perhaps no other."""
        cutoff, binaries = search.cutoff, self._binaries
        options = {} if search.best is None else _LEAN | {"mip_max_nodes": self._node_limit, "objective_bound": cutoff}
        highs = loaded(program, program.cost, mip_rel_gap=0, mip_abs_gap=search.slack, time_limit=seconds, **options)
        highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
        highs.run()
        info, status, known = highs.getInfo(), highs.getModelStatus(), highspy.HighsModelStatus
        if status in (known.kInfeasible, known.kObjectiveBound):
            search.bound = cutoff
        elif status in (known.kOptimal, known.kSolutionLimit, known.kTimeLimit):
            search.bound = max(search.bound, min(info.mip_dual_bound, cutoff))
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            search.offer(np.array(highs.getSolution().col_value))
