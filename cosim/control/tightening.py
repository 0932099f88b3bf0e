"""Tighter inequalities on binaries, which hold for every plan that costs less than a cutoff.

A switched term's bounds come from all that the state can reach, but a cheap plan stays in a small part of that. For
an inequality with one binary, a linear programme finds how much slack it must have when the binary takes its looser
value, and that slack is taken out of the coefficient. The slack also depends on the binary a step earlier (a radiator
that has just run is hot), so a second round finds it for both values of that one, and adds a cut.
"""

from dataclasses import replace
from time import perf_counter

import highspy
import numpy as np
from scipy import sparse

from cosim.control.program import Indices, Program
from cosim.control.rounding import Columns
from cosim.control.solvers.highs import loaded
from cosim.inputs.clock import Array

_STATUS = highspy.HighsModelStatus
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX, _MOST_ITERATIONS, _NO_LIMIT = 1, 4, 400, 2**31 - 1
_SAFETY, _LEAST_CUT = 1e-4, 1e-3
# An inequality is worth a solve if its binary's being fractional may save this share of the allowed gap.
_WORTH = 0.03
_ROUNDS = False, True


class Tightening:
    """`later` gives each column's successor in time."""

    def __init__(self, program: Program, binaries: Columns, later: Indices, cutoff: float) -> None:
        self._program = program = replace(program, matrix=program.matrix.copy(), row_lower=program.row_lower.copy())
        self._cutoff, self._columns = cutoff, np.arange(len(program.cost), dtype=np.int32)
        self._earlier = {
            int(later[c]): int(c) for c in binaries if later[c] != c and program.upper[c] > program.lower[c]
        }
        entries = np.flatnonzero(np.isin(program.matrix.indices, binaries))
        rows = np.searchsorted(program.matrix.indptr, entries, side="right") - 1
        single = (np.bincount(rows)[rows] == 1) & np.isinf(program.row_upper[rows])
        self._rows, self._entries = rows[single], entries[single]
        self._cuts: list[tuple[sparse.csr_array, float]] = []
        self._highs = loaded(program, program.cost)
        self._add(-program.cost, -cutoff)

    @property
    def program(self) -> Program:
        program, cuts = self._program, self._cuts
        return replace(
            program,
            matrix=sparse.vstack([program.matrix, *(row for row, _ in cuts)], format="csr"),
            row_lower=np.append(program.row_lower, [lower for _, lower in cuts]),
            row_upper=np.append(program.row_upper, np.full(len(cuts), np.inf)),
        )

    def run(self, slack: float, ends: float) -> float:
        """A cost that no plan is below: the cutoff, if none is below that. `slack` is the allowed gap as a cost."""
        matrix = self._program.matrix
        for paired in _ROUNDS:
            if not -np.inf < (bound := self._bound()) < self._cutoff:
                return bound
            solution = self._highs.getSolution()
            point, duals = np.array(solution.col_value)[matrix.indices[self._entries]], np.array(solution.row_dual)
            chosen = (
                np.abs(duals[self._rows] * matrix.data[self._entries]) * np.minimum(point, 1 - point) > _WORTH * slack
            )
            self._use(_PRIMAL_SIMPLEX, _MOST_ITERATIONS)  # From one to the next, little but the objective changes.
            for row, entry in zip(self._rows[chosen].tolist(), self._entries[chosen].tolist(), strict=True):
                if perf_counter() > ends:
                    return bound
                self._tighten(row, entry, paired)
        return self._bound()

    def _use(self, strategy: int, iterations: int) -> None:
        self._highs.setOptionValue("simplex_strategy", strategy)
        self._highs.setOptionValue("simplex_iteration_limit", iterations)

    def _bound(self) -> float:
        self._use(_DUAL_SIMPLEX, _NO_LIMIT)
        self._highs.changeColsCost(len(self._columns), self._columns, self._program.cost)
        return min(self._least({}), self._cutoff)

    def _least(self, held: dict[int, int]) -> float:
        """Of the objective, with these binaries held: infinite if no cheap plan has them, and minus that if unknown."""
        highs, program = self._highs, self._program
        for column, value in held.items():
            highs.changeColBounds(column, value, value)
        highs.run()
        known = {_STATUS.kOptimal: highs.getObjectiveValue() - _SAFETY, _STATUS.kInfeasible: np.inf}
        least = known.get(highs.getModelStatus(), -np.inf)
        for column in held:
            highs.changeColBounds(column, program.lower[column], program.upper[column])
        return float(least)

    def _tighten(self, row: int, entry: int, paired: bool) -> None:
        """The row says rest + factor u ≥ lower, and `least` holds the rest's bounds at u = 0 and u = 1."""
        program, matrix = self._program, self._program.matrix
        column, span, rest = int(matrix.indices[entry]), slice(*matrix.indptr[row : row + 2]), np.zeros(matrix.shape[1])
        rest[matrix.indices[span]] = matrix.data[span]
        least = [program.row_lower[row], program.row_lower[row] - rest[column]]
        rest[column], looser = 0, int(least[1] < least[0])
        self._highs.changeColsCost(len(rest), self._columns, rest)
        earlier = self._earlier.get(column) if paired else None
        cases = [{column: looser}] if earlier is None else [{column: looser, earlier: before} for before in (0, 1)]
        # Where no cheap plan has the case, any bound holds, and a modest one keeps the numbers sound.
        found = np.clip([self._least(case) for case in cases], least[looser], max(least) + 1)
        least[looser] = found.min()
        program.row_lower[row], matrix.data[entry] = least[0], least[0] - least[1]
        self._highs.changeCoeff(row, column, matrix.data[entry])
        self._highs.changeRowBounds(row, least[0], np.inf)
        if (more := float(np.ptp(found))) > _LEAST_CUT:
            # The bound rises by `more` where both binaries are as in the tighter case, and falls where neither is.
            rest[column], lower = matrix.data[entry], least[0] - more
            for each, value in cases[found.argmax()].items():
                rest[each], lower = rest[each] - more * (2 * value - 1), lower + more * (1 - value)
            self._add(rest, lower)
            self._cuts.append((sparse.csr_array(rest[None]), lower))

    def _add(self, row: Array, lower: float) -> None:
        used = np.flatnonzero(row).astype(np.int32)
        self._highs.addRow(lower, np.inf, len(used), used, row[used])
