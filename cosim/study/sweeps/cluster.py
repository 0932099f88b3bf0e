"""A Dask cluster, local or the user's, as a place to start tasks and collect their answers."""

import logging
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any, Generic, TypeVar

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, LocalCluster
from distributed.comm.addressing import get_address_host_port

from cosim.errors import CosimError, InputError
from cosim.scratch import Scratch
from cosim.study.apart import Failure
from cosim.study.cache import fingerprint
from cosim.study.sweeps.worker import different_cosim, perform

CONNECT_SECONDS = 15.0
NO_WORKER_SECONDS = 300.0

Tag = TypeVar("Tag")
_log = logging.getLogger(__name__)


class Cluster(Generic[Tag]):
    """It is given no more tasks than it has threads, so that neither tasks nor answers pile up."""

    def __init__(self, client: Client) -> None:
        self._client, self._address = client, client.scheduler.address if client.scheduler else ""
        self._running: dict[Future[bytes], Tag] = {}
        self._threads = 0
        self._empty_since: float | None = None

    @property
    def has_room(self) -> bool:
        return len(self._running) < self._threads

    def start(self, task: Callable[[], object], tag: Tag) -> None:
        key = f"cosim-{uuid.uuid4().hex}"
        self._running[self._client.submit(perform, fingerprint(), pickle.dumps(task), key=key)] = tag

    @property
    def threads(self) -> int:
        """How many tasks it can do at once, when it has any worker."""
        while not self._threads:
            self._count_threads()
        return self._threads

    def completed(self, tasks: Iterable[tuple[Tag, Callable[[], object]]]) -> Iterator[tuple[Tag, Any]]:
        """Do tasks that need nothing of each other, and give each one's result or `Failure` as it ends."""
        waiting = deque(tasks)
        while waiting or self._running:
            ended = list(self.answers())
            while waiting and self.has_room:
                tag, task = waiting.popleft()
                self.start(task, tag)
            yield from ended

    def answers(self) -> Iterator[tuple[Tag, Any]]:
        """The results or `Failure`s of the tasks that end within about a second."""
        try:
            deadline = time.monotonic() + 1
            while self._running and time.monotonic() < deadline and not any(each.done() for each in self._running):
                time.sleep(0.05)
            for future in [future for future in self._running if future.done()]:
                try:
                    answer = pickle.loads(future.result(timeout=NO_WORKER_SECONDS))
                except KilledWorker:
                    answer = Failure("Every worker that was given it died. They may have run out of memory.")
                future.release()
                yield self._running.pop(future), answer
            self._count_threads()
        except (OSError, CancelledError) as error:
            raise CosimError(
                f"The connection to the cluster at {self._address} was lost. Repeat the command to do the "
                "remaining runs."
            ) from error

    def _count_threads(self) -> None:
        """Workers may join and leave at any time."""
        if self._client.status != "running":
            raise ConnectionError("the scheduler is gone")
        self._threads = sum(self._client.nthreads().values())
        if self._threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            _log.warning("Waiting up to %g s for a worker. Start one: dask worker %s", NO_WORKER_SECONDS, self._address)
        elif time.monotonic() - self._empty_since > NO_WORKER_SECONDS:
            raise CosimError(
                f"The scheduler at {self._address} has had no workers for {NO_WORKER_SECONDS:g} s. Start some with "
                f"`dask worker {self._address}`, and repeat the command."
            )
        else:
            time.sleep(0.25)


@contextmanager
def connect(scheduler: str | None, workers: int | None, tasks: int) -> Iterator[Cluster[Any]]:
    with ExitStack() as stack:
        if scheduler is None:
            stack.enter_context(dask.config.set({"temporary-directory": str(stack.enter_context(Scratch()).folder)}))
            # Each task gets a process from `perform`. Were the workers processes too, they would only wait, and
            # starting them would run a script without a main guard a second time.
            local = LocalCluster(
                n_workers=min(workers or CPU_COUNT, tasks),
                threads_per_worker=1,
                processes=False,
                protocol="tcp://",
                host="127.0.0.1",
                scheduler_port=0,
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            client = stack.enter_context(Client(stack.enter_context(local), set_as_default=False))
        else:
            # A lost scheduler gets a message of ours. Dask would log the tracebacks of its attempts to reconnect.
            log = logging.getLogger("distributed.client")
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
            client = stack.enter_context(_client(scheduler))
            _check_workers(client)
        yield Cluster(client)


def _client(address: str) -> Client:
    try:
        if not 0 < get_address_host_port(address)[1] < 2**16:
            raise ValueError("no such port")
    except ValueError as error:
        raise InputError(f"--scheduler is {address!r}. Expected an address such as tcp://HOST:8786.") from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise CosimError(
            f"No scheduler answered at {address} within {CONNECT_SECONDS:g} s. Start one with `dask scheduler`, or "
            "leave out --scheduler to run here."
        ) from error


def _check_workers(client: Client) -> None:
    """Before any work is done. Workers that join later are checked by their first task."""
    advice = "Install the same cosim for the scheduler and every worker."
    try:
        client.run_on_scheduler(fingerprint)
    except ImportError as error:
        raise CosimError(f"The scheduler cannot load cosim ({error}). {advice}") from error
    for worker, code in client.run(fingerprint, on_error="return").items():
        if isinstance(code, ImportError):
            raise CosimError(f"The worker {worker} cannot load cosim ({code}). {advice}")
        if isinstance(code, str) and code != fingerprint():
            raise different_cosim(worker)
