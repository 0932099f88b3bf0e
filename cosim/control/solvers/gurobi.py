"""Gurobi, where `gurobipy` is installed and licensed."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cosim.control.program import Program
from cosim.control.solvers.base import OBJECTIVE_SCALE, SolverFailure
from cosim.errors import InputError
from cosim.inputs.clock import Array


class Gurobi:
    """A missing package or licence is the user's to settle, so it stops the run and is never a fallback."""

    def __init__(self, time_limit_s: float) -> None:
        try:
            import gurobipy
        except ImportError:
            raise InputError('solver = "gurobi" needs the gurobipy package: pip install gurobipy') from None
        self._gurobi = gurobipy
        with self._licensed():
            self._environment = gurobipy.Env(params={"OutputFlag": 0, "TimeLimit": time_limit_s})

    def advance(self) -> None:
        pass

    def minimise(self, program: Program, objective: Array) -> Array:
        with self._licensed(program), self._gurobi.Model(env=self._environment) as model:
            x = model.addMVar(len(objective), lb=program.lower, ub=program.upper, obj=OBJECTIVE_SCALE * objective)
            model.addMConstr(program.matrix, x, np.where(np.isinf(program.row_upper), ">", "="), program.row_lower)
            model.optimize()
            if model.Status != self._gurobi.GRB.OPTIMAL:
                raise SolverFailure(f"Gurobi: status {model.Status}")
            return np.array(x.X)

    @contextmanager
    def _licensed(self, program: Program | None = None) -> Iterator[None]:
        try:
            yield
        except self._gurobi.GurobiError as error:
            if program is None:
                raise InputError(f"Gurobi could not start: {error}") from error
            if error.errno == self._gurobi.GRB.Error.SIZE_LIMIT_EXCEEDED:
                rows, columns = program.matrix.shape
                raise InputError(
                    f"The problem has {columns:,} variables and {rows:,} constraints, which is too large for this "
                    'Gurobi licence (the free one allows 2,000 of each). Use a full licence, or solver = "auto".'
                ) from error
            raise SolverFailure(f"Gurobi: {error}") from error
