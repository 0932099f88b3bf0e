"""One controller against the simulators: the lead-in, the scored days, and what is kept of them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from cosim.errors import CosimError, StorageError
from cosim.identification.validation import cut
from cosim.inputs.requests import Request
from cosim.master.cosimulation import Cosimulation
from cosim.master.loop import Log, control
from cosim.master.protocols import Controller, Simulator
from cosim.study.checkpoint import Checkpoint, State
from cosim.study.kpis import score
from cosim.study.progress import Progress, silent
from cosim.study.system import System


@dataclass(frozen=True)
class Outcome:
    dataset: xr.Dataset
    figures: dict[str, Any]


def simulate(
    system: System,
    building: Simulator,
    name: str,
    controller: Controller,
    requests: Sequence[Request] = (),
    progress: Progress = silent,
    checkpoint: Checkpoint | None = None,
    keep: Callable[[xr.Dataset], None] = lambda _: None,
) -> Outcome:
    """It carries on from the `checkpoint`, and renews it. If it is cut short, `keep` gets the steps done so far."""
    state = (checkpoint.load() if checkpoint else None) or State(controller, {}, Log())
    log, outlook = state.log, system.outlook(requests, name)

    def stepped() -> None:
        advance()
        if checkpoint and checkpoint.due:
            commands = {command: simulation.history[command] for command in simulation.commands}
            checkpoint.save(State(state.controller, cut(commands, system.lead_in_steps + 1), log))

    with system.scored(building) as simulation:
        system.lead_in(simulation, progress(f"Lead-in for {name}", system.lead_in_steps))
        advance = progress(f"Running {name}", system.clock.steps)
        for step in range(done := len(log.seconds)):  # EnergyPlus cannot save its state, but it can be led there again.
            simulation.step({command: values[..., step] for command, values in state.commands.items()})
            advance()
        try:
            control(simulation, state.controller, outlook, system.clock.steps - done, stepped, log)
        except (KeyboardInterrupt, CosimError):
            if simulation.steps_done > system.lead_in_steps:
                with suppress(StorageError):
                    keep(_dataset(system, simulation, log))
            raise
    figures = score(system, cut(simulation.history, system.lead_in_steps), log, requests)
    figures["coupling"] = getattr(building, "coupling", "direct")
    return Outcome(_dataset(system, simulation, log), figures)


def _dataset(system: System, simulation: Cosimulation, log: Log) -> xr.Dataset:
    steps = simulation.steps_done - system.lead_in_steps
    rows, clock = cut(simulation.history, system.lead_in_steps + 1), replace(system.clock, steps=steps)
    variables: dict[str, Any] = {
        name: (("time", "zone") if signal.zones else ("time",), rows[name].T, {"units": signal.unit})
        for name, signal in simulation.signals.items()
    }
    variables["step_seconds"] = (
        ("time",),
        np.array(log.seconds[:steps]),
        {"long_name": "the controller's time, in seconds"},
    )
    fell_back = np.array([fallback is not None for fallback in log.fallbacks[:steps]], dtype=np.int8)
    variables["fallback"] = (("time",), fell_back, {"units": "1"})
    if any(gap is not None for gap in log.gaps):
        variables["gap"] = (
            ("time",),
            np.array(log.gaps[:steps], dtype=float),
            {"long_name": "the proven gap of the plan"},
        )
    zones: dict[str, Any] = {"zone": list(system.zone_names)} if system.zone_names else {}
    return xr.Dataset(
        variables,
        coords={"time": clock.times.astype("datetime64[ns]")} | zones,
        attrs={
            "utc_offset_hours": clock.utc_offset_hours,
            "step_length_s": clock.step_seconds,
            "rows": "A row holds what acted from its time until the next, and the state reached at its end.",
        },
    )
