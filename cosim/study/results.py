"""A run's folder: what is stored there, and how it is read back."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.errors import InputError
from cosim.study.files import replacing, write_text

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1
SUMMARY, STUDY, MODEL, REPORT = "summary.json", "study.toml", "model.json", "report.html"
POLICIES, PARTIAL, PARTIAL_DATASET = "policies.json", "partial.json", ".partial.nc"
STUDY_HEADER = "# Written by cosim: the study as it was run, with every default filled in."


@dataclass(frozen=True)
class Results:
    """A finished run. `summary` is the content of `summary.json`."""

    folder: Path
    summary: dict[str, Any]

    def dataset(self, controller: str) -> "xr.Dataset":
        """Every signal of one controller's run, over `time` and `zone`."""
        import xarray as xr

        if controller not in self.summary["controllers"]:
            known = ", ".join(self.summary["controllers"])
            raise InputError(f"{self.folder}: has no controller {controller!r}. There are {known}.")
        path = self.folder / f"{controller}.nc"
        try:
            dataset = xr.load_dataset(path, engine="netcdf4")
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read: {error}. Running with --overwrite makes it again.") from error
        _refuse_newer(path, dataset.attrs.get("format", FORMAT))
        return dataset

    def model(self) -> dict[str, Any] | None:
        """The content of `model.json`, or None if the run had no MPC."""
        return read_json(self.folder / MODEL) if self.summary["fit"] or (self.folder / MODEL).is_file() else None


def load_results(folder: str | Path) -> Results:
    folder = Path(folder)
    if not (folder / SUMMARY).is_file():
        advice = " Its run is partial: repeat the command to carry on." * (folder / PARTIAL).is_file()
        raise InputError(f"{folder}: holds no finished run, because it has no {SUMMARY}.{advice}")
    return Results(folder, read_json(folder / SUMMARY))


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from error
    found = content.get("format") if isinstance(content, dict) else None
    if not isinstance(found, int):
        raise InputError(f"{path}: was not written by cosim, because it has no format number.")
    _refuse_newer(path, found)
    return dict(content)


def _refuse_newer(path: Path, found: int) -> None:
    if found > FORMAT:
        raise InputError(f"{path}: has format {found}, and this cosim reads up to {FORMAT}. Upgrade cosim.")


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=2, allow_nan=False) + "\n")


def write_dataset(path: Path, dataset: "xr.Dataset") -> None:
    compressed = {
        name: {"zlib": True, "complevel": 1}
        for name, values in dataset.data_vars.items()
        if values.ndim > 1 and values.dtype.kind == "f"
    }
    with replacing(path) as scratch:
        dataset.assign_attrs(format=FORMAT).to_netcdf(scratch, engine="netcdf4", encoding=compressed)
