"""An FMU that cosim exported, as a simulator in this process. Other people's run in `instance`."""

import ast
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import byref
from pathlib import Path
from typing import Any

import fmpy
import numpy as np
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from cosim.errors import SimulationError
from cosim.fmus.names import OWN_INSTANCE, by_pythonfmu, resource_location, variable_names
from cosim.master.protocols import Signal, Values
from cosim.scratch import Scratch


def can_load(path: Path) -> bool:
    """Whether the FMU has a binary for this platform, and one that can find its files once they are unpacked."""
    folder = tempfile.gettempdir()
    # pythonfmu's binary reads "%20" as a space, and on Windows opens files in the local code page.
    lost = "%20" in folder or (sys.platform == "win32" and not folder.isascii())
    if lost and by_pythonfmu(fmpy.read_model_description(str(path), validate=False).generationTool):
        return False
    return fmpy.platform in fmpy.supported_platforms(str(path))


class Fmu:
    coupling = "fmu"

    def __init__(self, path: Path, inputs: tuple[Signal, ...], outputs: tuple[Signal, ...], step_seconds: int) -> None:
        self.inputs, self.outputs = inputs, outputs
        self._path = path
        self._step_seconds = step_seconds
        self._time = 0.0
        self._messages: list[str] = []
        self._scratch: Scratch | None = None
        self._slave: Any = None
        self._description = fmpy.read_model_description(str(path), validate=False)
        references = {variable.name: variable.valueReference for variable in self._description.modelVariables}
        self._writes, self._reads = (
            [references[name] for signal in signals for name in variable_names(signal)] for signals in (inputs, outputs)
        )
        self._splits = np.cumsum([len(variable_names(signal)) for signal in outputs])[:-1]

    def start(self) -> Values:
        self.close()
        self._time, self._messages = 0.0, []
        self._scratch = Scratch()
        folder = self._scratch.folder
        fmpy.extract(str(self._path), str(folder))
        slave = fmi2.FMU2Slave(
            guid=self._description.guid,
            unzipDirectory=str(folder),
            modelIdentifier=self._description.coSimulation.modelIdentifier,
        )
        self._callbacks = fmi2.fmi2CallbackFunctions()
        self._callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(self._log)
        self._callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
        self._callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
        self._instantiate(slave, resource_location(folder, self._description.generationTool))
        with self._explained():
            slave.setupExperiment(startTime=0.0)
            slave.enterInitializationMode()
            slave.exitInitializationMode()
            return self._read()

    def step(self, inputs: Values) -> Values:
        if self._slave is None:
            raise SimulationError(f"{self._path.name} is not running.")
        with self._explained():
            self._slave.setReal(self._writes, np.hstack([inputs[signal.name] for signal in self.inputs]).tolist())
            self._slave.doStep(self._time, self._step_seconds)
            self._time += self._step_seconds
            return self._read()

    def close(self) -> None:
        slave, self._slave = self._slave, None
        if slave is not None:
            with suppress(FMICallException):
                slave.terminate()
            slave.freeInstance()
        scratch, self._scratch = self._scratch, None
        if scratch:
            scratch.close()
            # An FMU that runs in this interpreter puts its resources on the import path.
            sys.path[:] = [entry for entry in sys.path if str(scratch.folder) not in str(entry)]

    def _instantiate(self, slave: Any, location: str) -> None:
        slave.component = slave.fmi2Instantiate(
            OWN_INSTANCE.encode(),
            fmi2.fmi2CoSimulation,
            self._description.guid.encode(),
            location.encode(),
            byref(self._callbacks),
            fmi2.fmi2False,  # visible
            fmi2.fmi2True,  # logging
        )
        if not slave.component:
            raise SimulationError("\n".join([f"{self._path.name} could not be instantiated.", *self._messages]))
        self._slave = slave

    def _read(self) -> Values:
        parts = np.split(np.array(self._slave.getReal(self._reads)), self._splits)
        return {signal.name: part.reshape(signal.shape) for signal, part in zip(self.outputs, parts, strict=True)}

    def _log(self, _environment: object, _instance: bytes, status: int, _category: bytes, message: bytes) -> None:
        if status > fmi2.fmi2Warning:
            self._messages.append(message.decode(errors="replace"))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except FMICallException as error:
            if error.status == fmi2.fmi2Fatal:
                self._slave = None  # FMI allows no further call.
            log = "\n".join(self._messages)
            # An FMU that runs in this interpreter logs its exception's repr.
            if "KeyboardInterrupt" in log:
                raise KeyboardInterrupt from error
            if ours := re.search(r"SimulationError\((.*)\)", log):
                log = ast.literal_eval(ours[1])
            raise SimulationError(log or f"{self._path.name}: {error}") from error
