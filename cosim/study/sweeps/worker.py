"""A Dask worker's side of a task: do it in a process of its own.

CVXPY, NetCDF and the FMU wrapper keep global state, so two runs cannot be threads of one worker. A process
also gives all of its memory back, and its crash fails one run where it would have killed the worker. This
module imports little, because the scheduler loads it too.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import CosimError
from cosim.study.cache import fingerprint

_TASK, _ANSWER, _LOG = "task", "answer", "log"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Failure:
    message: str


def different_cosim(worker: str) -> CosimError:
    return CosimError(
        f"The worker {worker} has a different cosim or EnergyPlus from this one, so its results would not be "
        "comparable. Install the same version everywhere, and start the workers again."
    )


def perform(code: str, task: bytes) -> bytes:
    """Call a pickled function, and return its result or a `Failure`, pickled. `code` is the client's fingerprint."""
    from distributed import Reschedule, get_worker
    from distributed.core import Status

    worker = get_worker()
    if code != fingerprint():
        raise different_cosim(worker.address)
    state, closing = worker.state.tasks[worker.get_current_task()], (Status.closing, Status.closed)
    with tempfile.TemporaryDirectory(prefix="cosim-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        (folder / _TASK).write_bytes(task)
        environment = os.environ | _ONE_THREAD | {"TMPDIR": scratch}
        environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()", scratch, code]
        with (
            (folder / _LOG).open("wb") as log,
            # In its own session, Ctrl-C on a worker hands the task on to another instead of failing it.
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment, start_new_session=True
            ) as process,
        ):
            # Leaving the block closes the process's input, which ends it.
            while process.poll() is None and state.state != "cancelled" and worker.status not in closing:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.25)
        if process.returncode == 0:
            return (folder / _ANSWER).read_bytes()
        if worker.status in closing:
            raise Reschedule
        if state.state == "cancelled":
            return b""
        last_words = (folder / _LOG).read_text(encoding="utf-8", errors="replace").strip().splitlines()[-1:]
        return pickle.dumps(Failure(" ".join([f"Its process ended with status {process.returncode}.", *last_words])))


def serve() -> None:
    """The process's whole life. Its arguments are the task's folder and the client's fingerprint."""
    folder, code = Path(sys.argv[1]), sys.argv[2]
    _end_with_worker(folder)
    try:
        if code != fingerprint():
            raise CosimError("cosim was changed on the worker's disk while the sweep ran.")
        answer = pickle.loads((folder / _TASK).read_bytes())()
    except CosimError as error:
        answer = Failure(str(error))
    except Exception as error:
        answer = Failure(f"Unexpected error: {error!r}")
    (folder / _ANSWER).write_bytes(pickle.dumps(answer))


def _end_with_worker(folder: Path) -> None:
    """The input closes when the worker gives the task up or is killed. EnergyPlus then ends in the same way."""
    # On Windows, a read that waits on standard input itself would block the loading of libraries.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(lifeline, 1)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
