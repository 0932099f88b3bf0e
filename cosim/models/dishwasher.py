"""A dishwasher, or any appliance that runs one fixed cycle by a deadline (Zauner Eq. 2.9 to 2.11)."""

from collections.abc import Mapping
from datetime import date
from math import ceil, floor
from typing import Annotated, Any, ClassVar, Literal, Self

import cvxpy as cp
import numpy as np
from pydantic import Field, model_validator

from cosim.inputs.clock import Array, Clock
from cosim.inputs.daily import second_of_day
from cosim.master.protocols import Controller, Decision, Observation, Signal, Values
from cosim.models.device import Device, Role, Site
from cosim.models.grid_limits import CEILING
from cosim.models.planning import ELECTRICITY, Horizon, Terms, lagged

INACTIVE, READY, RUNNING = 0, 1, 2
"""The values of `{name}_mode`."""


class Dishwasher(Device):
    """Controllers learn of a load when it is loaded, and start it with `{name}_start`. It cannot be stopped.

    Nothing but a command starts it, so a controller can miss the deadline, and the summary counts that.
    """

    role: ClassVar[Role] = "load"
    step_order: ClassVar[int] = -2

    kind: Literal["dishwasher"] = "dishwasher"
    cycle_kw: tuple[Annotated[float, Field(ge=0, le=1e3, strict=True)], ...] = Field(
        (2.0, 0.5, 0.5, 1.0), min_length=1, max_length=100
    )
    """The power in each stage of its cycle."""
    stage_minutes: int = Field(15, ge=1, le=600)
    """The length of each stage."""
    every_days: int = Field(2, ge=1, le=365)
    """The days from one load to the next. They are counted through the calendar, whenever the run starts."""
    loaded_at: str = "20:00"
    """The time of day at which it is loaded."""
    wait_hours: float = Field(10.0, ge=0, le=168)
    """The deadline: it must start within this time of being loaded."""

    @model_validator(mode="after")
    def _is_done_in_time(self) -> Self:
        second_of_day(self.loaded_at)
        if ceil(self.wait_hours) + ceil(len(self.cycle_kw) * self.stage_minutes / 60) > 24 * self.every_days:
            raise ValueError("wait_hours and the cycle together are longer than every_days")
        return self

    @property
    def most_kw(self) -> float:
        return max(self.cycle_kw)

    def cycle_kwh(self, step_hours: float) -> Array:
        """L of Eq. 2.9: the energy in each step of a cycle."""
        edges = np.arange(len(self.cycle_kw) + 1) * self.stage_minutes / 60
        so_far = np.append(0, np.cumsum(self.cycle_kw)) * self.stage_minutes / 60
        hours = np.arange(ceil(edges[-1] / step_hours - 1e-9) + 1) * step_hours
        return np.asarray(np.diff(np.interp(hours, edges, so_far)))

    def simulator(self, name: str, site: Site) -> "_Simulator":
        return _Simulator(self, name, site.clock)

    def rule_controller(self, name: str, knobs: Mapping[str, float], step_hours: float) -> Controller:
        return _AtOnce(name, self.cycle_kwh(step_hours) / step_hours)

    def part(self, name: str, fitted: Any, horizon: Horizon) -> "_Part":
        return _Part(name, self.cycle_kwh(horizon.step_hours), horizon)

    def restoring_kwh(self, name: str, rows: Values) -> float:
        """A load that is left waiting is still to be paid for."""
        return float(rows[f"{name}_left_kwh"][-1] - rows[f"{name}_left_kwh"][0])

    def summary_figures(self, name: str, rows: Values, step_hours: float) -> Mapping[str, float]:
        """Interruptions are read from the meter: each start must be followed by the whole cycle."""
        kwh, cycle = rows[f"{name}_kwh"], self.cycle_kwh(step_hours)
        metered = [kwh[at : at + len(cycle)] for at in 1 + np.flatnonzero(rows[f"{name}_steps_run"][1:] == 1)]
        late = (rows[f"{name}_mode"] == READY) & (rows[f"{name}_steps_to_deadline"] == -1)
        return {
            f"{name}_kwh": kwh[1:].sum(),
            f"{name}_cycles": len(metered),
            f"{name}_missed_deadlines": late[1:].sum(),
            f"{name}_interruptions": sum(not np.allclose(each, cycle[: len(each)]) for each in metered),
        }


class _Simulator:
    """It is loaded at the end of the step that reaches `loaded_at`. A load that still waits then stays as it is."""

    def __init__(self, machine: Dishwasher, name: str, clock: Clock) -> None:
        self._cycle_kwh = machine.cycle_kwh(clock.step_hours)
        self._wait_steps = floor(machine.wait_hours / clock.step_hours + 1e-9)
        since = clock.widened(after=1).times.astype(np.int64) - second_of_day(machine.loaded_at)
        since += 86400 * date(1970, 1, 1).toordinal()
        self._loaded = np.diff(since // (86400 * machine.every_days)) > 0
        self.inputs = (Signal(f"{name}_start", "1", lower=0, upper=1),)
        units = {"kwh": "kWh", "mode": "1", "steps_run": "1", "steps_to_deadline": "1", "left_kwh": "kWh"}
        self.outputs = tuple(Signal(f"{name}_{what}", unit) for what, unit in units.items())
        self.start()

    def start(self) -> Values:
        self._step, self._mode, self._run, self._to_deadline, self._queued = 0, INACTIVE, 0, 0, False
        return self._state(0.0)

    def step(self, inputs: Values) -> Values:
        kwh = 0.0
        if self._mode == RUNNING or (self._mode == READY and inputs[self.inputs[0].name] > 0.5):
            self._run, self._to_deadline = self._run + 1 if self._mode == RUNNING else 1, 0
            kwh = self._cycle_kwh[self._run - 1]
            self._mode = RUNNING if self._run < len(self._cycle_kwh) else INACTIVE
        else:
            self._run, self._to_deadline = 0, self._to_deadline - (self._mode == READY)
        self._queued |= bool(self._loaded[self._step]) and self._mode != READY
        if self._queued and self._mode == INACTIVE:
            self._mode, self._to_deadline, self._queued = READY, self._wait_steps, False
        self._step += 1
        return self._state(kwh)

    def close(self) -> None:
        pass

    def _state(self, kwh: float) -> Values:
        left_kwh = self._cycle_kwh[self._run * (self._mode == RUNNING) :].sum() * (self._mode != INACTIVE)
        values = kwh, self._mode, self._run, self._to_deadline, left_kwh
        return {signal.name: np.asarray(float(value)) for signal, value in zip(self.outputs, values, strict=True)}


class _AtOnce:
    """It waits only while the grid would not carry its cycle, and never past the deadline."""

    def __init__(self, name: str, cycle_kw: Array) -> None:
        self._name, self._cycle_kw = name, cycle_kw

    def decide(self, observation: Observation) -> Decision:
        allowed_kw = observation.outlook.series.get(CEILING, self._cycle_kw)
        fits = all(kw <= allowed for kw, allowed in zip(self._cycle_kw, allowed_kw, strict=False))
        due = observation[f"{self._name}_steps_to_deadline"] <= 0
        return Decision({f"{self._name}_start": float(observation[f"{self._name}_mode"] == READY and (fits or due))})


class _Part:
    """The binaries are the running sum of the paper's, so that a branch on one halves the time that is left."""

    # Of equally good starts, the earliest.
    _TIE_BREAK_PER_STEP = 1e-5

    def __init__(self, name: str, cycle_kwh: Array, horizon: Horizon) -> None:
        self._name, self._cycle_kwh, self._steps = name, cycle_kwh, horizon.steps
        self._begun = begun = cp.Variable(horizon.steps, boolean=True, name=f"{name}_begun")
        self._due, self._running_kwh = cp.Parameter(horizon.steps), cp.Parameter(horizon.steps)
        self._ready = cp.Parameter()
        start = begun - lagged(begun, 1)
        planned_kwh = sum(kwh * lagged(start, lag) for lag, kwh in enumerate(cycle_kwh[: horizon.steps]))  # Eq. 2.10
        self.terms = Terms(
            # The first is loosened wherever the others leave no choice: interior-point methods need the room.
            [start >= self._ready - 1 - lagged(self._due, 1), begun >= self._due, begun <= self._ready],  # Eq. 2.11
            cost=-self._TIE_BREAK_PER_STEP * cp.sum(begun),
            draws={ELECTRICITY: planned_kwh + self._running_kwh},
        )

    def update(self, observation: Observation) -> None:
        mode, run, wait = (
            round(float(observation[f"{self._name}_{what}"])) for what in ("mode", "steps_run", "steps_to_deadline")
        )
        # A cycle that ran past the horizon's end would seem cheaper than it is.
        last_start = max(min(wait, self._steps - len(self._cycle_kwh)), 0)
        self._ready.value = float(mode == READY)
        self._due.value = (np.arange(self._steps) >= last_start) * self._ready.value
        self._running_kwh.value = np.pad(self._cycle_kwh[run:], (0, self._steps))[: self._steps] * (mode == RUNNING)

    def commands(self, observation: Observation, step: int) -> Values:
        """An older plan may not know of the load."""
        due = observation[f"{self._name}_steps_to_deadline"] <= 0
        start = observation[f"{self._name}_mode"] == READY and (due or self._begun.value[step] > 0.5)
        return {f"{self._name}_start": np.asarray(float(start))}
