"""The child process that holds EnergyPlus.

It is run as a script with the model's folder as its argument, and imports nothing heavy. On standard input it
gets vectors of doubles: an order, then a value for each actuator, or NaN to release it. On standard output it answers
each with a value for each reading, and does so once before the first step. It ends when its input closes.
"""

import json
import os
import sys
from array import array
from contextlib import suppress
from math import isnan
from pathlib import Path
from typing import Any

from pyenergyplus.api import EnergyPlusAPI

STEP, MARK, REWIND = range(3)

_WEATHER_RUN_PERIOD = 3
_REWOUND = 75


class Engine:
    def __init__(self, folder: Path) -> None:
        ports = json.loads((folder / "ports.json").read_text(encoding="utf-8"))
        self._actuators = [actuator for port in ports["inputs"] for actuator in port["actuators"]]
        self._readings = [reading for port in ports["outputs"] for reading in port["readings"]]
        self._zone_steps = ports["zone_steps"]
        self._zone_step_seconds = ports["step_seconds"] // self._zone_steps
        self._idle_meters = ports["idle_meters"]
        # The weight of each earlier zone step's value, and of the last one's.
        share = 1 / self._zone_steps
        self._weights = [
            (1.0, 1.0) if reading["key"] is None else (share, share) if reading["mean"] else (0.0, 1.0)
            for reading in self._readings
        ]
        self._earlier: list[list[float]] = []
        self._idle: list[tuple[str, int]] = []
        self._folder = folder
        # EnergyPlus prints to standard output, so the answers move to a descriptor of their own.
        self._answers = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        self._api = EnergyPlusAPI()
        self._state = self._api.state_manager.new_state()
        self._setters: list[int] = []
        self._getters: list[tuple[Any, int]] = []
        self._running = False
        self._stopped = False

    def run(self) -> int:
        runtime, state = self._api.runtime, self._state
        for reading in self._readings:
            if reading["key"] is not None:
                self._api.exchange.request_variable(state, reading["name"], reading["key"])
        runtime.set_console_output_status(state, False)
        # These two calling points, and no later ones, make a command act in its own step.
        runtime.callback_begin_zone_timestep_before_set_current_weather(state, self._guarded(self._begin))
        runtime.callback_end_zone_timestep_after_zone_reporting(state, self._guarded(self._end))
        os.chdir(self._folder)
        return int(runtime.run_energyplus(state, ["-w", "weather.epw", "-d", "output", "model.idf"]))

    @staticmethod
    def _guarded(callback: Any) -> Any:
        """ctypes would print an exception and let EnergyPlus carry on without its commands."""

        def call(_: Any) -> None:
            try:
                callback()
            except BaseException as error:
                print(f"cosim: {error}", file=sys.stderr, flush=True)
                os._exit(1)

        return call

    def _begin(self) -> None:
        exchange, state = self._api.exchange, self._state
        if (
            not self._running
            and exchange.api_data_fully_ready(state)
            and not exchange.warmup_flag(state)
            and exchange.kind_of_sim(state) == _WEATHER_RUN_PERIOD
        ):
            self._find_handles()
            self._running = True
            self._exchange(self._read())

    def _end(self) -> None:
        if not self._running or self._stopped:
            return
        for name, handle in self._idle:
            if self._api.api.getMeterValue(self._state, handle):
                raise LookupError(f"the model uses energy on the meter {name}, which none of its outputs counts")
        values = self._read()
        if len(self._earlier) + 1 < self._zone_steps:
            self._earlier.append(values)
            return
        if self._earlier:
            columns = zip(self._weights, values, *self._earlier, strict=True)
            values = [early * sum(earlier) + late * last for (early, late), last, *earlier in columns]
            self._earlier = []
        self._exchange(values)

    def _read(self) -> list[float]:
        state = self._state
        return [get(state, handle) if handle >= 0 else 0.0 for get, handle in self._getters]

    def _find_handles(self) -> None:
        exchange, state, library = self._api.exchange, self._state, self._api.api
        if (seconds := 3600 // exchange.num_time_steps_in_hour(state)) != self._zone_step_seconds:
            raise ValueError(f"the model takes steps of {seconds} s, not {self._zone_step_seconds} s")
        for actuator in self._actuators:
            names = actuator["component"], actuator["control"], actuator["key"]
            self._setters.append(_found(exchange.get_actuator_handle(state, *names), "actuator", names))
        for reading in self._readings:
            name, key = reading["name"], reading["key"]
            if key is None:
                # As text, the name would get capitals for accented letters too, which EnergyPlus leaves as they are.
                handle = exchange.get_meter_handle(state, name.encode())
                found = library.getMeterValue, handle if reading["optional"] else _found(handle, "meter", name)
            else:
                handle = exchange.get_variable_handle(state, name, key)
                found = library.getVariableValue, _found(handle, "variable", (name, key))
            self._getters.append(found)
        handles = ((name, exchange.get_meter_handle(state, name)) for name in self._idle_meters)
        self._idle = [(name, handle) for name, handle in handles if handle >= 0]

    def _exchange(self, readings: list[float]) -> None:
        state, size = self._state, 8 * (1 + len(self._setters))
        while True:
            self._answers.write(array("d", readings).tobytes())
            self._answers.flush()
            message = sys.stdin.buffer.read(size)
            if len(message) < size:
                self._stopped = True
                self._api.runtime.stop_simulation(state)
                return
            order, *values = array("d", message)
            if order == STEP:
                break
            if order == REWIND:
                os._exit(_REWOUND)
            _mark()
        put, release = self._api.api.setActuatorValue, self._api.api.resetActuator
        for handle, value in zip(self._setters, values, strict=True):
            if isnan(value):
                release(state, handle)
            else:
                put(state, handle, value)


def _mark() -> None:
    """Carry on in a fork, and in a fresh one each time that is told to rewind.

    EnergyPlus cannot save its state, but a waiting parent process is a saved state. Forks share file offsets,
    and the weather file is read as the days go by, so the offsets are put back too.
    """
    offsets = {}
    for descriptor in range(3, 256):
        with suppress(OSError):
            offsets[descriptor] = os.lseek(descriptor, 0, os.SEEK_CUR)
    while fork := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1])
        if status != _REWOUND:
            os._exit(status % 256)
        for descriptor, offset in offsets.items():
            os.lseek(descriptor, offset, os.SEEK_SET)


def _found(handle: int, kind: str, name: object) -> int:
    if handle < 0:
        raise LookupError(f"the model has no {kind} {name!r}")
    return handle


if __name__ == "__main__":
    sys.exit(Engine(Path(sys.argv[1])).run())
