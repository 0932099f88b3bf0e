"""Parts assembled into one CVXPY problem, and that problem as plain arrays that are cheap to refresh."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cosim.inputs.clock import Array
from cosim.models.planning import Terms

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Problem:
    constraints: list[cp.Constraint]
    cost: cp.Expression
    discomfort: cp.Expression
    exclusive: list[tuple[cp.Variable, cp.Variable]]
    squares: Sequence[tuple[cp.Parameter, cp.Variable]] = ()

    @classmethod
    def of(cls, terms: Sequence[Terms]) -> Self:
        buses = sorted({bus for part in terms for bus in part.draws})
        balances = [sum(part.draws[bus] for part in terms if bus in part.draws) == 0 for bus in buses]
        return cls(
            constraints=[*(constraint for part in terms for constraint in part.constraints), *balances],
            cost=sum((part.cost for part in terms), cp.Constant(0)),
            discomfort=sum((part.discomfort for part in terms), cp.Constant(0)),
            exclusive=[pair for part in terms for pair in part.exclusive],
            squares=[square for part in terms for square in part.squares],
        )


@dataclass(frozen=True)
class Program:
    """Least `discomfort @ x`, then least `cost @ x`, with `x` and `matrix @ x` within their bounds.

    With `squares`, the cost has `squares @ x**2` too.
    """

    cost: Array
    discomfort: Array
    matrix: sparse.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    squares: Array | None = None

    @property
    def curvature(self) -> Array:
        return np.zeros(len(self.cost)) if self.squares is None else self.squares

    def value(self, point: Array) -> float:
        return float(self.cost @ point + self.curvature @ point**2)

    def bounded(self, columns: Indices, lower: Array | float, upper: Array | float) -> Self:
        new_lower, new_upper = self.lower.copy(), self.upper.copy()
        new_lower[columns], new_upper[columns] = lower, upper
        return replace(self, lower=new_lower, upper=new_upper)


@dataclass(frozen=True)
class Axis:
    """For each column or row: its step and its zone (-1 where it has none), and the one that is a step later."""

    step: Indices
    zone: Indices
    later: Indices


class Compiled:
    """CVXPY's affine map from parameters to arrays, taken apart once so that a refresh is a few sparse products.

    A constraint on a single variable becomes a bound on it.
    """

    def __init__(self, problem: Problem, steps: int) -> None:
        weight = cp.Parameter()
        whole = cp.Problem(cp.Minimize(problem.cost + weight * problem.discomfort), problem.constraints)
        self._parameters = [parameter for parameter in whole.parameters() if parameter is not weight]
        self._variables = whole.variables()
        for parameter in whole.parameters():
            if parameter.value is None:
                parameter.value = np.zeros(parameter.shape)
        cone = whole.get_problem_data(cp.SCIPY, enforce_dpp=True, canon_backend="COO")[0]["param_prob"]
        self._parameter_at, self._column_at = dict(cone.param_id_to_col), dict(cone.var_id_to_col)
        width, height = cone.x.size, cone.constr_size
        objective = sparse.csr_array(cone.q)[:width]
        self._cost = objective
        self._discomfort = objective[:, [self._parameter_at[weight.id]]].toarray().ravel()
        self._values = np.zeros(objective.shape[1])
        self._values[-1] = 1

        # Entry (row, column) of [A b], with A x + b zero or non-negative, is at row + column * height.
        tensor = cone.A.tocoo()
        column, row = np.divmod(tensor.row.astype(np.int64), height)
        used = tensor.data != 0
        column, row, source, factor = column[used], row[used], tensor.col[used], tensor.data[used]
        in_b = column == width
        self._offset = sparse.csr_array((factor[in_b], (row[in_b], source[in_b])), shape=(height, len(self._values)))
        keys, entry = np.unique(row[~in_b] * width + column[~in_b], return_inverse=True)
        entries = sparse.csr_array((factor[~in_b], (entry, source[~in_b])), shape=(len(keys), len(self._values)))
        row, column = np.divmod(keys, width)

        equal = np.concatenate([np.full(c.size, isinstance(c, cp.Zero)) for c in cone.constraints])
        varies = np.diff(entries[:, :-1].indptr) > 0
        is_bound = (np.bincount(row, minlength=height)[row] == 1) & ~varies & ~equal[row]
        self._bound_rows, self._bound_columns = row[is_bound], column[is_bound]
        self._bound_factors = entries[is_bound] @ self._values
        self._rows = np.setdiff1d(np.arange(height), self._bound_rows)
        self._equal = equal[self._rows]
        self._entries = entries[~is_bound]
        self.steady = np.bincount(column[varies], minlength=width) == 0
        """For each column, whether its entries in the matrix never change."""
        self._indices = column[~is_bound].astype(np.int32)
        self._starts = np.searchsorted(row[~is_bound], np.append(self._rows, height)).astype(np.int32)

        ordered = sorted(self._variables, key=lambda variable: self._column_at[variable.id])
        if sum(variable.size for variable in ordered) != width:
            raise ValueError("A part's equations must be linear, with bounds written as constraints.")
        zones = max((v.shape[0] for v in problem.discomfort.variables() if v.ndim == 2), default=0)
        self.columns = _axis([variable.shape for variable in ordered], steps, zones, np.arange(width))
        self.rows = _axis([constraint.shape for constraint in cone.constraints], steps, zones, self._rows)
        self.binaries = self._columns_of([v for v in ordered if v.attributes["boolean"]])
        self.exclusive = tuple(self._columns_of([pair[side] for pair in problem.exclusive]) for side in (0, 1))
        self._squares = [(weight, self._columns_of([variable])) for weight, variable in problem.squares]

    def refresh(self) -> Program:
        """The arrays for the parameters' present values."""
        values = self._values
        for parameter in self._parameters:
            at = self._parameter_at[parameter.id]
            values[at : at + parameter.size] = np.ravel(parameter.value, order="F")
        offset, width = self._offset @ values, len(self._discomfort)
        limits, from_below = -offset[self._bound_rows] / self._bound_factors, self._bound_factors > 0
        lower, upper = np.full(width, -np.inf), np.full(width, np.inf)
        lower[self.binaries], upper[self.binaries] = 0, 1
        np.maximum.at(lower, self._bound_columns[from_below], limits[from_below])
        np.minimum.at(upper, self._bound_columns[~from_below], limits[~from_below])
        row_lower = -offset[self._rows]
        squares = np.zeros(width if self._squares else 0)
        for weight, columns in self._squares:
            squares[columns] += np.ravel(weight.value, order="F")
        return Program(
            cost=self._cost @ values,
            discomfort=self._discomfort,
            matrix=sparse.csr_array(
                (self._entries @ values, self._indices, self._starts), shape=(len(row_lower), width)
            ),
            row_lower=row_lower,
            row_upper=np.where(self._equal, row_lower, np.inf),
            lower=lower,
            upper=upper,
            squares=squares if self._squares else None,
        )

    def store(self, solution: Array) -> None:
        """Give the variables their values."""
        for variable in self._variables:
            at = self._column_at[variable.id]
            variable.save_value(solution[at : at + variable.size].reshape(variable.shape, order="F"))

    def _columns_of(self, variables: Sequence[cp.Variable]) -> Indices:
        spans = [self._column_at[variable.id] + np.arange(variable.size) for variable in variables]
        return np.concatenate([np.arange(0), *spans])


def _axis(shapes: Sequence[tuple[int, ...]], steps: int, zones: int, kept: Indices) -> Axis:
    step, zone, later, first = [], [], [], 0
    for shape in shapes:
        size = int(np.prod(shape))
        index, timed = np.arange(size), shape[-1:] == (steps,)
        stride = size // steps if timed else 0
        step.append(index // stride if timed else np.full(size, -1))
        zone.append(index % zones if shape == (zones, steps) else np.full(size, -1))
        later.append(first + np.where(index + stride < size, index + stride, index))
        first += size
    place = np.full(first, -1)
    place[kept] = np.arange(len(kept))
    moved = place[np.concatenate(later)[kept]]
    return Axis(np.concatenate(step)[kept], np.concatenate(zone)[kept], np.where(moved < 0, place[kept], moved))
