"""A programme with a binary written out for each exclusive pair, as in Zauner's Eq. 2.5 to 2.7."""

import numpy as np
from scipy import sparse

from cosim.control.program import Indices, Program
from cosim.inputs.clock import Array

# For a flow that nothing in the programme bounds.
_LARGEST = 1e5
_PASSES = 3


def explicit(program: Program, first: Indices, second: Indices) -> Program:
    """One more column a pair, after the others. At 1 it lets `first` flow, and at 0 `second`."""
    count, width = len(first), len(program.cost)
    most = np.clip(_most(program, first, second), 0, _LARGEST)
    unit = sparse.eye_array(width, format="csr")
    matrix = sparse.block_array(
        [
            [program.matrix, sparse.csr_array((len(program.row_lower), count))],
            [-unit[first], sparse.diags_array(most[first])],
            [-unit[second], sparse.diags_array(-most[second])],
        ],
        format="csr",
    )
    none = np.zeros(count)
    return Program(
        cost=np.append(program.cost, none),
        discomfort=np.append(program.discomfort, none),
        matrix=matrix,
        row_lower=np.concatenate([program.row_lower, none, -most[second]]),
        row_upper=np.append(program.row_upper, np.full(2 * count, np.inf)),
        lower=np.append(program.lower, none),
        upper=np.append(program.upper, none + 1),
        squares=np.append(program.curvature, none),
    )


def _most(program: Program, first: Indices, second: Indices) -> Array:
    """Upper bounds from one row at a time. A flow that is positive has its partner at zero, which tightens its own:
    a house cannot buy more than it can use, however much it could sell.
    """
    equal = np.isfinite(program.row_upper)
    matrix = sparse.vstack([program.matrix, -program.matrix[equal]], format="csr")
    matrix.eliminate_zeros()
    least, entries = np.append(program.row_lower, -program.row_upper[equal]), matrix.tocoo()
    row, column, factor = entries.row, entries.col, entries.data
    partner = np.full(len(program.cost), -1)
    partner[first], partner[second] = second, first
    paired = partner[column] >= 0
    beside = np.zeros(len(factor))
    beside[paired] = matrix[row[paired], partner[column[paired]]] if paired.any() else 0
    lower, upper = program.lower, program.upper.copy()

    def reach(factors: Array, columns: Indices) -> Array:
        """The most that each term can add to its row, and whether that is unbounded."""
        ends = np.where(factors > 0, upper[columns], np.where(factors < 0, lower[columns], 0))
        return np.array([factors * np.where(np.isinf(ends), 0, ends), np.isinf(ends)])

    for _ in range(_PASSES):
        own = reach(factor, column)
        whole = np.array([np.bincount(row, weights, len(least)) for weights in own])
        rest, unbounded = whole[:, row] - own - reach(beside, partner[column])
        caps = (factor < 0) & (unbounded == 0)
        bound = ((least[row] - rest) / factor)[caps]
        np.minimum.at(upper, column[caps], np.where(paired[caps], np.maximum(bound, 0), bound))
    return upper
