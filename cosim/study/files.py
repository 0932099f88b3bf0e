"""Files that appear whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cosim.errors import StorageError

_NO_ROOM_BYTES = 2**20


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch name beside `path`, which takes its place once the block has succeeded."""
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield scratch
        with scratch.open("r+b") as file:  # Some file systems tell of a full disk only now.
            os.fsync(file.fileno())
        scratch.replace(path)
    except (OSError, RuntimeError) as error:  # NetCDF gives the second, whatever the cause.
        cause = "the disk is full" if _full(error, path.parent) else getattr(error, "strerror", None) or error
        raise StorageError(f"{path}: cannot be written: {cause}. What was written before is whole.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def remove_leftovers(folder: Path) -> None:
    """The scratch files of a process that was killed while it wrote."""
    for path in folder.glob(f".{'[0-9a-f]' * 8}-*"):
        with suppress(OSError):
            path.unlink()


def _full(error: Exception, folder: Path) -> bool:
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
        return True
    return folder.is_dir() and shutil.disk_usage(folder).free < _NO_ROOM_BYTES
