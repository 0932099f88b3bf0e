"""The child process that holds someone else's FMU, through FMPy or PyFMI.

It reads pickles on standard input: a `Setup`, and then a time, a step and the inputs for each step. It answers
each with the values read, or with a text that says what failed. The FMU's log goes to standard error.
"""

import os
import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress
from ctypes import byref
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.fmus.names import OWN_INSTANCE, by_pythonfmu, resource_location

_WARNING = 1
_COMPLAINTS = ("logStatusWarning", "logStatusDiscard", "logStatusError", "logStatusFatal")


@dataclass(frozen=True)
class Block:
    """Variables of one FMI type. Arrays make `values` longer than `references`."""

    type: str
    references: list[int]
    values: list[Any]


@dataclass(frozen=True)
class Setup:
    importer: str
    folder: str
    version: int
    token: str
    identifier: str
    tool: str
    log_categories: tuple[str, ...]
    start_time: float
    stop_time: float
    parameters: Sequence[Block]
    inputs: Sequence[Block]
    reads: Sequence[Block]


class _Fmpy:
    def __init__(self, setup: Setup) -> None:
        from fmpy import fmi2, fmi3

        self._version = setup.version
        self._slave = (fmi2.FMU2Slave if setup.version == 2 else fmi3.FMU3Slave)(
            guid=setup.token, unzipDirectory=setup.folder, modelIdentifier=setup.identifier, instanceName=OWN_INSTANCE
        )
        # pythonfmu logs nothing otherwise, while other tools would log every call.
        logging = by_pythonfmu(setup.tool)
        if setup.version == 2:
            self._instantiate_2(setup, logging)
        else:
            self._slave.instantiate(loggingOn=logging, logMessage=_log)
        if not logging and (categories := [name for name in _COMPLAINTS if name in setup.log_categories]):
            self._slave.setDebugLogging(True, categories)

    def _instantiate_2(self, setup: Setup, logging: bool) -> None:
        import fmpy
        from fmpy import fmi2

        self._callbacks = fmi2.fmi2CallbackFunctions()
        self._callbacks.logger = self._logger = fmi2.fmi2CallbackLoggerTYPE(_log)
        self._callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
        self._callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmpy.free)
        with suppress(OSError):  # It fills in printf arguments, and is not built for every platform.
            from fmpy.logging import addLoggerProxy

            addLoggerProxy(byref(self._callbacks))
        location = resource_location(Path(setup.folder), setup.tool)
        names = (text.encode() for text in (setup.token, location))
        self._slave.component = self._slave.fmi2Instantiate(
            OWN_INSTANCE.encode(), fmi2.fmi2CoSimulation, *names, byref(self._callbacks), False, logging
        )
        if not self._slave.component:
            raise RuntimeError("fmi2Instantiate gave no instance")

    def enter(self, start_time: float, stop_time: float) -> None:
        if self._version == 2:
            self._slave.setupExperiment(startTime=start_time, stopTime=stop_time)
            self._slave.enterInitializationMode()
        else:
            self._slave.enterInitializationMode(startTime=start_time, stopTime=stop_time)

    def leave(self) -> None:
        self._slave.exitInitializationMode()

    def set(self, block: Block) -> None:
        getattr(self._slave, f"set{block.type}")(block.references, block.values)

    def get(self, block: Block) -> Any:
        count = () if self._version == 2 else (len(block.values),)
        return getattr(self._slave, f"get{block.type}")(block.references, *count)

    def step(self, time: float, seconds: float) -> None:
        answer = self._slave.doStep(time, seconds)
        if self._version == 3 and (answer[1] or answer[2]):
            raise RuntimeError(f"it ended the simulation at {answer[3]:.10g} s")

    def close(self) -> None:
        self._slave.terminate()
        self._slave.freeInstance()


class _Pyfmi:
    def __init__(self, setup: Setup) -> None:
        from pyfmi import load_fmu

        self._model = load_fmu(setup.folder, kind="CS", log_file_name=sys.stderr, log_level=3, allow_unzipped_fmu=True)
        if categories := [name for name in _COMPLAINTS if name in setup.log_categories]:
            self._model.set_debug_logging(True, categories)

    def enter(self, start_time: float, stop_time: float) -> None:
        self._model.setup_experiment(False, start_time=start_time, stop_time_defined=True, stop_time=stop_time)
        self._model.enter_initialization_mode()

    def leave(self) -> None:
        self._model.exit_initialization_mode()

    def set(self, block: Block) -> None:
        getattr(self._model, f"set_{block.type.lower()}")(block.references, block.values)

    def get(self, block: Block) -> Any:
        return getattr(self._model, f"get_{block.type.lower()}")(block.references)

    def step(self, time: float, seconds: float) -> None:
        if (status := self._model.do_step(time, seconds, True)) > _WARNING:  # PyFMI raises nothing.
            raise RuntimeError(f"fmi2DoStep failed with status {status}")

    def close(self) -> None:
        self._model.terminate()  # After `free_instance`, PyFMI crashes.


def _log(*arguments: Any) -> None:
    *_, status, _category, message = arguments
    if status >= _WARNING and message:
        print(message.decode(errors="replace"), file=sys.stderr, flush=True)


def serve() -> None:
    # FMUs print, and some read, so the messages move to descriptors of their own.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    try:
        setup: Setup = pickle.load(orders)
        fmu = _Pyfmi(setup) if setup.importer == "pyfmi" else _Fmpy(setup)
        for block in setup.parameters:
            fmu.set(block)
        fmu.enter(setup.start_time, setup.stop_time)
        for block in setup.inputs:
            fmu.set(block)
        fmu.leave()
        while True:
            pickle.dump([float(value) for block in setup.reads for value in fmu.get(block)], answers)
            answers.flush()
            if not orders.peek(1):
                break
            time, seconds, inputs = pickle.load(orders)
            for block in inputs:
                fmu.set(block)
            fmu.step(time, seconds)
        fmu.close()
    except Exception as error:
        sys.stderr.flush()
        pickle.dump(str(error) or repr(error), answers)
        answers.flush()
    finally:
        os._exit(0)  # Unloading a foreign library is where many of them crash.
