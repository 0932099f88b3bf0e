"""Branch and bound for proving a good plan, with most of its work spent on choosing the binary to branch on.

Few of these binaries matter to the bound, and fractional values do not show which. Trying both ways of the likeliest
ones finds them, and takes a small part of the nodes that HiGHS's own search needs here.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from time import perf_counter
from typing import Protocol

import numpy as np

from cosim.control.rounding import WHOLE, Relaxation
from cosim.inputs.clock import Array

_TRIED, _LEAST_SHARE = 2, 1e-3


class Incumbent(Protocol):
    @property
    def cutoff(self) -> float:
        """A plan is of interest only below this."""

    def offer(self, point: Array | None) -> None: ...


@dataclass(order=True)
class _Node:
    bound: float
    held: dict[int, int] = field(compare=False)
    binaries: Array = field(compare=False)


class Branching:
    def __init__(self, relaxation: Relaxation, incumbent: Incumbent) -> None:
        self._relaxation, self._incumbent = relaxation, incumbent
        # For each way of each binary: the sum of the bound's rises for a whole move, and how many there were.
        self._rises, self._trials = np.zeros((2, 2, len(relaxation.binaries)))
        self._dropped = np.inf

    def run(self, node_limit: int, ends: float) -> float:
        """Lowest bound first. Gives a cost that no plan is below."""
        waiting = [root] if (root := self._solved({})) else []
        for _ in range(node_limit):
            if not waiting or waiting[0].bound >= self._incumbent.cutoff or perf_counter() > ends:
                break
            for child in self._children(heapq.heappop(waiting)):
                heapq.heappush(waiting, child)
        return min([self._dropped, *(node.bound for node in waiting)])

    def _solved(self, held: dict[int, int]) -> _Node | None:
        """None if nothing is left to search there."""
        relaxation, cutoff = self._relaxation, self._incumbent.cutoff
        relaxation.release()
        relaxation.hold(list(held), list(held.values()))
        if np.isfinite(bound := relaxation.value(cutoff)):
            binaries = (point := relaxation.point)[relaxation.binaries]
            if (np.minimum(binaries, 1 - binaries) > WHOLE).any():
                return _Node(bound, held, binaries)
            self._incumbent.offer(point)
        self._dropped = min(self._dropped, bound, cutoff)
        return None

    def _children(self, node: _Node) -> list[_Node]:
        """Those of the binary that raises the bound most both ways, or of the first that closes one way."""
        room, best = self._incumbent.cutoff - node.bound, (-1.0, list[_Node]())
        for place in self._candidates(node, room):
            children = [self._solved(node.held | {place: way}) for way in (0, 1)]
            rises = np.array([room if child is None else child.bound - node.bound for child in children])
            self._rises[:, place] += rises / (node.binaries[place], 1 - node.binaries[place])
            self._trials[:, place] += 1
            if len(left := [child for child in children if child]) < 2:
                return left
            best = max(best, (float(_score(rises, room)), left), key=lambda tried: tried[0])
        return best[1]

    def _candidates(self, node: _Node, room: float) -> Iterator[int]:
        """The fractional binaries that were never tried, and then the most promising, up to a few in all."""
        moves = np.array([node.binaries, 1 - node.binaries])
        scores = _score(np.minimum(moves * self._rises / np.maximum(self._trials, 1), room), room)
        scores[self._trials[0] == 0] = np.inf
        fractional = np.flatnonzero(moves.min(axis=0) > WHOLE)
        for rank, place in enumerate(fractional[np.argsort(-scores[fractional], kind="stable")].tolist()):
            if rank < _TRIED or np.isinf(scores[place]):
                yield place


def _score(rises: Array, room: float) -> Array:
    return np.asarray(np.maximum(rises, _LEAST_SHARE * room).prod(axis=0))
