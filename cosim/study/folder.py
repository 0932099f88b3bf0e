"""Where a run's results go, without ever costing the user earlier ones."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import locket

from cosim.errors import InputError
from cosim.study import results
from cosim.study.files import remove_leftovers

_REPLACEMENT, _LOCK = "replacement.partial", ".lock"


def default_folder(name: str, key: str) -> Path:
    """`results/NAME`, or the first of `NAME-2`, `NAME-3`... that is free or already holds this very run."""
    folders = (Path("results", name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if not _taken(folder) or key in _keys(folder))


def holds(folder: Path, key: str) -> bool:
    return bool(_read(folder / results.SUMMARY).get("key") == key)


@contextmanager
def claimed(folder: Path, key: str, controllers: Sequence[str], overwrite: bool) -> Iterator[Path]:
    """Where to write the run. A finished one that it is to replace stays whole until the block has succeeded."""
    staging = folder / _REPLACEMENT
    if not overwrite:
        _refuse_others(folder, controllers)
    with _locked(folder):
        # Without a summary, a folder with a finished replacement was cut off while the two changed places.
        work = staging if (folder / results.SUMMARY).exists() or holds(staging, key) else folder
        work.mkdir(exist_ok=True)
        remove_leftovers(work)
        yield work
        if work == staging:
            if (folder / results.SUMMARY).exists():
                clear(folder)
            for path in sorted(staging.iterdir(), key=lambda path: path.name == results.SUMMARY):
                if path.is_dir():
                    shutil.rmtree(folder / path.name, ignore_errors=True)
                path.replace(folder / path.name)
            staging.rmdir()


def clear(folder: Path, unless: str | None = None) -> None:
    """Take away an earlier run, unless it is an unfinished one with that key.

    The summary goes first, so that what is left is never taken for a finished run.
    """
    summary, partial = _read(folder / results.SUMMARY), _read(folder / results.PARTIAL)
    if not summary and unless is not None and partial.get("key") == unless:
        return
    names = [*summary.get("controllers", ()), *partial.get("controllers", ())]
    for name in (results.SUMMARY, results.PARTIAL, results.REPORT, results.MODEL, results.POLICIES):
        (folder / name).unlink(missing_ok=True)
    for path in (*(folder / f"{Path(name).name}.nc" for name in names), *folder.glob(f"*{results.PARTIAL_DATASET}")):
        path.unlink(missing_ok=True)


def _refuse_others(folder: Path, controllers: Sequence[str]) -> None:
    if (folder / results.SUMMARY).exists():
        raise InputError(f"{folder}: holds the results of another run. Choose another --out, or add --overwrite.")
    own = folder / results.STUDY
    if own.is_file() and not own.read_bytes().startswith(results.STUDY_HEADER.encode()):
        raise InputError(
            f"{folder}: has a {results.STUDY} of yours, which the run would replace. Choose another --out, or "
            "add --overwrite."
        )
    # A run writes its study first, so without that, nothing here is what an unfinished one has left.
    written = results.REPORT, results.MODEL, results.POLICIES, results.PARTIAL, *(f"{name}.nc" for name in controllers)
    if not own.is_file() and (found := [name for name in written if (folder / name).exists()]):
        raise InputError(
            f"{folder}: has a {found[0]} that the run would replace. Choose another --out, or add --overwrite."
        )


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = locket.lock_file(str(folder / _LOCK), timeout=0)
        lock.acquire()
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder for the results: {error.strerror}.") from error
    except locket.LockError:
        raise InputError(f"{folder}: is in use by a run that is still going. Choose another --out.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


def _taken(folder: Path) -> bool:
    """By a finished run, or by an unfinished one with results."""
    partial = _read(folder / results.PARTIAL).get("controllers") or any(folder.glob(f"*{results.PARTIAL_DATASET}"))
    return bool(partial) or (folder / results.SUMMARY).exists()


def _keys(folder: Path) -> set[object]:
    return {_read(folder / name).get("key") for name in (results.SUMMARY, results.PARTIAL)}


def _read(path: Path) -> dict[str, Any]:
    try:
        return results.read_json(path)
    except InputError:
        return {}
