"""A programme with squares in its cost and its binaries relaxed, by PIQP, or by Clarabel where that finds nothing."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cosim.control.program import Program
from cosim.control.solvers.base import SolverFailure
from cosim.inputs.clock import Array

_TOLERANCE = 1e-9
_ROUNDING = 1e-7
_ITERATIONS = 60


@dataclass(frozen=True)
class _Reduced:
    """Without fixed columns and empty rows, which leave an interior-point method no interior."""

    hessian: sparse.csc_array
    cost: Array
    equations: sparse.csc_array
    targets: Array
    inequalities: sparse.csc_array
    least: Array
    lower: Array
    upper: Array


def tolerance(value: float, gap: float) -> float:
    """How far beneath a plan's cost a bound may lie, and still prove it. Costs are in units of about one kWh."""
    return max(1e-6, max(gap, 10 * _TOLERANCE) * abs(value))


def relaxed(program: Program) -> Array | None:
    """The optimum, or None if there is proof that no point is feasible."""
    if (program.lower > program.upper + _ROUNDING).any():
        return None
    free = program.upper - program.lower > _TOLERANCE
    point = np.where(free, 0, program.lower)
    matrix, targets = program.matrix[:, free], program.row_lower - program.matrix @ point
    matrix.eliminate_zeros()
    equal, filled = np.isfinite(program.row_upper), np.diff(matrix.indptr) > 0
    if (np.where(equal, np.abs(targets), targets)[~filled] > _ROUNDING).any():
        return None
    reduced = _Reduced(
        sparse.diags_array(2 * program.curvature[free], format="csc"),
        program.cost[free],
        matrix[equal & filled].tocsc(),
        targets[equal & filled],
        matrix[~equal & filled].tocsc(),
        targets[~equal & filled],
        program.lower[free],
        program.upper[free],
    )
    if (found := _piqp(reduced)) is None and (found := _clarabel(reduced)) is None:
        return None
    point[free] = np.clip(found, reduced.lower, reduced.upper)
    return point


def _piqp(qp: _Reduced) -> Array | None:
    """Its word that a problem is infeasible is a guess, and is not taken."""
    import piqp

    solver = piqp.SparseSolver()
    solver.settings.max_iter = _ITERATIONS
    solver.settings.eps_duality_gap_abs, solver.settings.eps_duality_gap_rel = 1e-7, _TOLERANCE
    unbounded = np.full(len(qp.least), np.inf)
    solver.setup(
        qp.hessian, qp.cost, qp.equations, qp.targets, qp.inequalities, qp.least, unbounded, qp.lower, qp.upper
    )
    return np.array(solver.result.x) if solver.solve() == piqp.PIQP_SOLVED else None


def _clarabel(qp: _Reduced) -> Array | None:
    import clarabel

    unit, low, high = sparse.eye_array(len(qp.cost), format="csr"), np.isfinite(qp.lower), np.isfinite(qp.upper)
    matrix = sparse.vstack([qp.equations, -qp.inequalities, -unit[low], unit[high]], format="csc")
    targets = np.concatenate([qp.targets, -qp.least, -qp.lower[low], qp.upper[high]])
    cones = [clarabel.ZeroConeT(len(qp.targets)), clarabel.NonnegativeConeT(len(targets) - len(qp.targets))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    solution = clarabel.DefaultSolver(qp.hessian, qp.cost, matrix, targets, cones, settings).solve()
    if solution.status == clarabel.SolverStatus.PrimalInfeasible:
        return None
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise SolverFailure(f"Clarabel: {solution.status}")
    return np.array(solution.x)
