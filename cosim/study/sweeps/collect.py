"""The runs' summaries gathered into one dataset and one CSV file."""

import csv
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cosim.study.files import replacing
from cosim.study.results import load_results
from cosim.study.sweeps import stored
from cosim.study.sweeps.axes import is_numeric
from cosim.study.sweeps.folder import run_folder
from cosim.study.sweeps.plan import Plan, Run
from cosim.study.sweeps.tables import HEADLINE


def collect(plan: Plan, folder: Path, errors: Mapping[Run, str]) -> None:
    dataset = _dataset(plan, folder, errors)
    with replacing(folder / stored.DATASET) as scratch:
        dataset.to_netcdf(scratch, engine="netcdf4")
    with replacing(folder / stored.CSV) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        table = dataset.to_dataframe(dim_order=[*dataset["run"].dims, "controller"]).reset_index()
        planned = [name in run.controllers for run in plan.points for name in dataset["controller"].to_numpy()]
        writer = csv.writer(file)
        writer.writerow(table.columns)
        writer.writerows(map(_cell, row) for row in table[planned].itertuples(index=False))


def _dataset(plan: Plan, folder: Path, errors: Mapping[Run, str]) -> xr.Dataset:
    rows = {run: row for row, run in enumerate(plan.runs)}
    controllers = list(dict.fromkeys(name for run in rows for name in run.controllers))
    figures: dict[str, Any] = defaultdict(lambda: np.full((len(rows), len(controllers)), np.nan))
    figures.update({name: figures[name] for name in HEADLINE})
    notes: dict[str, None] = {}
    currencies = set()
    for run in (run for run in rows if run not in errors):
        summary = load_results(folder / run_folder(run)).summary
        notes |= dict.fromkeys(summary["notes"])
        currencies.add(summary["prices"]["currency"])
        for controller, values in summary["controllers"].items():
            for name, value in values.items():
                if type(value) in (int, float):
                    figures[name][rows[run], controllers.index(controller)] = value
    if len(currencies) > 1:
        named = ", ".join(sorted(currency or "not named" for currency in currencies))
        notes[f"The price files differ in currency ({named}), and costs are not converted."] = None
    keys, shape = [axis.key for axis in plan.axes], [len(axis.values) for axis in plan.axes]
    at = np.reshape([rows[run] for run in plan.points], shape)
    variables = {name: ([*keys, "controller"], values[at]) for name, values in figures.items()}
    variables["run"] = keys, np.array([run_folder(run) for run in rows], dtype=object)[at]
    variables["error"] = keys, np.array([errors.get(run, "") for run in rows], dtype=object)[at]
    coordinates = {axis.key: list(axis.values) if is_numeric(axis) else axis.labels for axis in plan.axes}
    return xr.Dataset(
        variables,
        coords=coordinates | {"controller": controllers},
        attrs={
            "format": stored.FORMAT,
            "name": plan.study.name,
            "currency": currencies.pop() if len(currencies) == 1 else "",
            "notes": "\n".join(notes),
        },
    )


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if np.isnan(value) else value
