"""Several simulators stepped together at a fixed interval."""

import reprlib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cosim.errors import InputError, SimulationError
from cosim.inputs.clock import Array, Clock
from cosim.master.protocols import Signal, Simulator, Values
from cosim.master.sensors import SensorFault, Sensors


class Cosimulation:
    """An input is fed by the output of the same name; every other input is a command.

    Simulators step in the order given. Each sees this step's outputs of those before it, and the last step's
    outputs of those after it.
    """

    def __init__(self, simulators: Sequence[Simulator], clock: Clock, faults: Sequence[SensorFault] = ()) -> None:
        self.clock = clock
        self.steps_done = 0
        self._simulators = tuple(simulators)
        self._stack = ExitStack()
        outputs = [signal for simulator in simulators for signal in simulator.outputs]
        self.signals = {signal.name: signal for signal in outputs}
        if twice := [name for name, count in Counter(signal.name for signal in outputs).items() if count > 1]:
            raise InputError(f"More than one simulator gives {', '.join(twice)}. Rename one of the devices.")
        self.commands = {
            signal.name: signal
            for simulator in simulators
            for signal in simulator.inputs
            if signal.name not in self.signals
        }
        self.signals |= self.commands
        self._sensors = Sensors(faults, self.signals, clock)
        # Row 0 is what stands before the first step.
        self._rows = {name: np.empty((clock.steps + 1, *signal.shape)) for name, signal in self.signals.items()}
        self._latest = {name: np.full(signal.shape, float(signal.default)) for name, signal in self.commands.items()}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for simulator in self._simulators:
                stack.callback(simulator.close)
                self._latest |= simulator.start()
            self._record(0)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def history(self) -> Values:
        """Every signal so far, read-only, with time last. The first row is the state before the first step."""
        views = {name: rows[: self.steps_done + 1].T for name, rows in self._rows.items()}
        for view in views.values():
            view.flags.writeable = False
        return views

    @property
    def measurements(self) -> Values:
        """What controllers see of `history`."""
        return self._sensors.read({name: rows for name, rows in self.history.items() if self.signals[name].measured})

    def step(self, commands: Mapping[str, ArrayLike]) -> Values:
        """Commands are clipped to their bounds, and those left out take their defaults."""
        if self.steps_done == self.clock.steps:
            raise SimulationError(f"The simulation ended at {self.clock.end}.")
        if unknown := commands.keys() - self.commands.keys():
            raise InputError(
                f"Nothing takes the command {', '.join(sorted(unknown))}. There are: {', '.join(self.commands)}."
            )
        self._latest |= {
            name: self._checked(signal, commands.get(name, signal.default)) for name, signal in self.commands.items()
        }
        for simulator in self._simulators:
            self._latest |= simulator.step({signal.name: self._latest[signal.name] for signal in simulator.inputs})
        self._record(self.steps_done + 1)
        self.steps_done += 1
        # Copies, because these arrays feed the next step, and may be a simulator's own state.
        return {name: np.array(value) for name, value in self._latest.items()}

    def _record(self, row: int) -> None:
        for name, rows in self._rows.items():
            rows[row] = self._latest[name]

    def _checked(self, signal: Signal, command: ArrayLike) -> Array:
        try:
            value = np.asarray(command, dtype=float)
        except (TypeError, ValueError):
            found = f"the value {reprlib.repr(command)}"
        else:
            stray_nan = np.isnan(value).any() and not np.isnan(signal.default)
            if value.shape in ((), signal.shape) and not stray_nan:
                return np.asarray(np.clip(np.broadcast_to(value, signal.shape), signal.lower, signal.upper))
            found = "NaN" if stray_nan else f"shape {value.shape}"
        wanted = f"a number or {len(signal.zones)} numbers" if signal.zones else "one number"
        now = self.clock.time(self.steps_done)
        raise InputError(f"At {now} the command {signal.name} has {found}; it takes {wanted}.")
