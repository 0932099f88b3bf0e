"""A study from start to end: identify, tune, run each controller, and store the results."""

import os
import pickle
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from cosim.control.baselines import Native
from cosim.errors import SimulationError
from cosim.identification.fitted import FittedModel
from cosim.inputs.requests import Request
from cosim.master.protocols import Controller
from cosim.study import apart, programme, results, user_code
from cosim.study.cache import recall
from cosim.study.controller_keys import (
    BaselineSettings,
    MpcSettings,
    NativeSettings,
    OwnControllerSettings,
    RuleSettings,
)
from cosim.study.controllers import mpc
from cosim.study.files import write_text
from cosim.study.folder import clear
from cosim.study.identify import identify
from cosim.study.journal import Journal
from cosim.study.load import study_toml
from cosim.study.progress import Progress, silent
from cosim.study.rule import tune_rule
from cosim.study.simulate import simulate
from cosim.study.summary import run_key, summarise
from cosim.study.system import System
from cosim.study.tuning import Tuning, baseline, tune, tuning_key


@dataclass(frozen=True)
class Prepared:
    """What is worked out before any controller runs, and can be shared among runs."""

    model: FittedModel | None
    tunings: Mapping[str, Tuning]


def run_in(system: System, key: str, folder: Path, progress: Progress) -> None:
    """In a folder that is this run's to use. Another run's remains are taken away, and its own are carried on from."""
    if system.study.scenarios:
        from cosim.study.scenarios.run import run_scenarios

        clear(folder, unless=key)
        run_scenarios(system, folder, progress)
        return
    with preparing(system, progress) as prepared:
        clear(folder, unless=key)
        execute(system, prepared, folder, progress)


@contextmanager
def preparing(system: System, progress: Progress = silent) -> Iterator[Prepared]:
    """The model at once, and tunings that go on in other processes until they are asked for."""
    stop = threading.Event()
    # The matrices are small: more BLAS threads only fight EnergyPlus for the cores.
    with threadpool_limits(1), ThreadPoolExecutor(max((os.cpu_count() or 1) - 1, 1)) as pool:
        try:
            tunings = _Background(pool, system.tuned, lambda name: _tune_apart(system, name, progress, stop))
            yield Prepared(identify(system, progress) if system.needs_model else None, tunings)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _tune_apart(system: System, name: str, progress: Progress, stop: threading.Event) -> Tuning:
    wanted = system.study.controllers[name]
    assert isinstance(wanted, BaselineSettings)
    if known := recall(tuning_key(system, wanted), Tuning):
        return known
    advance = progress(f"Tuning {name}", wanted.tuning_runs * len(system.seasons))
    task = pickle.dumps(partial(tune, System(system.study, system.inputs), name, apart.tick))
    answer: Tuning | apart.Failure = pickle.loads(apart.run_apart(task, lambda: not stop.is_set(), advance))
    if isinstance(answer, apart.Failure):
        raise SimulationError(f"Tuning {name} failed. {answer.message}")
    return answer


class _Background(Mapping[str, Tuning]):
    def __init__(self, pool: ThreadPoolExecutor, names: Sequence[str], work: Callable[[str], Tuning]) -> None:
        self._work, self._jobs = work, {name: pool.submit(work, name) for name in names}

    def __getitem__(self, name: str) -> Tuning:
        for other, job in self._jobs.items():
            if not self._jobs[name].done() and job.cancel():  # Rather than wait, take on what has not begun.
                self._jobs[other] = Future()
                self._jobs[other].set_result(self._work(other))
        return self._jobs[name].result()

    def __iter__(self) -> Iterator[str]:
        return iter(self._jobs)

    def __len__(self) -> int:
        return len(self._jobs)


def execute(system: System, prepared: Prepared, folder: Path, progress: Progress = silent) -> results.Results:
    """Run each controller that an earlier try in this folder has not finished."""
    study = system.study
    write_text(folder / results.STUDY, f"{results.STUDY_HEADER}\n{study_toml(study)}")
    journal = Journal(folder, run_key(system))
    if prepared.model:
        write_text(folder / results.MODEL, prepared.model.model_dump_json())
    # The reference comes first because limits depend on it, and baselines last so that their tuning has time.
    reference, baselines = study.demand_response.reference, system.baselines
    names = [name for name in system.controllers if name not in journal.figures]
    with system.simulator(len(names)) as building:
        for name in sorted(names, key=lambda name: (name != reference, name in baselines)):
            controller, tuned = _controller(system, prepared, name, journal.figures, progress)
            requests = _requests(system, results.Results(folder, {"controllers": journal.figures}), name)
            # A user's controller may keep its state anywhere, so only ours are restored.
            checkpoint = (
                None if isinstance(study.controllers[name], OwnControllerSettings) else journal.checkpoint(name)
            )
            keep = partial(journal.interrupted, name)
            outcome = simulate(system, building, name, controller, requests, progress, checkpoint, keep)
            journal.finished(name, outcome.dataset, outcome.figures | tuned)
            del outcome
    journal.close(summary := summarise(system, prepared.model, prepared.tunings, journal.figures))
    return results.Results(folder, summary)


def _requests(system: System, so_far: results.Results, name: str) -> list[Request]:
    if not (system.study.takes_part(name) and system.offers):
        return []
    reference = str(system.study.demand_response.reference)
    bought = so_far.dataset(reference)["grid_import"].to_numpy() if reference in so_far.summary["controllers"] else None
    return [programme.settled(offer, bought, system.clock) for offer in system.offers]


def _controller(
    system: System, prepared: Prepared, name: str, done: Mapping[str, Mapping[str, Any]], progress: Progress
) -> tuple[Controller, dict[str, Any]]:
    """With what the summary says of its tuning."""
    if isinstance(settings := system.study.controllers[name], RuleSettings):
        tuning = tune_rule(system, settings, done, progress(f"Tuning {name}", settings.tuning_runs))
        return system.standby(tuning.settings), {"rule": tuning.model_dump()}
    return _ready_controller(system, prepared, name), {}


def _ready_controller(system: System, prepared: Prepared, name: str) -> Controller:
    settings = system.study.controllers[name]
    if isinstance(settings, MpcSettings):
        assert prepared.model is not None
        return mpc(system, settings, prepared.model)
    if isinstance(settings, BaselineSettings):
        return baseline(system, settings.kind, prepared.tunings[name].settings)
    if isinstance(settings, NativeSettings):
        return system.ruled(Native())
    assert isinstance(settings, OwnControllerSettings)
    return user_code.controller(name, settings.kind, settings.options)
