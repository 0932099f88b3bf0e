"""A running FMI 2.0 or 3.0 co-simulation FMU, in its own units.

It lives in a child process, which contains its crashes, hangs, printing and global state.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any, Literal

from cosim.errors import InputError, SimulationError
from cosim.fmus.archive import Archive
from cosim.fmus.description import Variable, describe
from cosim.fmus.host import Block, Setup
from cosim.scratch import Scratch

Importer = Literal["fmpy", "pyfmi"]
Settings = Mapping[str, float | str]

_EXIT_TIMEOUT_S = 5.0
_LOG_LINES = 15


class Instance:
    """Variables go by name. `timeout_s` is for the start, and for each step."""

    def __init__(
        self, archive: Archive, reads: Iterable[str], importer: Importer = "fmpy", timeout_s: float = 600.0
    ) -> None:
        self._archive, self._importer, self._timeout_s = archive, importer, timeout_s
        self._model = model = describe(archive)
        model.check_platform()
        if importer == "pyfmi" and model.version != 2:
            raise InputError(f'{model.source}: is FMI 3.0, which cosim runs only with importer = "fmpy".')
        if importer == "pyfmi" and not find_spec("pyfmi"):
            raise InputError(
                'importer is "pyfmi", but PyFMI is not installed. Install it with '
                '`conda install -c conda-forge pyfmi`, or set importer = "fmpy".'
            )
        variables = [model.variables[name] for name in reads]
        self._held: dict[tuple[str, int], list[Any]] = {}
        self._reads = self._blocks(variables)
        firsts, count = {}, 0
        for block in self._reads:
            for reference in block.references:
                firsts[block.type, reference] = count
                count += len(self._held[block.type, reference])
        self._places = {each.name: firsts[self._type(each), each.reference] + each.index for each in variables}
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch: Scratch | None = None

    def start(self, values: Settings, start_time: float, stop_time: float) -> dict[str, float]:
        """`values` are parameters, start values and the first inputs."""
        self.close()
        model, self._held = self._model, {}
        self._scratch = Scratch()
        folder = self._scratch.folder
        self._archive.unpack(folder / "fmu")
        inputs = {name: value for name, value in values.items() if model.variables[name].causality == "input"}
        parameters = {name: value for name, value in values.items() if name not in inputs}
        # An FMU written in Python finds what this process would.
        path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        with (folder / "log").open("wb") as log:
            self._process = self._scratch.start(
                [sys.executable, "-P", "-u", "-c", "from cosim.fmus.host import serve; serve()"],
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=folder,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": path, "TMPDIR": str(folder)},
            )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(self._process.stdout, self._answers), daemon=True).start()
        setup = Setup(
            *(self._importer, str(folder / "fmu"), model.version, model.token, model.identifier, model.tool),
            *(model.log_categories, start_time, stop_time, self._set(parameters), self._set(inputs), self._reads),
        )
        return self._ask(setup, "while starting")

    def step(self, time: float, seconds: float, inputs: Settings) -> dict[str, float]:
        return self._ask((time, seconds, self._set(inputs)), f"in the step from {time:.10g} s")

    def close(self) -> None:
        self._stop(_EXIT_TIMEOUT_S)
        scratch, self._scratch = self._scratch, None
        if scratch:
            scratch.close()

    def _type(self, variable: Variable) -> str:
        if variable.type == "Enumeration":
            return "Integer" if self._model.version == 2 else "Int64"
        return variable.type

    def _blocks(self, variables: Iterable[Variable]) -> list[Block]:
        """An array is sent whole, so its other elements keep what they were last given."""
        references: dict[str, dict[int, None]] = {}
        for variable in variables:
            self._whole(variable)
            references.setdefault(self._type(variable), {})[variable.reference] = None
        return [
            Block(kind, list(group), [value for reference in group for value in self._held[kind, reference]])
            for kind, group in references.items()
        ]

    def _whole(self, variable: Variable) -> list[Any]:
        key = self._type(variable), variable.reference
        if key not in self._held:
            self._held[key] = [_cast(variable, start) for start in variable.starts]
        return self._held[key]

    def _set(self, values: Settings) -> Sequence[Block]:
        variables = [self._model.variables[name] for name in values]
        for variable in variables:
            self._whole(variable)[variable.index] = _cast(variable, values[variable.name])
        return self._blocks(variables)

    def _ask(self, order: object, when: str) -> dict[str, float]:
        if self._process is None or self._process.stdin is None:
            raise SimulationError(f"{self._model.source} is not running.")
        with suppress(OSError):  # A dead child is reported, with its log, when its answer fails to come.
            self._process.stdin.write(pickle.dumps(order))
            self._process.stdin.flush()
        try:
            answer = self._answers.get(timeout=self._timeout_s)
        except queue.Empty:
            self._stop(0)
            what = f"gave no answer for {self._timeout_s:g} s {when}. If it is only slow, raise timeout_s."
        else:
            if isinstance(answer, list):
                return {name: answer[place] for name, place in self._places.items()}
            status = self._stop(_EXIT_TIMEOUT_S) or 0
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            what = f"failed {when}: {answer.rstrip('.')}." if answer else f"crashed {when} ({cause})."
        raise SimulationError("\n".join([f"{self._model.source}: the FMU {what}", *self._log()]))

    def _log(self) -> list[str]:
        assert self._scratch is not None
        with (self._scratch.folder / "log").open("rb") as log:
            log.seek(max(log.seek(0, os.SEEK_END) - 20_000, 0))
            lines = [line.strip() for line in log.read().decode(errors="replace").splitlines() if line.strip()]
        return ["Its log ends:", *(f"  {line[:400]}" for line in lines[-_LOG_LINES:])] if lines else []

    def _stop(self, patience_s: float) -> int | None:
        self._process = None
        return self._scratch.stop(patience_s) if self._scratch else None


def _cast(variable: Variable, value: float | str) -> Any:
    if isinstance(value, str) or not variable.is_number:
        return str(value)
    return float(value) if variable.is_float else round(value)


def _listen(pipe: IO[bytes], answers: queue.SimpleQueue[Any]) -> None:
    """A thread, because Windows cannot wait on a pipe with a time-out."""
    with pipe, suppress(EOFError, pickle.UnpicklingError):
        while True:
            answers.put(pickle.load(pipe))
    answers.put(None)
