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

_FINEST = 0.05


def try_out(system: System, building: Simulator, controller: Controller) -> dict[str, Any]:
    """The figures of a run that is not stored."""
    with system.cosimulation(building, system.whole, system.truth) as simulation:
        system.lead_in(simulation)
        log = control(simulation, controller, system.outlook(), system.clock.steps)
    return score(system, cut(simulation.history, system.lead_in_steps), log)


def search(knobs: Sequence[Knob], trial: Callable[[list[float]], tuple[float, float]], runs: int) -> None:
    """`trial` gives a cost, and a violation as a share of its limit. It remembers its runs, and picks among them."""
    guess, move, least, most = np.array(knobs).reshape(-1, 4).T

    def at(point: Array) -> tuple[float, float]:
        return trial((guess + move * point).round(3).tolist())

    scale = abs(at(np.zeros(len(knobs)))[0]) / 10 + 1e-9
    if knobs:
        minimize(
            lambda point: at(point)[0] / scale,
            np.zeros(len(knobs)),
            method="COBYQA",
            bounds=list(zip((least - guess) / move, (most - guess) / move, strict=True)),
            # Aiming just under the limit makes the search's last trials count.
            constraints=NonlinearConstraint(lambda point: np.sqrt(at(point)[1]), 0, 0.99),
            options={"maxfev": runs, "final_tr_radius": 0.03},
        )


def lowest(knob: Knob, trial: Callable[[list[float]], tuple[float, float]], runs: int) -> float:
    """By bisection, the lowest value that keeps the limit, for a violation that falls as it rises. Else the highest."""
    fails, keeps = knob.lowest, knob.highest
    if trial([keeps])[1] <= 1:
        for _ in range(runs - 1):
            if keeps - fails <= _FINEST:
                break
            middle = round((fails + keeps) / 2, 3)
            fails, keeps = (fails, middle) if trial([middle])[1] <= 1 else (middle, keeps)
    return keeps
