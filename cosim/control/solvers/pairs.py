"""Compiled passes over an interior point's variables and bounds. In NumPy they would take half of its time.

A pair is one finite bound: the variable it is on (`of`), its `side` (1 for lower, -1 for upper), the distance
`t` to it, and its multiplier `z`. `group` and `sign` are those of the standard form.
"""

import numpy as np

from cosim.control.solvers.banded import Counts
from cosim.control.solvers.simd import kernel
from cosim.inputs.clock import Array


@kernel
def gather(values: Array, group: Counts, sign: Array, total: Array) -> None:
    total[:] = 0
    for j in range(len(values)):
        total[group[j]] += sign[j] * values[j]


@kernel
def scale(
    of: Counts, t: Array, z: Array, floor: Array, group: Counts, inverse_t: Array, d: Array, total: Array
) -> None:
    """d = 1 / (floor + Σ z/t), and its sum over each group."""
    for p in range(len(t)):
        inverse_t[p] = 1 / t[p]
    for j in range(len(d)):
        d[j] = floor[j]
    for p in range(len(t)):
        d[of[p]] += z[p] * inverse_t[p]
    for j in range(len(d)):
        d[j] = 1 / d[j]
    total[:] = 0
    for j in range(len(d)):
        total[group[j]] += d[j]


@kernel
def push(
    of: Counts, side: Array, aim: Array, reduced: Array, d: Array, group: Counts, sign: Array, dual: Array, total: Array
) -> None:
    """The dual right-hand side for multipliers that aim at `aim`, and d times it summed over each group."""
    for j in range(len(d)):
        dual[j] = reduced[j]
    for p in range(len(aim)):
        dual[of[p]] -= side[p] * aim[p]
    total[:] = 0
    for j in range(len(d)):
        total[group[j]] += sign[j] * d[j] * dual[j]


@kernel
def direction(
    of: Counts,
    side: Array,
    z: Array,
    inverse_t: Array,
    aim: Array,
    dx: Array,
    dt: Array,
    dz: Array,
    worst: Array,
) -> None:
    """dt and dz from dx, and in `worst` the largest shares of any t and of any z that a full step would take."""
    for p in range(len(z)):
        dt[p] = side[p] * dx[of[p]]
    most_t = most_z = 1e-9
    for p in range(len(z)):
        share = dt[p] * inverse_t[p]
        dz[p] = aim[p] - z[p] - z[p] * share
        most_t = max(most_t, -share)
        if -dz[p] > most_z * z[p]:
            most_z = -dz[p] / z[p]
    worst[0], worst[1] = most_t, most_z


@kernel
def spread(pulled: Array, group: Counts, sign: Array, dual: Array, d: Array, dx: Array) -> None:
    for j in range(len(d)):
        dx[j] = d[j] * (sign[j] * pulled[group[j]] - dual[j])


@kernel
def reduce_costs(cost: Array, pulled: Array, group: Counts, sign: Array, reduced: Array) -> None:
    for j in range(len(cost)):
        reduced[j] = cost[j] - sign[j] * pulled[group[j]]


@kernel
def correct(target: float, weight: Array, trust: float, dt: Array, dz: Array, inverse_t: Array, aim: Array) -> None:
    """Mehrotra's corrector: each product t z aims at `target`, less the predictor's second-order error."""
    for p in range(len(aim)):
        aim[p] = (target * weight[p] - trust * dt[p] * dz[p]) * inverse_t[p]


def multipliers(of: Counts, side: Array, z: Array, size: int) -> Array:
    """The signed sum of each variable's multipliers."""
    return np.asarray(np.bincount(of, side * z, size), dtype=float)
