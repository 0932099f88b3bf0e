"""The search for a baseline's cheapest settings within a limit."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from cosim.identification.validation import cut
from cosim.inputs.clock import Array
from cosim.master.loop import control
from cosim.master.protocols import Controller, Simulator
from cosim.models.device import Knob
from cosim.study.kpis import score
from cosim.study.system import System


def try_out(system: System, building: Simulator, controller: Controller) -> dict[str, Any]:
    """The figures of a run that is not stored."""
    with system.cosimulation(building, system.whole, system.truth) as simulation:
        system.lead_in(simulation)
        log = control(simulation, controller, system.outlook(), system.clock.steps)
    return score(system, cut(simulation.history, system.lead_in_steps), log)


def search(knobs: Sequence[Knob], trial: Callable[[list[float]], tuple[float, float]], runs: int) -> None:
    """`trial` gives a cost, and a violation as a share of its limit. It remembers its runs, and picks among them."""
    guess, move, lowest, highest = np.array(knobs).reshape(-1, 4).T

    def at(point: Array) -> tuple[float, float]:
        return trial((guess + move * point).round(3).tolist())

    scale = abs(at(np.zeros(len(knobs)))[0]) / 10 + 1e-9
    if knobs:
        minimize(
            lambda point: at(point)[0] / scale,
            np.zeros(len(knobs)),
            method="COBYQA",
            bounds=list(zip((lowest - guess) / move, (highest - guess) / move, strict=True)),
            # Aiming just under the limit makes the search's last trials count.
            constraints=NonlinearConstraint(lambda point: np.sqrt(at(point)[1]), 0, 0.99),
            options={"maxfev": runs, "final_tr_radius": 0.03},
        )
