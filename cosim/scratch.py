"""A temporary folder and a child process that cannot outlive this process, however it ends."""

import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from cosim.errors import SimulationError

# Its input ends when this process does. The last line that it read is the child to kill, or 0.
_WATCHER = """\
import os, sys
child = int(["0", *sys.stdin][-1])
try:
    if child:
        (os.kill if os.name == "nt" else os.killpg)(child, 9)
except OSError:
    pass
import shutil, time
for _ in range(50):
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    if not os.path.exists(sys.argv[1]):
        break
    time.sleep(0.1)
"""


class Scratch:
    """A watcher, in a session of its own, clears up if `close` is never reached."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.gettempdir(), f"cosim-{uuid.uuid4().hex[:12]}").resolve()
        self._child: subprocess.Popen[bytes] | None = None
        quiet = subprocess.DEVNULL
        command = [interpreter(), "-I", "-S", "-c", _WATCHER, str(self.folder)]
        self._watcher = _launch(command, bufsize=0, stdout=quiet, stderr=quiet)
        try:
            self.folder.mkdir(mode=0o700)
        except OSError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self, command: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
        """The one child, with a pipe as its input. It leads a session, so that what it starts is killed with it."""
        self._child = _launch(command, **options)
        self._tell(self._child.pid)
        return self._child

    def stop(self, patience_s: float = 0.0) -> int | None:
        """Close the child's input, give it this long to end, and kill what is left. Returns its exit status."""
        child, self._child = self._child, None
        if child is None or child.stdin is None:
            return None
        try:
            with suppress(OSError):
                child.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                child.wait(patience_s)
        finally:
            child.kill()
            if sys.platform != "win32":
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(child.pid, 9)  # Even if it has ended, since its forks may have outlived it.
            self._tell(0)
        return child.wait()

    def close(self) -> None:
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)
        self._watcher.kill()
        with self._watcher:
            pass

    def _tell(self, child: int) -> None:
        assert self._watcher.stdin is not None
        with suppress(OSError):
            self._watcher.stdin.write(b"%d\n" % child)


def _launch(command: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **options)
    except OSError as error:
        advice = " Set COSIM_PYTHON to a Python that has cosim installed." * (command[0] == interpreter())
        raise SimulationError(f"Cannot run {command[0]}: {error.strerror}.{advice}") from error


def interpreter() -> str:
    """Inside another FMI host, `sys.executable` is that host and not Python."""
    if chosen := os.environ.get("COSIM_PYTHON"):
        return chosen
    if Path(sys.executable).name.lower().startswith("python"):
        return sys.executable
    for place in ("bin/python3", "Scripts/python.exe", "python.exe"):
        if (candidate := Path(sys.prefix, place)).exists():
            return str(candidate)
    raise SimulationError("Found no Python to run EnergyPlus in. Set COSIM_PYTHON to one that has cosim installed.")
