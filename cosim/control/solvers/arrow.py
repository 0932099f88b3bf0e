"""The Newton system of an interior-point method, solved zone by zone.

Each zone's rows reach only a few steps back, so in time order its part of A D A' is a narrow band. So is the
plant's. They meet in a small border: the rows that sum over zones, the columns that every zone sees (the water
temperature), and whatever has no step. Eliminating the bands leaves one dense system of the border's size, so
the work grows in proportion to the number of zones.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, gmres

from cosim.control.program import Axis, Indices
from cosim.control.solvers import banded
from cosim.control.solvers.striped import Striped
from cosim.inputs.clock import Array

_RIDGE = 1e-8
_SPAN_ROWS = 24
_JOIN_TOLERANCE = 1e-3


@dataclass(frozen=True)
class _Stack:
    """Band matrices of equal size. `band` and `border` are views into the assembled values."""

    rows: banded.Counts
    width: banded.Width
    band: Array
    work: Array
    border: banded.Border
    spans: Indices
    reach: banded.Counts


class Arrow:
    """Solves A dx = primal, where dx = d A' dy - push.

    Entries that join two zones directly would fill the bands. They are weak, so they are left out of the
    factors and put back by a few rounds of GMRES.
    """

    def __init__(self, matrix: sparse.csr_array, rows: Axis, columns: Axis) -> None:
        height, width = matrix.shape
        row, column = np.repeat(np.arange(height), np.diff(matrix.indptr)), matrix.indices
        row_zone, column_zone = rows.zone[row], columns.zone[column]
        joins = (row_zone >= 0) & (column_zone >= 0) & (row_zone != column_zone)
        self._own, self._joins = np.flatnonzero(~joins), np.flatnonzero(joins)
        self._matrix, self._joining = (
            Striped(matrix.shape, row[some], column[some], row_zone[some], column_zone[some])
            for some in (self._own, self._joins)
        )
        border_rows = np.union1d(row[(row_zone < 0) & (column_zone >= 0)], np.flatnonzero(rows.step < 0))
        border_columns = np.union1d(column[(row_zone >= 0) & (column_zone < 0)], np.flatnonzero(columns.step < 0))
        border_steps = np.concatenate([rows.step[border_rows], columns.step[border_columns]])
        places = np.argsort(np.argsort(border_steps, kind="stable"))
        self._border_rows, self._row_places = border_rows, places[: len(border_rows)]
        self._border_columns, self._column_places = border_columns, places[len(border_rows) :]
        self._size = size = len(places)

        # The unknowns in order: the zones' rows, the plant's rows, the border.
        inner = np.setdiff1d(np.arange(height), border_rows)
        inner = inner[np.lexsort((rows.step[inner], rows.zone[inner], rows.zone[inner] < 0))]
        rank, column_rank = np.empty(height, np.intp), np.full(width, -1)
        rank[inner], rank[border_rows] = np.arange(len(inner)), len(inner) + self._row_places
        column_rank[border_columns] = len(inner) + self._column_places

        # Each term adds A[first] A[second] d[column] to one entry. A border column's own entries go in as they are.
        direct = np.flatnonzero(column_rank[column] >= 0)
        first, second = _pairs(np.flatnonzero((column_rank[column] < 0) & ~joins), column)
        one = np.concatenate([rank[row[first]], rank[row[direct]]])
        other = np.concatenate([rank[row[second]], column_rank[column[direct]]])
        low, high = np.minimum(one, other), np.maximum(one, other)
        target, target_zone = np.empty(len(low), np.intp), np.full(len(low), -1)
        corner = low >= len(inner)
        target[corner] = (high[corner] - len(inner)) * size + low[corner] - len(inner)
        zonal = int((rows.zone[inner] >= 0).sum())
        layouts, used = [], size * size
        for begin, end, blocks in ((0, zonal, rows.zone.max() + 1), (zonal, len(inner), 1)):
            if begin == end:
                continue
            in_band, in_border = ((low >= begin) & (low < end) & test for test in (high < end, high >= len(inner)))
            half = max(int((high - low)[in_band].max()), 1)
            tall = (end - begin) // blocks
            block, place = np.divmod(high[in_band] - begin, tall)
            target[in_band] = used + ((place + half) * (half + 1) + (high - low)[in_band]) * blocks + block
            band_at, used = used, used + (tall + 2 * half) * (half + 1) * blocks
            block, place = np.divmod(low[in_border] - begin, tall)
            keys, entry = np.unique(place * size + high[in_border] - len(inner), return_inverse=True)
            target[in_border] = used + entry * blocks + block
            target_zone[in_band | in_border] = rows.zone[inner[low[in_band | in_border]]]
            layouts.append((inner[begin:end].reshape(blocks, tall).T, half, band_at, used, keys))
            used += len(keys) * blocks
        self._values, self._layouts = np.zeros(used), layouts
        self._stacks = [self._stack(*layout) for layout in layouts]

        # The last column of the assembly stands for a d of 1, and the last entry of A for a factor of 1.
        self._first = np.concatenate([first, direct]).astype(np.int32)
        self._second = np.concatenate([second, np.full(len(direct), len(row))]).astype(np.int32)
        sources = np.concatenate([column[first], np.full(len(direct), width)])
        self._assembly = Striped((used, width + 1), target, sources, target_zone, np.append(columns.zone, -1)[sources])
        self._entries = np.full(len(row) + 1, np.nan)
        self._scaling = np.ones(width + 1)
        self._varying, self._varying_terms = np.zeros(len(row) + 1, bool), np.arange(0)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Pickling turns views into copies."""
        self.__dict__ = state
        self._stacks = [self._stack(*layout) for layout in self._layouts]

    def load(self, matrix: sparse.csr_array) -> None:
        """Take new values in the same pattern."""
        entries = np.append(matrix.data, 1)
        changed = entries != self._entries
        # After the first load, the same few entries change every time.
        if (changed & ~self._varying).any() or self._varying.all():
            self._varying = changed if self._varying.all() else changed | self._varying
            self._varying_terms = np.flatnonzero(self._varying[self._first] | self._varying[self._second])
        terms, self._entries = self._varying_terms, entries
        self._assembly.update(terms, entries[self._first[terms]] * entries[self._second[terms]])
        for part, some in ((self._matrix, self._own), (self._joining, self._joins)):
            new = np.flatnonzero(changed[some])
            part.update(new, entries[some[new]])

    def times(self, x: Array) -> Array:
        """A x"""
        return self._matrix.times(x) + self._joining.times(x) if len(self._joins) else self._matrix.times(x)

    def transposed_times(self, y: Array) -> Array:
        """A' y"""
        pulled = self._matrix.transposed_times(y)
        return pulled + self._joining.transposed_times(y) if len(self._joins) else pulled

    def factor(self, d: Array) -> None:
        self._scaling[:-1] = d
        self._scaling[self._border_columns] = 0
        self._d, self._border_d = d, d[self._border_columns]
        self._assembly.times(self._scaling, self._values)
        schur = self._values[: self._size**2].reshape(self._size, self._size)
        schur[self._row_places, self._row_places] += _RIDGE
        schur[self._column_places, self._column_places] -= 1 / self._border_d
        for stack in self._stacks:
            banded.factor(stack.band, _RIDGE)
            banded.eliminate(stack.band, stack.width, stack.border, stack.spans, stack.reach, schur)
        self._factors = lapack.dsytrf(schur.T, lwork=64 * max(self._size, 1))[:2]

    def solve(self, push: Array, primal: Array) -> tuple[Array, Array]:
        """dy and A' dy."""
        if not len(self._joins):
            return self._solve(push, primal)
        joining, d, width = self._joining, self._d, len(push)

        def joined(guess: Array, push: Array | float, primal: Array | float) -> Array:
            """The joining entries' share of A' dy and of A dx, if the right-hand sides allow for `guess` of it."""
            push = push - d * guess[:width]
            dy, pulled = self._solve(push, primal - guess[width:])
            return np.concatenate([joining.transposed_times(dy), joining.times(d * pulled - push)])

        size = width + len(primal)
        operator = LinearOperator((size, size), lambda guess: guess - joined(guess, 0.0, 0.0), dtype=float)
        share = gmres(operator, joined(np.zeros(size), push, primal), rtol=_JOIN_TOLERANCE, restart=30, maxiter=1)[0]
        dy, pulled = self._solve(push - d * share[:width], primal - share[width:])
        return dy, pulled + share[:width]

    def _solve(self, push: Array, primal: Array) -> tuple[Array, Array]:
        inner = push.copy()
        inner[self._border_columns] = 0
        dy = primal + self._matrix.times(inner)
        border = np.empty(self._size)
        border[self._row_places] = dy[self._border_rows]
        border[self._column_places] = push[self._border_columns] / self._border_d
        for stack in self._stacks:
            banded.reduce(stack.band, stack.work, stack.rows, stack.border, dy, border)
        border = lapack.dsytrs(*self._factors, border)[0]
        dy[self._border_rows] = border[self._row_places]
        for stack in self._stacks:
            banded.expand(stack.band, stack.work, stack.rows, stack.border, dy, border)
        pulled = self._matrix.transposed_times(dy)
        # A border column's dx is known outright, and more exactly than its huge d would give it back.
        pulled[self._border_columns] = (border[self._column_places] + push[self._border_columns]) / self._border_d
        return dy, pulled

    def _stack(self, rows: Indices, half: int, band_at: int, border_at: int, keys: Indices) -> _Stack:
        row, column = np.divmod(keys, self._size)
        height, blocks = rows.shape
        values = self._values[border_at : border_at + len(keys) * blocks].reshape(-1, blocks)
        border = np.searchsorted(row, np.arange(height + 1)).astype(np.uint32), column.astype(np.uint32), values
        cuts = np.linspace(0, height, max(height // max(_SPAN_ROWS, half), 1) + 1).astype(int)
        span = np.searchsorted(cuts, row, side="right") - 1
        left, right = np.full(len(cuts), self._size), np.zeros(len(cuts), np.intp)
        np.minimum.at(left, span, column)
        np.maximum.at(right, span, column + 1)
        right = np.maximum.accumulate(right)
        # Columns enter and leave in order, and an empty span closes the list.
        left = np.minimum(np.minimum.accumulate(left[::-1])[::-1], np.append(0, right[:-1]))
        spans = np.column_stack([cuts, np.append(cuts[1:], height), left, right])
        reach = np.zeros(height, np.uint32)
        np.maximum.at(reach, row, (column + 1).astype(np.uint32))
        band = self._values[band_at:border_at].reshape(-1, half + 1, blocks)
        work = np.zeros((len(band), blocks))
        return _Stack(
            rows.astype(np.uint32, order="C"), (0,) * half, band, work, border, spans, np.maximum.accumulate(reach)
        )


def _pairs(entries: Indices, column: Indices) -> tuple[Indices, Indices]:
    """Every two entries in one column, each pair once, and each entry with itself."""
    entries = entries[np.argsort(column[entries], kind="stable")]
    first: list[Indices] = []
    second: list[Indices] = []
    at = np.arange(len(entries))
    while len(at):
        apart = len(first)
        first.append(entries[at])
        second.append(entries[at + apart])
        at = at[at + apart + 1 < len(entries)]
        at = at[column[entries[at]] == column[entries[at + apart + 1]]]
    return np.concatenate(first), np.concatenate(second)
