"""EnergyPlus as a simulator, driven directly in a child process.

A process of its own contains the engine's leaks, crashes and hangs.
"""

import os
import queue
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from cosim.errors import SimulationError
from cosim.fmus import engine
from cosim.idf.model import EnergyPlusModel
from cosim.inputs.clock import Array
from cosim.master.protocols import Signal, Values
from cosim.scratch import Scratch, interpreter
from cosim.wheel import energyplus_folder

START_TIMEOUT_S = 1800.0
STEP_TIMEOUT_S = 120.0
_EXIT_TIMEOUT_S = 10.0
_FAILURES_KEPT = 20
_LOG = Path("output", "eplusout.err")


def signals(model: EnergyPlusModel) -> tuple[tuple[Signal, ...], tuple[Signal, ...]]:
    """The model's inputs and outputs."""
    return (
        tuple(
            Signal(port.name, port.unit, model.zones * port.per_zone, port.lower, port.upper, port.default)
            for port in model.inputs
        ),
        tuple(Signal(port.name, port.unit, model.zones * port.per_zone) for port in model.outputs),
    )


class EnergyPlus:
    """With a `folder`, the model and EnergyPlus's own output stay there; otherwise only a failure's log is left."""

    def __init__(
        self,
        model: EnergyPlusModel,
        folder: Path | None = None,
        start_timeout_s: float = START_TIMEOUT_S,
        step_timeout_s: float = STEP_TIMEOUT_S,
    ) -> None:
        self.inputs, self.outputs = signals(model)
        self._model = model
        self._kept = folder
        self._folder: Path | None = None
        self._scratch: Scratch | None = None
        self._timeouts = start_timeout_s, step_timeout_s
        self._process: subprocess.Popen[bytes] | None = None
        self._answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._steps = self._marked = 0
        self._message = np.zeros(1 + sum(len(port.actuators) for port in model.inputs))
        self._writes = [
            tuple(
                np.array(column) for column in zip(*((a.index, a.gain, a.offset) for a in port.actuators), strict=True)
            )
            for port in model.inputs
        ]
        self._reads = [
            (np.array([r.index for r in port.readings], dtype=int), np.array([r.gain for r in port.readings]))
            for port in model.outputs
        ]
        self._size = 8 * sum(len(port.readings) for port in model.outputs)

    def start(self) -> Values:
        self.close()
        self._answers, self._steps = queue.SimpleQueue(), 0
        energyplus_folder()
        self._scratch = Scratch()
        self._folder = (self._kept or self._scratch.folder).resolve()
        self._folder.mkdir(parents=True, exist_ok=True)
        self._model.save(self._folder)
        (self._folder / _LOG).unlink(missing_ok=True)  # An earlier run's errors must not be quoted as this one's.
        with (self._folder / "console.log").open("wb") as console:
            # -P keeps the script's own folder off the import path.
            command = [interpreter(), "-P", engine.__file__, str(self._folder)]
            self._process = self._scratch.start(command, stdout=subprocess.PIPE, stderr=console)
        # A thread, because Windows cannot wait on a pipe with a time-out.
        threading.Thread(target=self._listen, args=(self._process.stdout, self._answers), daemon=True).start()
        return self._receive(self._timeouts[0])

    def step(self, inputs: Values) -> Values:
        if self._steps == self._model.steps:
            raise SimulationError(f"The EnergyPlus model ends after {self._model.steps} steps.")
        values = [
            np.atleast_1d(inputs[signal.name])[index] * gain + offset
            for signal, (index, gain, offset) in zip(self.inputs, self._writes, strict=True)
        ]
        settings = np.concatenate([[], *values])
        if not np.isfinite(settings).all():
            names = [
                signal.name
                for signal, value in zip(self.inputs, values, strict=True)
                if (np.isinf(value) if np.isnan(signal.default) else ~np.isfinite(value)).any()
            ]
            if names:
                raise SimulationError(f"In step {self._steps + 1}, {', '.join(names)} is not a finite number.")
        self._steps += 1
        return self._order(engine.STEP, settings)

    def mark(self) -> None:
        """Remember the present state. Needs `os.fork`."""
        self._marked = self._steps
        self._order(engine.MARK)

    def rewind(self) -> None:
        """Go back to the marked state."""
        self._steps = self._marked
        self._order(engine.REWIND)

    def close(self) -> None:
        self._stop(_EXIT_TIMEOUT_S if self._kept else 0)
        scratch, self._scratch = self._scratch, None
        if scratch:
            scratch.close()

    def _order(self, order: int, values: Array | float = 0.0) -> Values:
        if self._process is None or self._process.stdin is None:
            raise SimulationError("EnergyPlus is not running.")
        self._message[0], self._message[1:] = order, values
        with suppress(OSError):  # A dead child is reported, with its log, when its answer fails to come.
            self._process.stdin.write(self._message.tobytes())
            self._process.stdin.flush()
        return self._receive(self._timeouts[1])

    def _listen(self, pipe: IO[bytes], answers: queue.SimpleQueue[bytes]) -> None:
        with pipe:
            while len(answer := pipe.read(self._size)) == self._size:
                answers.put(answer)
        answers.put(b"")

    def _receive(self, timeout_s: float) -> Values:
        try:
            answer = self._answers.get(timeout=timeout_s)
        except queue.Empty:
            self._stop(0)
            raise self._failure(f"gave no answer for {timeout_s:g} s") from None
        if not answer:
            raise self._failure(f"ended with status {self._stop(_EXIT_TIMEOUT_S)}")
        raw, outputs = np.frombuffer(answer), dict[str, Array]()
        for signal, (index, gain) in zip(self.outputs, self._reads, strict=True):
            outputs[signal.name] = np.bincount(index, raw[: len(index)] * gain, 1).astype(float).reshape(signal.shape)
            raw = raw[len(index) :]
        return outputs

    def _stop(self, patience_s: float) -> int | None:
        self._process = None
        return self._scratch.stop(patience_s) if self._scratch else None

    def _failure(self, what: str) -> SimulationError:
        assert self._folder is not None
        log = self._folder / _LOG
        lines = [
            line
            for file in (log, self._folder / "console.log")
            if file.exists()
            for line in _complaints(file.read_text(encoding="utf-8", errors="replace"))
        ]
        when = f"in step {self._steps}" if self._steps else "while starting"
        if len(lines) > 20:  # The first errors are often the cause, and the last say what stopped it.
            lines[12:-8] = [f"({len(lines) - 20} more lines)"]
        kept = (log if self._kept else _keep(self._folder)) if log.exists() else None
        where = [f"Its log is {kept}"] if kept else []
        return SimulationError("\n".join([f"EnergyPlus {what} {when}.", *lines, *where]))


def _keep(folder: Path) -> Path | None:
    """Copy a failed run's log, and the model that it speaks of, to the cache. Only the latest few stay there."""
    from platformdirs import user_cache_path

    failures = Path(os.environ.get("COSIM_CACHE") or user_cache_path("cosim"), "failed-runs")
    try:
        failures.mkdir(parents=True, exist_ok=True)
        for old in sorted(failures.iterdir())[:-_FAILURES_KEPT]:
            shutil.rmtree(old, ignore_errors=True)
        target = Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=failures))
        shutil.copy(folder / "model.idf", target)
        return Path(shutil.copy(folder / _LOG, target)).resolve()
    except OSError:
        return None


def _complaints(log: str) -> Iterator[str]:
    """Errors with their continuation lines, which often hold the name of the object at fault."""
    wanted = False
    for line in log.splitlines():
        if "**   ~~~   **" not in line:
            wanted = any(mark in line for mark in ("** Severe", "**  Fatal", "cosim:", "Error:"))
        if wanted:
            yield line.strip()
