"""A study from start to end: identify, tune, run each controller, and store the results."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from cosim.identification.fitted import FittedModel
from cosim.study import programme, results
from cosim.study.controllers import mpc
from cosim.study.files import write_text
from cosim.study.identify import identify
from cosim.study.load import study_toml
from cosim.study.progress import Progress, silent
from cosim.study.schema import MpcSettings
from cosim.study.simulate import simulate
from cosim.study.summary import summarise
from cosim.study.system import System
from cosim.study.tuning import Tuning, baseline, tune


@dataclass(frozen=True)
class Prepared:
    """What is worked out before any controller runs, and can be shared among runs."""

    model: FittedModel | None
    tunings: dict[str, Tuning]


def prepare(system: System, progress: Progress = silent) -> Prepared:
    # The work is done in EnergyPlus's processes, so threads are enough to use the cores.
    with threadpool_limits(1), ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        tunings = {name: pool.submit(tune, system, name, progress) for name in system.baselines}
        model = pool.submit(identify, system, progress) if system.needs_model else None
        return Prepared(model.result() if model else None, {name: job.result() for name, job in tunings.items()})


def execute(system: System, prepared: Prepared, folder: Path, progress: Progress = silent) -> results.Results:
    """`summary.json` is written last, and so marks a finished run."""
    study, clock = system.study, system.clock
    write_text(folder / results.STUDY, f"{results.STUDY_HEADER}\n{study_toml(study)}")
    if prepared.model:
        write_text(folder / results.MODEL, prepared.model.model_dump_json())
    figures: dict[str, dict[str, Any]] = {}
    reference_import = None
    for name in sorted(system.controllers, key=study.takes_part):
        settings = study.controllers[name]
        if isinstance(settings, MpcSettings):
            assert prepared.model is not None
            controller = mpc(system, settings, prepared.model)
        else:
            controller = baseline(settings.kind, prepared.tunings[name].settings, clock.step_hours)
        offers = system.offers if study.takes_part(name) else ()
        requests = [programme.settled(offer, reference_import, clock) for offer in offers]
        # The matrices are small: more BLAS threads only fight EnergyPlus for the cores.
        with threadpool_limits(1):
            outcome = simulate(system, name, controller, requests, progress)
        results.write_dataset(folder / f"{name}.nc", outcome.dataset)
        figures[name] = outcome.figures
        if name == study.demand_response.reference:
            reference_import = outcome.dataset["grid_import"].to_numpy().copy()
        del outcome
    summary = summarise(system, prepared.model, prepared.tunings, figures)
    results.write_json(folder / results.SUMMARY, summary)
    return results.Results(folder, summary)
