"""Both problems the plain way, through CVXPY and a cold HiGHS: the reference for tests and benchmarks."""

from collections.abc import Sequence

import cvxpy as cp

from cosim.control.program import Problem


def plain_optima(problem: Problem, extra: Sequence[cp.Constraint] = ()) -> tuple[float, float]:
    """The least discomfort (Problem 3), and the least cost with no more discomfort in total (Problem 1).

    The cost is infinite if `extra` makes the second problem infeasible. The variables keep their values.
    """
    comfort = cp.Problem(cp.Minimize(problem.discomfort), problem.constraints)
    plan = [(variable, variable.value) for variable in comfort.variables()]
    least = float(comfort.solve(solver=cp.HIGHS, ignore_dpp=True))
    cost = cp.Problem(cp.Minimize(problem.cost), [*problem.constraints, problem.discomfort <= least + 1e-7, *extra])
    cheapest = float(cost.solve(solver=cp.HIGHS, ignore_dpp=True, mip_rel_gap=0))
    for variable, value in plan:
        variable.save_value(value)
    return least, cheapest
