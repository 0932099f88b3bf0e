"""Squares and many binaries on open solvers: outer approximation (Duran and Grossmann) around HiGHS.

Tangents stand for the squares in a MILP, whose optimum is a lower bound. With its binaries held, the true problem
gives a plan. Tangents are added at both points until the two bounds meet.
"""

from time import perf_counter

import highspy
import numpy as np
from scipy import sparse

from cosim.control.program import Indices, Program
from cosim.control.solvers.base import SolverFailure
from cosim.control.solvers.highs import loaded
from cosim.control.solvers.quadratic import relaxed, tolerance
from cosim.inputs.clock import Array

# The first tangents lie where each square has risen by this much above its tangent at the start.
_RISES = np.array([0, -1e-4, 1e-4, -1e-3, 1e-3, -1e-2, 1e-2, -1e-1, 1e-1])


class Outer:
    def search(
        self, program: Program, binaries: Indices, best: Array | None, gap: float, seconds: float
    ) -> tuple[Array, bool]:
        ends, width, curved = perf_counter() + seconds, len(program.cost), np.flatnonzero(program.curvature)
        highs = loaded(program, program.cost, mip_rel_gap=gap / 2, mip_abs_gap=tolerance(0, 0) / 2)
        highs.changeColsIntegrality(len(binaries), binaries.astype(np.int32), np.ones(len(binaries), np.uint8))
        highs.addVars(len(curved), np.zeros(len(curved)), np.full(len(curved), np.inf))
        highs.changeColsCost(len(curved), np.arange(width, width + len(curved), dtype=np.int32), np.ones(len(curved)))
        if (near := relaxed(program) if best is None else best) is None:
            raise SolverFailure("the problem is infeasible")
        for rise in _RISES:
            _add_tangents(highs, program, near[curved] + np.sign(rise) * np.sqrt(abs(rise) / program.curvature[curved]))
        tried: set[bytes] = set()
        while (left := ends - perf_counter()) > 0:
            if best is not None:
                start = np.append(best, program.curvature[curved] * best[curved] ** 2)
                highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
            highs.setOptionValue("time_limit", left)
            highs.run()
            info, finished = highs.getInfo(), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
                break
            guess = np.array(highs.getSolution().col_value)[:width]
            choice = np.where(guess[binaries] > 0.5, 1.0, 0.0)
            point = relaxed(program.bounded(binaries, choice, choice))
            point = guess if point is None else point  # The two solvers' tolerances differ.
            best = point if best is None or program.value(point) < program.value(best) else best
            value = program.value(best)
            # The tangents at a choice's optimum are exact for it, so it comes back only if nothing is better.
            if value - info.mip_dual_bound <= tolerance(value, gap) or (finished and choice.tobytes() in tried):
                return best, False
            tried.add(choice.tobytes())
            for at in (guess, point):
                _add_tangents(highs, program, at[curved])
        if best is None:
            raise SolverFailure(f"HiGHS: {highs.modelStatusToString(highs.getModelStatus())}")
        return best, True


def _add_tangents(highs: highspy.Highs, program: Program, at: Array) -> None:
    curved = np.flatnonzero(program.curvature)
    weights, count = program.curvature[curved], len(curved)
    slopes = sparse.csr_array((-2 * weights * at, (np.arange(count), curved)), shape=(count, len(program.cost)))
    rows = sparse.hstack([slopes, sparse.eye_array(count)], format="csr")
    highs.addRows(count, -weights * at**2, np.full(count, np.inf), rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
