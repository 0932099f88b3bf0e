"""A sweep from start to end."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.errors import InputError, SimulationError
from cosim.study.apart import Failure
from cosim.study.folder import holds
from cosim.study.progress import Progress
from cosim.study.scenarios.run import run_scenarios
from cosim.study.schema import Study
from cosim.study.sweeps import cluster, dispatch
from cosim.study.sweeps.axes import make_axes
from cosim.study.sweeps.collect import collect
from cosim.study.sweeps.folder import claimed, run_folder, store
from cosim.study.sweeps.plan import Run, make_plan
from cosim.study.system import System


def run_sweep(
    study: Study,
    vary: Mapping[str, Sequence[Any]],
    seeds: int | None,
    out: Path | None,
    scheduler: str | None,
    workers: int | None,
    progress: Progress,
) -> Path:
    """Do the runs that the folder lacks, and gather them all. Returns the folder."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers sizes the local cluster, and --scheduler names another. Give one of them.")
    if workers is not None and workers < 1:
        raise InputError(f"--workers is {workers}. Expected 1 or more.")
    plan = make_plan(study, make_axes(vary, seeds))
    errors: dict[Run, str] = {}
    with claimed(plan, out) as folder:
        if missing := [run for run in plan.runs if not holds(folder / run_folder(run), run.key)]:
            # A study of scenarios spreads over the cluster by itself.
            spreading = {run: scenarios.validation for run in missing if (scenarios := run.study.scenarios)}
            most_at_once = sum(spreading.get(run) or len(run.needs) or 1 for run in missing)
            with cluster.connect(scheduler, workers, most_at_once) as connected:
                for run in spreading:
                    (own := folder / run_folder(run)).mkdir(exist_ok=True)
                    try:
                        run_scenarios(System(run.study, run.inputs), own, progress, connected)
                    except (InputError, SimulationError) as error:
                        errors[run] = str(error)
                whole = [run for run in missing if run not in spreading]
                for run, outcome in dispatch.outcomes(whole, connected, progress) if whole else ():
                    if isinstance(outcome, Failure):
                        errors[run] = outcome.message or "It gave no message."
                    else:
                        store(folder / run_folder(run), outcome)
        collect(plan, folder, errors)
    return folder
