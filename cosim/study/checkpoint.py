"""A controller's state part of the way through a run, with the commands that bring the simulators to that point.

It is a pickle, which is code. So it lives in the user's own cache and never among results, which get passed around.
Losing it costs only time: the controller then starts again, and decides the same.
"""

import pickle
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cosim.master.loop import Log
from cosim.master.protocols import Controller, Values
from cosim.study.cache import cache_folder, fingerprint
from cosim.study.files import replacing

EVERY_S = 5.0
_MOST_TIME_SHARE = 0.02
_KEPT_S = 30 * 86400


@dataclass(frozen=True)
class State:
    controller: Controller
    commands: Values
    log: Log


class Checkpoint:
    def __init__(self, *causes: object) -> None:
        self._path = cache_folder() / "checkpoints" / fingerprint(*causes)
        self._due = time.monotonic() + EVERY_S

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, state: State) -> None:
        began = time.monotonic()
        with suppress(Exception):  # A user's device may hold anything, and the cache may be full.
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self._path) as scratch:
                scratch.write_bytes(pickle.dumps(state))
        ended = time.monotonic()
        self._due = ended + max(EVERY_S, (ended - began) / _MOST_TIME_SHARE)

    def load(self) -> State | None:
        with suppress(Exception):
            state: State = pickle.loads(self._path.read_bytes())
            return state
        return None

    def discard(self) -> None:
        """This one, and those of runs that were given up long ago."""
        with suppress(OSError):
            for path in self._path.parent.iterdir():
                if path == self._path or _abandoned(path):
                    path.unlink()


def _abandoned(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > _KEPT_S
