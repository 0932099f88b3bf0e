"""HiGHS, by its interior-point method: from cold, simplex takes minutes on the large building."""

import highspy
import numpy as np

from cosim.control.program import Program
from cosim.control.solvers.base import OBJECTIVE_SCALE, SolverFailure
from cosim.inputs.clock import Array


class Highs:
    def __init__(self, time_limit_s: float) -> None:
        self._time_limit_s = time_limit_s

    def advance(self) -> None:
        pass

    def minimise(self, program: Program, objective: Array) -> Array:
        highs = loaded(program, OBJECTIVE_SCALE * objective, solver="ipm", time_limit=self._time_limit_s)
        highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolverFailure(f"HiGHS: {highs.modelStatusToString(status)}")
        return np.array(highs.getSolution().col_value)


def loaded(program: Program, objective: Array, **options: str | float) -> highspy.Highs:
    highs, matrix = highspy.Highs(), program.matrix
    for option, value in ({"output_flag": False} | options).items():
        highs.setOptionValue(option, value)
    highs.addVars(len(objective), program.lower, program.upper)
    highs.changeColsCost(len(objective), np.arange(len(objective), dtype=np.int32), objective)
    highs.addRows(
        matrix.shape[0],
        program.row_lower,
        program.row_upper,
        matrix.nnz,
        matrix.indptr[:-1],
        matrix.indices,
        matrix.data,
    )
    return highs
