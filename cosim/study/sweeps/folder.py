"""Where a sweep's results go, without losing another's or mixing with them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import locket

from cosim.errors import InputError
from cosim.study import results
from cosim.study.files import replacing
from cosim.study.sweeps import stored
from cosim.study.sweeps.plan import Plan, Run


def run_folder(run: Run) -> str:
    """Within the sweep's folder."""
    return f"{stored.RUNS}/{run.key[:12]}"


@contextmanager
def claimed(plan: Plan, out: Path | None) -> Iterator[Path]:
    """`out`, or the first of `results/NAME-sweep`, `NAME-sweep-2`... that this sweep may use, locked."""
    name = f"{plan.study.name}-sweep"
    defaults = (Path("results", name if number == 1 else f"{name}-{number}") for number in count(1))
    for folder in defaults if out is None else [out]:
        if not (fault := _obstacle(folder, plan)):
            try:
                (folder / stored.RUNS).mkdir(parents=True, exist_ok=True)
                lock = locket.lock_file(str(folder / stored.RUNS / ".lock"), timeout=0)
                lock.acquire()
                break
            except OSError as error:
                raise InputError(f"{folder}: cannot be made a folder for the results: {error.strerror}.") from error
            except locket.LockError:
                fault = "is in use by a sweep that is still running"
    else:
        raise InputError(f"{out}: {fault}. Choose another --out.")
    try:
        yield folder
    finally:
        lock.release()


def store(folder: Path, files: Mapping[str, bytes]) -> None:
    """The summary is written last, because it marks a finished run."""
    folder.mkdir(exist_ok=True)
    for name in sorted(files, key=lambda name: name == results.SUMMARY):
        with replacing(folder / Path(name).name) as scratch:
            scratch.write_bytes(files[name])


def _obstacle(folder: Path, plan: Plan) -> str | None:
    """A sweep may take over the folder of one whose finished runs are all among its own."""
    if (folder / results.SUMMARY).exists():
        return "holds the results of a single run"
    finished = {f"{stored.RUNS}/{path.parent.name}" for path in folder.glob(f"{stored.RUNS}/*/{results.SUMMARY}")}
    with suppress(InputError):
        earlier = stored.load_sweep(folder).dataset
        finished |= set(earlier["run"].to_numpy()[earlier["error"].to_numpy() == ""])
    if others := finished - set(map(run_folder, plan.runs)):
        return (
            f"holds another sweep: {len(others)} of its {len(finished)} runs differ from these in the study, its "
            "input files or the version of cosim"
        )
    if not (folder / stored.RUNS / ".lock").exists():
        for name in (stored.DATASET, stored.CSV, results.REPORT):
            if (folder / name).exists() and not finished:
                return f"has a {name} of yours, which the sweep would replace"
    return None
