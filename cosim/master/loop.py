"""The closed loop: observe, decide, step."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from time import perf_counter

from cosim.master.cosimulation import Cosimulation
from cosim.master.protocols import Controller, Observation, Outlook


@dataclass
class Log:
    """For each step, the controller's time and what stood in for it, if anything."""

    seconds: list[float] = field(default_factory=list)
    fallbacks: list[str | None] = field(default_factory=list)
    capped_steps: int = 0
    gaps: list[float | None] = field(default_factory=list)


def control(
    simulation: Cosimulation,
    controller: Controller,
    outlook: Callable[[datetime], Outlook],
    steps: int,
    on_step: Callable[[], object] = lambda: None,
    log: Log | None = None,
) -> Log:
    log = Log() if log is None else log
    for _ in range(steps):
        now = simulation.clock.time(simulation.steps_done)
        observation = Observation(now, simulation.measurements, outlook(now))
        began = perf_counter()
        decision = controller.decide(observation)
        log.seconds.append(perf_counter() - began)
        log.fallbacks.append(decision.fallback)
        log.capped_steps += decision.capped
        log.gaps.append(decision.gap)
        simulation.step(decision.commands)
        on_step()
    return log
