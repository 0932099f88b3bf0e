"""A study of scenarios from start to end: identify, design, validate on a cluster, and store the results."""

import json
import shutil
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr
from threadpoolctl import threadpool_limits

from cosim.errors import SimulationError
from cosim.identification.fitted import FittedModel
from cosim.study import results
from cosim.study.apart import Failure
from cosim.study.files import write_text
from cosim.study.identify import identify
from cosim.study.journal import Journal
from cosim.study.load import study_toml
from cosim.study.progress import Progress
from cosim.study.scenarios import gather
from cosim.study.scenarios.design import Designed, design_all
from cosim.study.scenarios.sets import Scenarios
from cosim.study.scenarios.validate import validate
from cosim.study.summary import run_key
from cosim.study.sweeps.cluster import Cluster, connect
from cosim.study.system import System

_UNFINISHED = "scenarios.partial"
# Starting a task's process costs about as much as one scenario.
_MOST_IN_A_TASK = 8


def run_scenarios(system: System, folder: Path, progress: Progress, cluster: Cluster[Any] | None = None) -> None:
    """Scenarios that an earlier try in this folder has finished are not repeated."""
    scenarios, key = Scenarios(system), run_key(system)
    with threadpool_limits(1):
        model = identify(scenarios.experiment(), progress)
        designed = design_all(scenarios, model, progress)
    write_text(folder / results.STUDY, f"{results.STUDY_HEADER}\n{study_toml(system.study)}")
    journal = Journal(folder, key)
    write_text(folder / results.MODEL, model.model_dump_json())
    policies = {name: each.designs[0].policy.model_dump() for name, each in designed.items() if not each.knows_future}
    results.write_json(folder / results.POLICIES, {"format": results.FORMAT, "policies": policies})
    paths = [folder / _UNFINISHED / f"{key}-{index}.nc" for index in range(scenarios.settings.validation)]
    if missing := {index: path for index, path in enumerate(paths) if not _is_whole(path)}:
        (folder / _UNFINISHED).mkdir(exist_ok=True)
        with nullcontext(cluster) if cluster else connect(None, None, len(missing)) as connected:
            _validate(system, model, designed, missing, connected, progress)
    runs = [xr.load_dataset(path, engine="netcdf4") for path in paths]
    figures = [json.loads(run.attrs.pop("figures")) for run in runs]
    summaries = {}
    for name in system.controllers:
        own = xr.concat([run.sel(controller=name, drop=True) for run in runs], "scenario")
        results.write_dataset(folder / f"{name}.nc", gather.dataset(own))
        summaries[name] = gather.figures(scenarios, own, [each[name] for each in figures], designed.get(name))
    journal.close(gather.summary(scenarios, model, summaries))
    shutil.rmtree(folder / _UNFINISHED, ignore_errors=True)


def _is_whole(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return "figures" in xr.load_dataset(path, engine="netcdf4").attrs
    return False


def _validate(
    system: System,
    model: FittedModel,
    designed: Mapping[str, Designed],
    missing: Mapping[int, Path],
    cluster: Cluster[Any],
    progress: Progress,
) -> None:
    advance, indices = progress(f"Validation scenarios to run: {len(missing)}", len(missing)), list(missing)
    count = min(-(-len(indices) // (_MOST_IN_A_TASK * cluster.threads)) * cluster.threads, len(indices))
    batches = [
        {index: {name: each.designs[index].policy for name, each in designed.items()} for index in indices[n::count]}
        for n in range(count)
    ]
    tasks = [(None, partial(validate, system.study, system.inputs, model, batch)) for batch in batches]
    failures = []
    for _, answer in cluster.completed(tasks):
        if isinstance(answer, Failure):
            failures.append(answer.message)
            continue
        for index, runs in answer.items():
            results.write_dataset(missing[index], runs)
            advance()
    if failures:
        raise SimulationError(f"A validation scenario failed. {failures[0]} Those that were finished are kept.")
