"""Tighter coefficients on binaries, which hold for every plan that costs less than a cutoff.

A switched term's bounds come from all that the state can reach, but a cheap plan stays in a small part of that. For
an inequality with one binary, a linear programme finds how much slack it must have when the binary takes its looser
value. That slack is then taken out of the coefficient.
"""

from dataclasses import replace
from time import perf_counter

import highspy
import numpy as np

from cosim.control.program import Program
from cosim.control.rounding import Columns
from cosim.control.solvers.highs import loaded

_ROUNDS, _PRIMAL_SIMPLEX, _SAFETY = 2, 4, 1e-6
# An inequality is worth a solve if its binary's being fractional may save this share of the allowed gap.
_WORTH = 0.03


def tightened(
    program: Program, binaries: Columns, cutoff: float, slack: float, bound: float, ends: float
) -> tuple[Program, float]:
    """The new programme, and a new `bound` on the cost of any plan. That is `cutoff` if no plan lies below it."""
    program = replace(program, matrix=program.matrix.copy(), row_lower=program.row_lower.copy())
    matrix, status = program.matrix, highspy.HighsModelStatus
    columns, costly = np.arange(len(program.cost), dtype=np.int32), np.flatnonzero(program.cost).astype(np.int32)
    entries = np.flatnonzero(np.isin(matrix.indices, binaries))
    rows = np.searchsorted(matrix.indptr, entries, side="right") - 1
    single = (np.bincount(rows)[rows] == 1) & np.isinf(program.row_upper[rows])
    highs = loaded(program, program.cost)
    highs.addRow(-np.inf, cutoff, len(costly), costly, program.cost[costly])
    for rounds_left in range(_ROUNDS, -1, -1):
        highs.changeColsCost(len(columns), columns, program.cost)
        highs.run()
        if highs.getModelStatus() != status.kOptimal:
            return program, cutoff if highs.getModelStatus() == status.kInfeasible else bound
        bound, solution = max(bound, min(highs.getObjectiveValue(), cutoff)), highs.getSolution()
        point, duals = np.array(solution.col_value), np.array(solution.row_dual)
        saved = np.abs(duals[rows] * matrix.data[entries]) * np.minimum(point, 1 - point)[matrix.indices[entries]]
        chosen = single & (saved > _WORTH * slack) & (rounds_left > 0)
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)  # Only the objective changes much.
        for row, entry in zip(rows[chosen].tolist(), entries[chosen].tolist(), strict=True):
            if perf_counter() > ends:
                return program, bound
            _tighten(highs, program, row, entry)
    return program, bound


def _tighten(highs: highspy.Highs, program: Program, row: int, entry: int) -> None:
    """The row says rest + factor u ≥ lower, so `least` holds the rest's bounds at u = 0 and u = 1."""
    matrix, column = program.matrix, int(program.matrix.indices[entry])
    span, rest = slice(*matrix.indptr[row : row + 2]), np.zeros(len(program.cost))
    rest[matrix.indices[span]] = matrix.data[span]
    least = [program.row_lower[row], program.row_lower[row] - rest[column]]
    rest[column], looser = 0, int(least[1] < least[0])
    highs.changeColsCost(len(rest), np.arange(len(rest), dtype=np.int32), rest)
    highs.changeColBounds(column, looser, looser)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        least[looser] = max(least[looser], highs.getObjectiveValue() - _SAFETY)
    highs.changeColBounds(column, program.lower[column], program.upper[column])
    program.row_lower[row], matrix.data[entry] = least[0], least[0] - least[1]
    highs.changeCoeff(row, column, matrix.data[entry])
    highs.changeRowBounds(row, least[0], np.inf)
