"""Where a run's results go, without ever costing the user earlier ones."""

from itertools import count
from pathlib import Path

from cosim.errors import InputError
from cosim.study import results


def default_folder(name: str, key: str) -> Path:
    """`results/NAME`, or the first of `NAME-2`, `NAME-3`... that is free or already holds this very run."""
    folders = (Path("results", name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if not (folder / results.SUMMARY).exists() or holds(folder, key))


def holds(folder: Path, key: str) -> bool:
    try:
        return bool(results.load_results(folder).summary.get("key") == key)
    except InputError:
        return False


def claim(folder: Path, overwrite: bool) -> None:
    """Make sure that the run can be written there."""
    if not overwrite:
        if (folder / results.SUMMARY).exists():
            raise InputError(f"{folder}: holds the results of another run. Choose another --out, or add --overwrite.")
        own = folder / results.STUDY
        if own.is_file() and not own.read_bytes().startswith(results.STUDY_HEADER.encode()):
            raise InputError(
                f"{folder}: has a {results.STUDY} of yours, which the run would replace. Choose another --out, or "
                "add --overwrite."
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder for the results: {error.strerror}.") from error


def clear(folder: Path) -> None:
    """Take away an earlier run, summary first, so that what is left is never taken for a finished one."""
    try:
        earlier = list(results.load_results(folder).summary["controllers"])
    except (InputError, KeyError):
        earlier = []
    for name in (
        results.SUMMARY,
        results.REPORT,
        results.MODEL,
        *(f"{Path(name).name}.nc" for name in earlier),
    ):
        (folder / name).unlink(missing_ok=True)
