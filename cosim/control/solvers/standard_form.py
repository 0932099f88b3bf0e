"""A programme as A x = b with bounds on x, in which columns that are multiples of each other are stored once."""

import numpy as np
from scipy import sparse

from cosim.control.program import Axis, Indices, Program
from cosim.inputs.clock import Array


class StandardForm:
    """Each inequality gets a slack column. Column j is `sign[j]` times column `group[j]` of `matrix(program)`.

    A temperature and its two slacks share one column, which more than halves the work on the matrix.
    """

    def __init__(self, program: Program, rows: Axis, columns: Axis, steady: Array) -> None:
        height, width = program.matrix.shape
        loose = np.flatnonzero(np.isinf(program.row_upper))
        self._slacks = len(loose)
        slack_of = np.full(height, -1)
        slack_of[loose] = width + np.arange(len(loose))
        self.later: Indices = np.concatenate([columns.later, slack_of[rows.later[loose]]])
        step, zone = np.concatenate([columns.step, rows.step[loose]]), np.concatenate([columns.zone, rows.zone[loose]])

        # Equal columns give equal products with random vectors, and unequal ones all but never do.
        marks = np.random.default_rng(0).uniform(1, 2, (2, height)) @ program.matrix
        alone = ~steady.astype(bool) | (marks[0] == 0)
        keys = np.abs(marks[0]) + 1j * np.where(alone, -1.0 - np.arange(width), np.abs(marks[1]))
        _, leaders, groups = np.unique(keys, return_index=True, return_inverse=True)
        leader = np.concatenate([leaders[groups], slack_of[loose]])
        self.sign = np.ones(len(leader), np.int8)
        self.sign[:width][marks[0] * marks[0][leader[:width]] < 0] = -1
        kept, group = np.unique(leader, return_inverse=True)
        self.group = group.astype(np.uint32)
        self.columns = Axis(step[kept], zone[kept], np.arange(len(kept)))

        # The matrix once with each entry's place in the programme as its value, to be filled in from there.
        source = program.matrix
        places = sparse.csr_array((np.arange(1, source.nnz + 1), source.indices, source.indptr), shape=source.shape)
        slack = np.full(len(loose), source.nnz + 1), (loose, np.arange(len(loose)))
        self._places = sparse.hstack([places, sparse.csr_array(slack, shape=(height, len(loose)))], format="csr")[
            :, kept
        ]

    def matrix(self, program: Program) -> sparse.csr_array:
        places = self._places
        values = np.append(program.matrix.data, -1.0)[places.data - 1]
        return sparse.csr_array((values, places.indices, places.indptr), shape=places.shape)

    def extended(self, values: Array, for_slacks: float) -> Array:
        return np.concatenate([values, np.full(self._slacks, for_slacks)])
