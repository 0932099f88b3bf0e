"""Compiled kernels for a stack of symmetric band matrices M that share a border C.

Matrix m is stored as `band[row, k, m] = M[row, row - k]`, and its factors L D L' in the same place: 1/D at k = 0
and the unit lower triangle beside it. With the matrices as the last axis, the loops across them are vectorised.
The first and last rows, as many as the half bandwidth, are padding.
"""

import numpy as np
from numpy.typing import NDArray

from cosim.control.solvers.simd import LANES, combine, kernel
from cosim.inputs.clock import Array

Counts = NDArray[np.uint32]
Width = tuple[int, ...]
"""As long as the half bandwidth. Its length is part of its type, so loops over it are compiled unrolled."""
Border = tuple[Counts, Counts, Array]
"""C by compressed rows, with no padding: starts and columns, which all matrices share, and values[entry, m]."""

# An unsigned index spares the compiled code its check for counting from the end.
_at = np.uintp


@kernel
def factor(band: Array, ridge: float) -> None:
    """In place."""
    size, count = band.shape[1] - 1, band.shape[2]
    scaled, pivot = np.empty((size + 1, count)), np.empty(count)
    for row in range(size, len(band)):
        here = _at(row)
        for m in range(count):
            pivot[m] = band[here, 0, m] + ridge
        for k in range(size, 0, -1):
            own, above = _at(k), _at(row - k)
            for m in range(count):
                scaled[own, m] = band[here, own, m]
            for j in range(k + 1, size + 1):
                for m in range(count):
                    scaled[own, m] -= scaled[_at(j), m] * band[above, _at(j - k), m]
            for m in range(count):
                band[here, own, m] = entry = scaled[own, m] * band[above, 0, m]
                pivot[m] -= scaled[own, m] * entry
        for m in range(count):
            # A pivot that is lost in rounding is given the size of the rounding.
            band[here, 0, m] = 1 / max(pivot[m], 1e-15 * band[here, 0, m], ridge)


@kernel
def _solve(band: Array, vectors: Array) -> None:
    """In place."""
    size, count = band.shape[1] - 1, band.shape[2]
    for row in range(size, len(band) - size):
        for k in range(size, 0, -1):
            for m in range(count):
                vectors[_at(row), m] -= band[_at(row), _at(k), m] * vectors[_at(row - k), m]
    for row in range(len(band) - size - 1, size - 1, -1):
        for m in range(count):
            vectors[_at(row), m] *= band[_at(row), 0, m]
        for k in range(size, 0, -1):
            for m in range(count):
                vectors[_at(row), m] -= band[_at(row + k), _at(k), m] * vectors[_at(row + k), m]


@kernel
def reduce(band: Array, work: Array, rows: Counts, border: Border, right: Array, reduced: Array) -> None:
    """reduced -= C' M⁻¹ right[rows]. `work` is a padded vector for each matrix."""
    starts, columns, values = border
    vectors = work[band.shape[1] - 1 :]
    for row in range(len(rows)):
        for m in range(rows.shape[1]):
            vectors[row, m] = right[rows[row, m]]
    _solve(band, work)
    for row in range(len(rows)):
        for at in range(starts[row], starts[row + 1]):
            total = 0.0
            for m in range(rows.shape[1]):
                total += values[at, m] * vectors[row, m]
            reduced[columns[at]] -= total


@kernel
def expand(band: Array, work: Array, rows: Counts, border: Border, right: Array, solved: Array) -> None:
    """right[rows] = M⁻¹ (right[rows] - C solved)"""
    starts, columns, values = border
    vectors = work[band.shape[1] - 1 :]
    for row in range(len(rows)):
        for m in range(rows.shape[1]):
            vectors[row, m] = right[rows[row, m]]
        for at in range(starts[row], starts[row + 1]):
            known = solved[columns[at]]
            for m in range(rows.shape[1]):
                vectors[row, m] -= values[at, m] * known
    _solve(band, work)
    for row in range(len(rows)):
        for m in range(rows.shape[1]):
            right[rows[row, m]] = vectors[row, m]


@kernel
def eliminate(bands: Array, width: Width, border: Border, spans: NDArray[np.intp], reach: Counts, schur: Array) -> None:
    """Take C' M⁻¹ C from the lower triangle of `schur`.

    Every matrix of the stack is cut into the same `spans`: (first row, end row, first column, end column of C).
    Once a column of C has ended, all that it does further down passes through len(width) numbers, its state.
    So a span is solved only for its own columns and for one unit column a state, and superposition gives the
    rest. A column must stay whole across spans: its halves can be huge where their sum is small.
    Up to its row r a matrix touches only the first reach[r] columns, and the lower triangle needs no others.
    """
    starts, columns, borders = border
    size, count = len(width), len(spans) - 1
    band, values = np.empty(bands.shape[:2]), np.empty(len(borders))
    tall, wide = 2 * size + (spans[:, 1] - spans[:, 0]).max(), size + (spans[:, 3] - spans[:, 2]).max()
    wide += -wide % LANES
    # Span s has rows from s * tall in `work` (its incoming state, its own rows, what follows), and from
    # s * size in `states`.
    work, local = np.zeros(((count + 1) * tall, wide)), np.empty((wide, wide))
    states, total = np.zeros(((count + 1) * size, len(schur) + LANES)), np.zeros((len(schur), len(schur) + LANES))
    weights = np.empty(size)
    for span in range(count):
        for k in range(size):
            work[span * tall + k, k] = 1
    for m in range(bands.shape[2]):
        for row in range(len(band)):
            for k in range(size + 1):
                band[row, k] = bands[row, k, m]
        for entry in range(len(values)):
            values[entry] = borders[entry, m]
        for span in range(count):
            first, end, left, right = spans[span, 0], spans[span, 1], spans[span, 2], spans[span, 3]
            top, ended = span * tall, spans[span + 1, 2]
            for row in range(end - first):
                at = first + row
                for k in range(size):
                    weights[k] = -band[_at(at + size), size - k]
                combine(
                    work, top + size + row, 0.0, weights, 0, work, top + row, width, size + reach[first + row] - left
                )
                for entry in range(starts[_at(at)], starts[_at(at + 1)]):
                    work[_at(top + size + row), _at(size + columns[entry] - left)] += values[entry]
            for j in range(size):
                last, state = top + end - first + j, (span + 1) * size + j
                combine(states, state, 0.0, work, last * wide, states, span * size, width, left)
                for column in range(left, ended):
                    states[_at(state), _at(column)] = work[_at(last), _at(size + column - left)]
                for column in range(ended, right):
                    work[top + tall + j, size + column - ended] = work[last, size + column - left]
        for span in range(count - 1, -1, -1):
            first, end, left, right = spans[span, 0], spans[span, 1], spans[span, 2], spans[span, 3]
            top, ended = span * tall, spans[span + 1, 2]
            for j in range(size):
                below, beyond = top + size + end - first + j, top + tall + size + j
                combine(work, below, 0.0, work, beyond * wide, work, top + end - first, width, wide)
                for column in range(ended, right):
                    work[below, size + column - left] = work[beyond, size + column - ended]
            local[:] = 0
            for row in range(end - first - 1, -1, -1):
                at, here = first + row, top + size + row
                for k in range(size):
                    weights[k] = -band[_at(at + size + 1 + k), k + 1]
                combine(
                    work,
                    here,
                    band[_at(at + size), 0],
                    weights,
                    0,
                    work,
                    here + 1,
                    width,
                    size + reach[first + row] - left,
                )
                for entry in range(starts[_at(at)], starts[_at(at + 1)]):
                    own = columns[entry] - left
                    combine(local, own, 1.0, values, entry, work, here, (0,), size + own + 1)
            for own in range(right - left):
                combine(total, left + own, 1.0, local, own * wide, states, span * size, width, left)
                for column in range(own + 1):
                    total[_at(left + own), _at(left + column)] += local[_at(own), _at(size + column)]
    for row in range(len(schur)):
        for column in range(row + 1):
            schur[row, column] -= total[row, column]
