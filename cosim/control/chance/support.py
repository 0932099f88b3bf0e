"""A scenario programme solved on the few scenarios that decide it, however many there are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from cosim.control.chance.minimax import Minimax, solve
from cosim.inputs.clock import Array

Scenario = TypeVar("Scenario")

_AT_ONCE = 64
_VIOLATED, _ACTIVE = 1e-6, 1e-5


@dataclass(frozen=True)
class Solution:
    """The scenarios in `support` give `x` by themselves, and it suits all others. If `relaxed`, not all of those."""

    x: Array
    support: tuple[int, ...]
    relaxed: bool


def solve_scenarios(on: Callable[[Sequence[Scenario]], Minimax], scenarios: Sequence[Scenario]) -> Solution:
    """Scenarios that the solution violates are taken in, and each that decides nothing is let go, but only once."""
    chosen, let_go = list(range(min(len(scenarios), _AT_ONCE))), set[int]()
    while True:
        problem = on([scenarios[index] for index in chosen])
        x = solve(problem)
        own = np.hstack(problem.excesses(x))
        active = own > -_ACTIVE
        # A row on which all scenarios sit, such as a set-point with no gain at its bound, needs hardly any of them.
        deciding = np.count_nonzero(active & ~active.all(axis=0) | (own > _VIOLATED), axis=1)
        deciding[own[:, -1].argmax()] = 1
        idle = {index for index, decides in zip(chosen, deciding, strict=True) if not decides} - let_go
        violated = _worst(on, scenarios, sorted(set(range(len(scenarios))) - set(chosen)), x)
        if not violated and not idle:
            return Solution(x, tuple(chosen), bool(own.max() > _VIOLATED))
        chosen, let_go = sorted(set(chosen) - idle | set(violated)), let_go | idle


def _worst(
    on: Callable[[Sequence[Scenario]], Minimax], scenarios: Sequence[Scenario], others: list[int], x: Array
) -> list[int]:
    """Those that violate some row more than any other does, and first those that do so for the most rows."""
    most, whose = np.array(_VIOLATED), np.array(-1)
    for first in range(0, len(others), _AT_ONCE):
        batch = np.array(others[first : first + _AT_ONCE])
        excess = np.hstack(on([scenarios[index] for index in batch]).excesses(x))
        worst = excess.max(axis=0)
        most, whose = np.maximum(most, worst), np.where(worst > most, batch[excess.argmax(axis=0)], whose)
    indices, rows = np.unique(whose[whose >= 0], return_counts=True)
    return [int(index) for index in indices[np.argsort(-rows, kind="stable")][:_AT_ONCE]]
