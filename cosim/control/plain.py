"""Both problems the plain way, through CVXPY and a cold HiGHS: the reference for tests and benchmarks."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp

from cosim.control.program import Problem


def plain_optima(problem: Problem, extra: Sequence[cp.Constraint] = (), **options: Any) -> tuple[float, float]:
    """The least discomfort (Problem 3), and the least cost with no more discomfort in total (Problem 1).

    It overwrites the variables' values. The cost is infinite if `extra` makes the second problem infeasible.
    """
    comfort = cp.Problem(cp.Minimize(problem.discomfort), problem.constraints)
    least = comfort.solve(solver=cp.HIGHS, ignore_dpp=True, highs_options=options)
    bound = problem.discomfort <= least + 1e-7
    cost = cp.Problem(cp.Minimize(problem.cost), [*problem.constraints, bound, *extra])
    return float(least), float(cost.solve(solver=cp.HIGHS, ignore_dpp=True, highs_options=options | {"mip_rel_gap": 0}))
