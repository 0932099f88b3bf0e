"""A Dask worker's side of a task: do it in a process of its own.

CVXPY, NetCDF and the FMU wrapper keep global state, so two runs cannot be threads of one worker. This module
imports little, because the scheduler loads it too.
"""

from cosim.errors import CosimError
from cosim.study.apart import run_apart
from cosim.study.cache import fingerprint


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
    answer = run_apart(task, lambda: state.state != "cancelled" and worker.status not in closing)
    if worker.status in closing:
        raise Reschedule
    return answer
