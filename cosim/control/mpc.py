"""Optimal control in receding horizon (Bianchini's Algorithm 1)."""

from collections.abc import Callable, Sequence
from datetime import datetime
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from cosim.control.program import Compiled, Problem
from cosim.control.solvers.base import Method, SolverFailure
from cosim.master.protocols import Controller, Decision, Observation
from cosim.models.planning import Part


class Mpc:
    """It always answers: from the first method, else from the next, else from its last plan, else from `baseline`.

    Each plan is followed for `replan_steps`. During `outages`, every method is taken to fail. One that
    fails after `time_limit_s` marks the step as capped.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        steps: int,
        methods: Callable[[Compiled], Sequence[Method]],
        baseline: Controller,
        replan_steps: int = 1,
        outages: Sequence[tuple[datetime, datetime]] = (),
        time_limit_s: float = np.inf,
    ) -> None:
        self._parts, self._steps, self._baseline = parts, steps, baseline
        self.problem = Problem.of([part.terms for part in parts])
        self.compiled = Compiled(self.problem, steps)
        self._methods = methods(self.compiled)
        self._planned_at, self._replan_steps = -steps, replan_steps
        self._outages, self._time_limit_s = outages, time_limit_s

    def decide(self, observation: Observation) -> Decision:
        # Counted in the run's steps and not in calls, which pause while another season's controller is in charge.
        now = next(iter(observation.history.values())).shape[-1]
        if now - self._planned_at < self._replan_steps:
            return Decision(self._follow(observation, now))
        for part in self._parts:
            part.update(observation)
        program = self.compiled.refresh()
        out = any(start <= observation.time < end for start, end in self._outages)
        capped = False
        for index, method in enumerate(() if out else self._methods):
            began = perf_counter()
            try:
                plan = method.solve(program, self._replan_steps)
            except (SolverFailure, ArithmeticError, np.linalg.LinAlgError):
                capped |= perf_counter() - began >= self._time_limit_s
                continue
            if np.isfinite(plan).all():
                self.compiled.store(plan)
                self._planned_at = now
                fallback = "another solver" if index else None
                return Decision(
                    self._follow(observation, now), fallback, capped or method.capped, getattr(method, "gap", None)
                )
        if now - self._planned_at >= self._steps:
            return Decision(self._baseline.decide(observation).commands, "baseline", capped)
        return Decision(self._follow(observation, now), "last plan", capped)

    def _follow(self, observation: Observation, now: int) -> dict[str, ArrayLike]:
        commands: dict[str, ArrayLike] = {}
        for part in self._parts:
            commands |= part.commands(observation, now - self._planned_at)
        return commands
