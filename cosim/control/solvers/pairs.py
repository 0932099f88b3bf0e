"""Compiled passes over an interior point's variables and bounds. They wait on memory, so each does all that it can.

A pair is one finite bound: the distance `t` to it, and its multiplier `z`. Row 0 of both is for lower bounds,
and row 1 for upper ones. `group` and `sign` are those of the standard form, and `merged` is by group.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.control.solvers.banded import Counts
from cosim.control.solvers.simd import kernel
from cosim.inputs.clock import Array

_FIXED_WIDTH = 1e-7
_TYPICAL_Z_OVER_T = 1e-2
# Proximal terms cap the scaling d, whose rounding would otherwise swamp the border. The plant's variables are
# larger than a zone's, so they get a smaller term.
_ZONE_PROXIMAL, _PLANT_PROXIMAL = 3e-6, 1e-8
# The bits of a variable's kind. The lowest two say which pairs it has.
PLANT, _FIXED = 4, 8


class State(NamedTuple):
    """`dz` holds what each z aims at until the direction is known, and `dual` is the dual right-hand side."""

    group: Counts
    sign: NDArray[np.int8]
    kind: NDArray[np.uint8]
    x: Array
    dx: Array
    d: Array
    dual: Array
    t: Array
    z: Array
    dz: Array
    plant_weight: float


@kernel
def begin(state: State, lower: Array, upper: Array, multipliers: Array, product: float) -> float:
    """Move x off its bounds just far enough that every t z is at least `product`. Returns the pairs' weight."""
    _, _, kinds, x, dx, _, _, t, z, dz, _ = state
    mass = 0.0
    for j in range(len(x)):
        low, high, kind = lower[j], upper[j], kinds[j] & PLANT
        kind |= _FIXED if high - low < _FIXED_WIDTH else (low > -np.inf) + 2 * (high < np.inf)
        weight = state.plant_weight if kind & PLANT else 1.0
        least, value = weight * product, min(max(x[j], low), high)
        typical = np.sqrt(_TYPICAL_Z_OVER_T * least)
        if kind & 1:
            value = max(value, low + min(least / max(multipliers[j], typical), (high - low) / 4))
        if kind & 2:
            value = min(value, high - min(least / max(-multipliers[j], typical), (high - low) / 4))
        for pair in range(2):
            if kind >> pair & 1:
                t[pair, j] = high - value if pair else value - low
                z[pair, j] = max((1 - 2 * pair) * multipliers[j], least / t[pair, j])
                dz[pair, j] = 0
                mass += weight
            else:
                z[pair, j] = 0
        kinds[j], x[j], dx[j] = kind, value, 0
    return mass


@kernel
def move(state: State, along_t: float, along_z: float, merged: Array) -> float:
    """Take the step, and merge the new x. Returns Σ t z."""
    group, sign, kinds, x, dx, _, _, t, z, dz, _ = state
    merged[:] = 0
    products = 0.0
    for j in range(len(x)):
        kind, step = kinds[j], along_t * dx[j]
        x[j] = value = x[j] + step
        merged[group[j]] += sign[j] * value
        for pair in range(2):
            if kind >> pair & 1:
                t[pair, j] = distance = t[pair, j] + (1 - 2 * pair) * step
                z[pair, j] = multiplier = z[pair, j] + along_z * dz[pair, j]
                products += distance * multiplier
    return products


@kernel
def scale(state: State, cost: Array, pulled: Array, damping: float, merged_d: Array, push: Array) -> float:
    """d = 1 / (damping proximal + Σ z/t) and the predictor's push, given A' y. Returns the largest dual residual."""
    group, sign, kinds, _, _, d, dual, t, z, _, _ = state
    merged_d[:] = 0
    push[:] = 0
    worst = 0.0
    for j in range(len(d)):
        kind, own = kinds[j], group[j]
        reduced = residual = cost[j] - sign[j] * pulled[own]
        stiffness = damping * (_PLANT_PROXIMAL if kind & PLANT else _ZONE_PROXIMAL)
        for pair in range(2):
            if kind >> pair & 1:
                stiffness += z[pair, j] / t[pair, j]
                residual -= (1 - 2 * pair) * z[pair, j]
        if kind & _FIXED:
            stiffness = 1e30
        elif abs(residual) > worst * (1 + abs(cost[j])):
            worst = abs(residual) / (1 + abs(cost[j]))
        d[j] = scaling = 1 / stiffness
        dual[j] = reduced
        merged_d[own] += scaling
        push[own] += sign[j] * scaling * reduced
    return worst


@kernel
def direction(state: State, pulled: Array, aimed: bool) -> tuple[float, float, float, float]:
    """dx and dz, given A' dy. Returns the longest steps that keep t and z positive, then Σ z dt and Σ dt dz."""
    group, sign, kinds, _, dx, d, dual, t, z, dz, _ = state
    most_t = most_z = 1e-9
    first = second = 0.0
    for j in range(len(d)):
        kind = kinds[j]
        dx[j] = step = d[j] * (sign[j] * pulled[group[j]] - dual[j])
        for pair in range(2):
            if kind >> pair & 1:
                dt, multiplier = (1 - 2 * pair) * step, z[pair, j]
                share = dt / t[pair, j]
                dz[pair, j] = change = (dz[pair, j] if aimed else 0.0) - multiplier - multiplier * share
                first += multiplier * dt
                second += dt * change
                most_t = max(most_t, -share)
                if -change > most_z * multiplier:
                    most_z = -change / multiplier
    return 1 / most_t, 1 / most_z, first, second


@kernel
def correct(state: State, target: float, trust: float, push: Array) -> None:
    """Mehrotra's corrector: each product t z aims at `target`, less the predictor's second-order error."""
    group, sign, kinds, _, dx, d, dual, t, _, dz, _ = state
    push[:] = 0
    for j in range(len(d)):
        kind, right, step = kinds[j], dual[j], trust * dx[j]
        wanted = target * state.plant_weight if kind & PLANT else target
        for pair in range(2):
            if kind >> pair & 1:
                dz[pair, j] = aim = (wanted - (1 - 2 * pair) * step * dz[pair, j]) / t[pair, j]
                right -= (1 - 2 * pair) * aim
        dual[j] = right
        push[group[j]] += sign[j] * d[j] * right
