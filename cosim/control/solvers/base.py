"""What a controller asks of a method, and the two-step method of a solver."""

from typing import Protocol

from cosim.control.program import Program
from cosim.inputs.clock import Array

OBJECTIVE_SCALE = 1e3
"""For solvers whose tolerances are absolute: the tie-breaking costs would otherwise fall within them."""


class SolverFailure(Exception):
    """No optimum was found, for whatever reason. The controller falls back."""


class Method(Protocol):
    @property
    def capped(self) -> bool:
        """Whether its time ran out in the last solve, which then gave the best plan so far."""

    def solve(self, program: Program, steps_passed: int = 1) -> Array:
        """The plan, with its binaries whole and its exclusive pairs apart."""
        ...


class Solver(Protocol):
    def advance(self) -> None:
        """A step has passed, so whatever it keeps for a warm start is a step old."""

    def minimise(self, program: Program, objective: Array) -> Array:
        """The point of least `objective @ x`."""
        ...
