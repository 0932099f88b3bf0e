"""A task done in a process of its own.

That needs no main guard in the user's script, and works from a daemonic Dask worker, where `multiprocessing`
does not. The process gives all of its memory back, and its crash fails one task. This module imports little.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import CosimError
from cosim.scratch import Scratch
from cosim.study.cache import fingerprint

_TASK, _ANSWER, _LOG, _TICKS = "task", "answer", "log", "ticks"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Failure:
    message: str


def run_apart(task: bytes, wanted: Callable[[], bool], on_tick: Callable[[], object] = lambda: None) -> bytes:
    """Call a pickled function for as long as it is `wanted`, and return its result or a `Failure`, pickled."""
    with Scratch() as scratch:
        folder = scratch.folder
        (folder / _TASK).write_bytes(task)
        environment = os.environ | _ONE_THREAD | {"TMPDIR": str(folder)}
        environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()", str(folder), fingerprint()]
        with (folder / _LOG).open("w+b") as log, (folder / _TICKS).open("w+b", buffering=0) as ticks:
            # In its own session, Ctrl-C on a Dask worker hands the task on to another instead of failing it.
            process = scratch.start(command, stdout=log, stderr=log, env=environment)
            while process.poll() is None and wanted():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.25)
                for _ in ticks.read():
                    on_tick()
            log.seek(0)
            last_words = log.read().decode(errors="replace").strip().splitlines()[-1:]
        if scratch.stop() == 0:
            return (folder / _ANSWER).read_bytes()
        return pickle.dumps(Failure(" ".join([f"Its process ended with status {process.returncode}.", *last_words])))


def tick() -> None:
    """From inside a task: tell the caller that one more unit is done."""
    with Path(sys.argv[1], _TICKS).open("ab") as ticks:
        ticks.write(b".")


def serve() -> None:
    """The process's whole life. Its arguments are the task's folder and the caller's fingerprint."""
    folder, code = Path(sys.argv[1]), sys.argv[2]
    try:
        if code != fingerprint():
            raise CosimError("cosim was changed on disk while it ran.")
        answer = pickle.loads((folder / _TASK).read_bytes())()
    except CosimError as error:
        answer = Failure(str(error))
    except Exception as error:
        answer = Failure(f"Unexpected error: {error!r}")
    (folder / _ANSWER).write_bytes(pickle.dumps(answer))
