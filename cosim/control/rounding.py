"""Good plans with whole binaries, from many small changes to one linear programme that simplex keeps warm."""

from collections.abc import Sequence
from time import perf_counter

import highspy
import numpy as np
from numpy.typing import NDArray

from cosim.control.program import Indices, Program
from cosim.control.solvers.base import SolverFailure
from cosim.control.solvers.highs import loaded
from cosim.inputs.clock import Array

Columns = NDArray[np.int32]

WHOLE = 1e-6
_BETTER, _PASSES = 1e-2, 2
_DEVEX = 1
_DECIDED = [getattr(highspy.HighsModelStatus, name) for name in ("kOptimal", "kInfeasible", "kObjectiveBound")]


class Relaxation:
    """The programme with each binary free between its bounds, or held at a value."""

    def __init__(self, program: Program, binaries: Columns) -> None:
        self.binaries, self._cost = binaries, program.cost
        self._lower, self._upper = program.lower[binaries], program.upper[binaries]
        self.open = self._lower < self._upper
        self._highs = loaded(program, program.cost, simplex_dual_edge_weight_strategy=_DEVEX)

    @property
    def point(self) -> Array:
        return np.array(self._highs.getSolution().col_value)

    def value(self, cutoff: float = np.inf) -> float:
        """The least cost, or infinity if there is none below `cutoff`."""
        self._highs.setOptionValue("objective_bound", cutoff)
        self._highs.run()
        if self._highs.getModelStatus() not in _DECIDED:  # A warm basis can be too ill-conditioned to go on from.
            self._highs.clearSolver()
            self._highs.run()
        if (status := self._highs.getModelStatus()) not in _DECIDED:
            raise SolverFailure(f"HiGHS: {self._highs.modelStatusToString(status)}")
        solved = status == highspy.HighsModelStatus.kOptimal
        return value if solved and (value := float(self._highs.getObjectiveValue())) < cutoff else np.inf

    def hold(self, places: list[int], values: Array | Sequence[float]) -> None:
        held = np.array(values, dtype=float)
        self._highs.changeColsBounds(len(places), self.binaries[places], held, held)

    def release(self) -> None:
        self._highs.changeColsBounds(len(self.binaries), self.binaries, self._lower, self._upper)

    def fixed(self, values: Array) -> Array | None:
        """The best plan with these binaries, as far as their bounds allow them."""
        self.hold(list(range(len(values))), np.clip(values, self._lower, self._upper))
        return self.point if np.isfinite(self.value()) else None


def dive(relaxation: Relaxation, ends: float) -> Array | None:
    """Device by device and step by step, each binary is held at the value that leaves the lower cost."""
    relaxation.release()
    relaxation.value()
    point = relaxation.point
    for place, column in enumerate(relaxation.binaries):
        nearer = float(point[column].round())
        relaxation.hold([place], [nearer])
        if abs(point[column] - nearer) <= WHOLE:
            continue
        if perf_counter() > ends:
            return None
        value, point = relaxation.value(), relaxation.point
        relaxation.hold([place], [1 - nearer])
        if relaxation.value(value) < value:
            point = relaxation.point
        elif np.isfinite(value):
            relaxation.hold([place], [nearer])
        else:
            return None
    return relaxation.point if np.isfinite(relaxation.value()) else None


def improve(relaxation: Relaxation, point: Array, later: Indices, enough: float, ends: float) -> Array:
    """Flips one binary, or moves a switching by a step, wherever that lowers the cost. It stops at `enough`."""
    binaries = relaxation.binaries
    held, places = point[binaries].round(), {int(column): place for place, column in enumerate(binaries)}
    relaxation.fixed(held)
    value = relaxation.value()
    for _ in range(_PASSES):
        before = value
        for place in np.flatnonzero(relaxation.open).tolist():
            following = places[int(later[binaries[place]])]
            movable = relaxation.open[following] and held[following] != held[place]
            for move in [[place], [place, following]][: 1 + int(movable)]:
                if value <= enough or perf_counter() > ends:
                    return point
                relaxation.hold(move, 1 - held[move])
                if np.isfinite(found := relaxation.value(value - _BETTER)):
                    held[move], value, point = 1 - held[move], found, relaxation.point
                    break
                relaxation.hold(move, held[move])
        if value == before:
            break
    return point
