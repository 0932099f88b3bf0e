"""How far an unfinished run has come: `partial.json`, beside the results of the controllers that are done."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

from cosim.errors import InputError
from cosim.study import results
from cosim.study.checkpoint import Checkpoint


class Journal:
    """`figures` holds those of each controller that is done. They are taken over from an earlier try at this run."""

    def __init__(self, folder: Path, key: str) -> None:
        self._folder, self._key = folder, key
        self.figures: dict[str, dict[str, Any]] = {}
        with suppress(InputError):
            if (earlier := results.read_json(folder / results.PARTIAL)).get("key") == key:
                done = earlier["controllers"].items()
                self.figures = {name: figures for name, figures in done if (folder / f"{name}.nc").is_file()}
        self._write()

    def checkpoint(self, name: str) -> Checkpoint:
        return Checkpoint(self._key, self._folder.resolve(), name)

    def interrupted(self, name: str, dataset: xr.Dataset) -> None:
        results.write_dataset(self._folder / f"{name}{results.PARTIAL_DATASET}", dataset.assign_attrs(partial=1))

    def finished(self, name: str, dataset: xr.Dataset, figures: dict[str, Any]) -> None:
        results.write_dataset(self._folder / f"{name}.nc", dataset)
        self.figures[name] = figures
        self._write()
        (self._folder / f"{name}{results.PARTIAL_DATASET}").unlink(missing_ok=True)
        self.checkpoint(name).discard()

    def close(self, summary: dict[str, Any]) -> None:
        """`summary.json` is written last, and so marks a finished run."""
        results.write_json(self._folder / results.SUMMARY, summary)
        (self._folder / results.PARTIAL).unlink()

    def _write(self) -> None:
        content = {"format": results.FORMAT, "key": self._key, "controllers": self.figures}
        results.write_json(self._folder / results.PARTIAL, content)
