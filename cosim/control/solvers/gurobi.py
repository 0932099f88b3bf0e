"""Gurobi, where `gurobipy` is installed and licensed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from cosim.control.program import Indices, Program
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
        self._gurobi, self._time_limit_s = gurobipy, time_limit_s
        with self._licensed():
            self._environment = gurobipy.Env(params={"OutputFlag": 0, "TimeLimit": time_limit_s})

    def __reduce__(self) -> tuple[type["Gurobi"], tuple[float]]:
        return Gurobi, (self._time_limit_s,)

    def advance(self) -> None:
        pass

    def minimise(self, program: Program, objective: Array) -> Array:
        with self._licensed(program), self._gurobi.Model(env=self._environment) as model:
            x = _load(model, program, objective)
            model.optimize()
            if model.Status != self._gurobi.GRB.OPTIMAL:
                raise SolverFailure(f"Gurobi: status {model.Status}")
            return np.array(x.X)

    def search(
        self, program: Program, binaries: Indices, best: Array | None, gap: float, seconds: float
    ) -> tuple[Array, bool]:
        with self._licensed(program), self._gurobi.Model(env=self._environment) as model:
            x = _load(model, program, program.cost)
            x[binaries].VType = self._gurobi.GRB.BINARY
            squares = sparse.diags_array(OBJECTIVE_SCALE * program.curvature, format="csr")
            model.setMObjective(squares, OBJECTIVE_SCALE * program.cost, 0.0, x, x, x)
            if best is not None:
                x.Start = best
            model.Params.MIPGap, model.Params.TimeLimit = gap, max(seconds, 0)
            model.optimize()
            if not model.SolCount:
                raise SolverFailure(f"Gurobi: status {model.Status}")
            return np.array(x.X), model.Status != self._gurobi.GRB.OPTIMAL

    @contextmanager
    def _licensed(self, program: Program | None = None) -> Iterator[None]:
        try:
            yield
        except self._gurobi.GurobiError as error:
            if program is None:
                raise InputError(f"Gurobi could not start: {error}") from error
            if error.errno == self._gurobi.GRB.Error.SIZE_LIMIT_EXCEEDED:
                rows, columns = program.matrix.shape
                quadratic = ", and 200 variables with a quadratic cost" * bool(program.curvature.any())
                raise InputError(
                    f"The problem has {columns:,} variables and {rows:,} constraints, which is too large for this "
                    f"Gurobi licence (the free one allows 2,000 of each{quadratic}). "
                    'Use a full licence, or solver = "auto".'
                ) from error
            raise SolverFailure(f"Gurobi: {error}") from error


def _load(model: Any, program: Program, objective: Array) -> Any:
    x = model.addMVar(len(objective), lb=program.lower, ub=program.upper, obj=OBJECTIVE_SCALE * objective)
    model.addMConstr(program.matrix, x, np.where(np.isinf(program.row_upper), ">", "="), program.row_lower)
    return x
