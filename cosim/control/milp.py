"""Least cost over binaries in every step, by HiGHS's branch and cut. Discomfort counts only through its price."""

import highspy
import numpy as np

from cosim.control.program import Compiled, Program
from cosim.control.solvers.base import SolverFailure
from cosim.control.solvers.highs import loaded
from cosim.inputs.clock import Array

_OVERLAP = 1e-4


class Milp:
    def __init__(self, compiled: Compiled, gap: float, time_limit_s: float) -> None:
        self._compiled, self._gap, self._time_limit_s = compiled, gap, time_limit_s
        self.capped, self.gap = False, 0.0

    def solve(self, program: Program, steps_passed: int = 1) -> Array:
        first, second = self._compiled.exclusive
        self.capped = False
        while True:
            point = self._search(program)
            if not (both := np.minimum(point[first], point[second]) > _OVERLAP).any():
                return point
            program = program.bounded(np.where(point[first] < point[second], first, second)[both], 0, 0)

    def _search(self, program: Program) -> Array:
        binaries = self._compiled.binaries.astype(np.int32)
        highs = loaded(program, program.cost, mip_rel_gap=self._gap, time_limit=self._time_limit_s, threads=1)
        highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
        highs.run()
        status = highs.getModelStatus()
        if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            raise SolverFailure(f"HiGHS: {highs.modelStatusToString(status)}")
        self.capped |= status == highspy.HighsModelStatus.kTimeLimit
        self.gap = min(highs.getInfo().mip_gap, 1.0)
        return np.array(highs.getSolution().col_value)
