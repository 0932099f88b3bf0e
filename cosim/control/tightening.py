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

_PRIMAL_SIMPLEX, _MOST_ITERATIONS, _SAFETY = 4, 400, 1e-4
# An inequality is worth a solve if its binary's being fractional may save this share of the allowed gap.
_WORTH = 0.03


def tightened(program: Program, binaries: Columns, cutoff: float, slack: float, ends: float) -> Program:
    """`slack` is the allowed gap, as a cost."""
    program = replace(program, matrix=program.matrix.copy(), row_lower=program.row_lower.copy())
    matrix, highs = program.matrix, loaded(program, program.cost)
    costly = np.flatnonzero(program.cost).astype(np.int32)
    highs.addRow(-np.inf, cutoff, len(costly), costly, program.cost[costly])
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return program
    entries, solution = np.flatnonzero(np.isin(matrix.indices, binaries)), highs.getSolution()
    rows = np.searchsorted(matrix.indptr, entries, side="right") - 1
    values = np.array(solution.col_value)[matrix.indices[entries]]
    saved = np.abs(np.array(solution.row_dual)[rows] * matrix.data[entries]) * np.minimum(values, 1 - values)
    chosen = (np.bincount(rows)[rows] == 1) & np.isinf(program.row_upper[rows]) & (saved > _WORTH * slack)
    highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)  # From one to the next, mostly the objective changes.
    highs.setOptionValue("simplex_iteration_limit", _MOST_ITERATIONS)
    for row, entry in zip(rows[chosen].tolist(), entries[chosen].tolist(), strict=True):
        if perf_counter() < ends:
            _tighten(highs, program, row, entry)
    return program


def _tighten(highs: highspy.Highs, program: Program, row: int, entry: int) -> None:
    """The row says rest + factor u ≥ lower, and `least` holds the rest's bounds at u = 0 and u = 1."""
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
    elif highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        least[looser] = max(least) + 1  # No cheap plan has that value, so any bound holds.
    highs.changeColBounds(column, program.lower[column], program.upper[column])
    program.row_lower[row], matrix.data[entry] = least[0], least[0] - least[1]
    highs.changeCoeff(row, column, matrix.data[entry])
    highs.changeRowBounds(row, least[0], np.inf)
