"""A sparse matrix in which every zone repeats one pattern, multiplied a whole stripe of zones at a time."""

import numpy as np

from cosim.control.program import Indices
from cosim.control.solvers.banded import Counts
from cosim.control.solvers.simd import kernel
from cosim.inputs.clock import Array


class Striped:
    """A stripe is one entry a zone, whose row, or column, or both go up by one from each zone to the next.

    It needs no indices, and the stripes of different steps mostly hold the same values, which are stored once. So a
    product reads little but its two vectors. Entries that fall in no stripe are kept in a list.
    """

    def __init__(
        self, shape: tuple[int, int], row: Indices, column: Indices, row_zone: Indices, column_zone: Indices
    ) -> None:
        self._shape = height, width = shape
        zone = np.where(row_zone >= 0, row_zone, column_zone)
        self._zones = zones = max(int(zone.max(initial=0)) + 1, 1)
        down, across = row_zone >= 0, column_zone >= 0
        top, left = row - zone * down, column - zone * across
        fits = (zone >= 0) & (np.minimum(top, left) >= 0)
        fits &= (top + (zones - 1) * down < height) & (left + (zones - 1) * across < width)
        keys = np.where(fits, ((top.astype(np.int64) * width + left) * 2 + down) * 2 + across, -1)
        keys, stripe, counts = np.unique(keys, return_inverse=True, return_counts=True)
        worthwhile = (keys >= 0) & (counts >= max(zones / 4, 4))
        self._striped, self._listed = np.flatnonzero(worthwhile[stripe]), np.flatnonzero(~worthwhile[stripe])
        self._places = ((np.cumsum(worthwhile) - 1)[stripe] * zones + zone)[self._striped]
        keys = keys[worthwhile]
        self._stripes = np.array([*np.divmod(keys // 4, width), keys // 2 % 2, keys % 2], np.uint32)
        self._list = np.array([row[self._listed], column[self._listed]], np.uint32)
        self._in_stripes = np.zeros(len(row), bool)
        self._in_stripes[self._striped] = True
        self._values = np.zeros(len(row))
        self._share()

    def update(self, entries: Indices, values: Array) -> None:
        """Give some of the entries new values."""
        changed = entries[self._values[entries] != values]
        self._values[entries] = values
        if self._in_stripes[changed].any():
            self._share()
        self._list_values = self._values[self._listed]

    def times(self, vector: Array, out: Array | None = None) -> Array:
        return self._product(0, vector, np.empty(self._shape[0]) if out is None else out)

    def transposed_times(self, vector: Array) -> Array:
        return self._product(1, vector, np.empty(self._shape[1]))

    def _product(self, to: int, vector: Array, out: Array) -> Array:
        _multiply(self._stripes, self._table_rows, self._table, self._list, self._list_values, to, vector, out)
        return out

    def _share(self) -> None:
        table = np.zeros((self._stripes.shape[1], self._zones))
        table.flat[self._places] = self._values[self._striped]
        whole_rows = table.view(f"V{table.itemsize * self._zones}").ravel()
        _, firsts, rows = np.unique(whole_rows, return_index=True, return_inverse=True)
        self._table, self._table_rows = table[firsts], rows.astype(np.uint32)
        self._list_values = self._values[self._listed]


@kernel
def _multiply(
    stripes: Counts, rows: Counts, table: Array, listed: Counts, values: Array, to: int, vector: Array, out: Array
) -> None:
    """`to` is the axis of the matrix that `out` lies along."""
    for at in range(len(out)):
        out[at] = 0
    for stripe in range(len(rows)):
        row, target, source = rows[stripe], np.uintp(stripes[to, stripe]), np.uintp(stripes[1 - to, stripe])
        if not stripes[2 + to, stripe]:
            total = 0.0
            for zone in range(table.shape[1]):
                total += table[row, zone] * vector[source + np.uintp(zone)]
            out[target] += total
        elif stripes[3 - to, stripe]:
            for zone in range(table.shape[1]):
                out[target + np.uintp(zone)] += table[row, zone] * vector[source + np.uintp(zone)]
        else:
            shared = vector[source]
            for zone in range(table.shape[1]):
                out[target + np.uintp(zone)] += table[row, zone] * shared
    for at in range(len(values)):
        out[listed[to, at]] += values[at] * vector[listed[1 - to, at]]
