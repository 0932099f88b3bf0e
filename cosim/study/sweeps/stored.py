"""A sweep's folder: what is stored there, and how it is read back."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.errors import InputError
from cosim.study.sweeps.tables import HEADLINE, FigureTable, figure_tables

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1
DATASET, CSV, RUNS = "sweep.nc", "sweep.csv", "runs"


@dataclass(frozen=True, eq=False)
class SweepResults:
    """`dataset` has each figure over the varied keys and `controller`, and each point's `run` folder and `error`."""

    folder: Path
    dataset: "xr.Dataset"

    @property
    def varied(self) -> list[str]:
        return [str(key) for key in self.dataset["run"].dims]

    @property
    def notes(self) -> list[str]:
        return str(self.dataset.attrs["notes"]).splitlines()

    @property
    def failures(self) -> dict[str, str]:
        """The message of each failed run, by the first point of the grid that needed it."""
        import numpy as np

        runs, errors = self.dataset["run"].to_numpy(), self.dataset["error"].to_numpy()
        first = {runs[tuple(index)]: tuple(index) for index in np.argwhere(errors != "")[::-1]}
        return {
            ", ".join(
                f"{key} = {self.dataset[key].to_numpy()[i]}" for key, i in zip(self.varied, index, strict=True)
            ): str(errors[index])
            for index in sorted(first.values())
        }

    def tables(self) -> list[FigureTable]:
        """The bill, the adjusted bill and the comfort violation: mean and worst case over the seeds."""
        return figure_tables(self)


def load_sweep(folder: str | Path) -> SweepResults:
    import xarray as xr

    path = Path(folder, DATASET)
    try:
        dataset = xr.load_dataset(path, engine="netcdf4")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from error
    found = dataset.attrs.get("format")
    if found is not None and found > FORMAT:
        raise InputError(f"{path}: has format {found}, and this cosim reads up to {FORMAT}. Upgrade cosim.")
    if found is None or not {"run", "error", *HEADLINE} <= set(dataset.data_vars):
        raise InputError(f"{path}: was not written by cosim sweep.")
    return SweepResults(Path(folder), dataset)
