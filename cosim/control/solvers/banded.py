"""Compiled kernels for a stack of symmetric band matrices M that share a border C.

A matrix is stored as `band[row, k] = M[row, row - k]`, and its factors L D L' in the same place: 1/D in column
0 and the unit lower triangle beside it. `width` is a tuple as long as the half bandwidth. Only its length is
used, and since that is part of its type, the inner loops are compiled unrolled.
"""

import numpy as np
from numpy.typing import NDArray

from cosim.control.solvers.simd import LANES, combine, kernel
from cosim.inputs.clock import Array

Counts = NDArray[np.uint32]
Width = tuple[int, ...]
Border = tuple[Counts, Counts, Array]
"""C by compressed rows, with no padding: starts, columns and values."""

# An unsigned index spares the compiled code its check for counting from the end.
_at = np.uintp


@kernel
def factor(band: Array, width: Width, ridge: float) -> None:
    """In place. The first len(width) rows are padding."""
    size = len(width)
    scaled = np.empty(size + 1)
    for row in range(size, len(band)):
        whole = pivot = band[row, 0] + ridge
        for k in range(size, 0, -1):
            entry = band[row, k]
            for j in range(k + 1, size + 1):
                entry -= scaled[j] * band[_at(row - k), j - k]
            scaled[k] = entry
            band[row, k] = entry * band[_at(row - k), 0]
            pivot -= entry * band[row, k]
        # A pivot that is lost in rounding is given the size of the rounding.
        band[row, 0] = 1 / max(pivot, 1e-15 * whole, ridge)


@kernel
def _solve(band: Array, width: Width, vector: Array) -> None:
    """In place. The first and last len(width) rows are padding."""
    size = len(width)
    for row in range(size, len(band) - size):
        entry = vector[_at(row)]
        for k in range(size, 0, -1):
            entry -= band[_at(row), k] * vector[_at(row - k)]
        vector[_at(row)] = entry
    for row in range(len(band) - size - 1, size - 1, -1):
        entry = vector[_at(row)] * band[_at(row), 0]
        for k in range(size, 0, -1):
            entry -= band[_at(row + k), k] * vector[_at(row + k)]
        vector[_at(row)] = entry


@kernel
def reduce(band: Array, width: Width, rows: Counts, border: Border, right: Array, reduced: Array) -> None:
    """reduced -= C' M⁻¹ right[rows]"""
    starts, columns, values = border
    padded = np.zeros(len(band))
    vector = padded[len(width) :]
    for row in range(len(rows)):
        vector[row] = right[rows[row]]
    _solve(band, width, padded)
    for row in range(len(rows)):
        for at in range(starts[row], starts[row + 1]):
            reduced[columns[at]] -= values[at] * vector[row]


@kernel
def expand(band: Array, width: Width, rows: Counts, border: Border, right: Array, solved: Array) -> None:
    """right[rows] = M⁻¹ (right[rows] - C solved)"""
    starts, columns, values = border
    padded = np.zeros(len(band))
    vector = padded[len(width) :]
    for row in range(len(rows)):
        entry = right[rows[row]]
        for at in range(starts[row], starts[row + 1]):
            entry -= values[at] * solved[columns[at]]
        vector[row] = entry
    _solve(band, width, padded)
    for row in range(len(rows)):
        right[rows[row]] = vector[row]


@kernel
def eliminate(band: Array, width: Width, border: Border, spans: NDArray[np.intp], reach: Counts, schur: Array) -> None:
    """Take C' M⁻¹ C from the lower triangle of `schur`.

    Every matrix of the stack is cut into the same `spans`: (first row, end row, first column, end column of C).
    Once a column of C has ended, all that it does further down passes through len(width) numbers, its state.
    So a span is solved only for its own columns and for one unit column a state, and superposition gives the
    rest. A column must stay whole across spans: its halves can be huge where their sum is small.
    Up to its row r a matrix touches only the first reach[r] columns, and the lower triangle needs no others.
    """
    starts, columns, values = border
    size, count = len(width), len(spans) - 1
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
    for base in range(0, len(starts) - 1, spans[-1, 1]):
        for span in range(count):
            first, end, left, right = spans[span, 0], spans[span, 1], spans[span, 2], spans[span, 3]
            top, ended = span * tall, spans[span + 1, 2]
            for row in range(end - first):
                at = base + first + row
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
                at, here = base + first + row, top + size + row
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
    schur -= total[:, : len(schur)]
