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
from cosim.master.protocols import Controller
from cosim.study import apart, programme, results, user_code
from cosim.study.cache import recall
from cosim.study.controllers import mpc
from cosim.study.files import write_text
from cosim.study.identify import identify
from cosim.study.load import study_toml
from cosim.study.progress import Progress, silent
from cosim.study.rule import RuleTuning, tune_rule
from cosim.study.schema import BaselineSettings, MpcSettings, NativeSettings, OwnControllerSettings, RuleSettings
from cosim.study.simulate import simulate
from cosim.study.summary import summarise
from cosim.study.system import System
from cosim.study.tuning import Tuning, baseline, tune, tuning_key


@dataclass(frozen=True)
class Prepared:
    """What is worked out before any controller runs, and can be shared among runs."""

    model: FittedModel | None
    tunings: Mapping[str, Tuning]


@contextmanager
def preparing(system: System, progress: Progress = silent) -> Iterator[Prepared]:
    """The model at once, and tunings that go on in other processes until they are asked for."""
    stop = threading.Event()
    _ = system.truth  # Faults in the inputs show here, and not minutes later.
    system.check_own_controllers()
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
    """`summary.json` is written last, and so marks a finished run."""
    study, clock = system.study, system.clock
    write_text(folder / results.STUDY, f"{results.STUDY_HEADER}\n{study_toml(study)}")
    if prepared.model:
        write_text(folder / results.MODEL, prepared.model.model_dump_json())
    figures: dict[str, dict[str, Any]] = {}
    rules: dict[str, RuleTuning] = {}
    reference_import = None
    # The reference comes first because limits depend on it, and baselines last so that their tuning has time.
    reference, baselines = study.demand_response.reference, system.baselines
    names = sorted(system.controllers, key=lambda name: (name != reference, name in baselines))
    with system.simulator(len(names)) as building:
        for name in names:
            offers = system.offers if study.takes_part(name) else ()
            requests = [programme.settled(offer, reference_import, clock) for offer in offers]
            if isinstance(rule := study.controllers[name], RuleSettings):
                rules[name] = tune_rule(system, rule, figures, progress(f"Tuning {name}", rule.tuning_runs))
            controller = system.standby(rules[name].settings) if name in rules else _controller(system, prepared, name)
            outcome = simulate(system, building, name, controller, requests, progress)
            results.write_dataset(folder / f"{name}.nc", outcome.dataset)
            figures[name] = outcome.figures
            if name == reference:
                reference_import = outcome.dataset["grid_import"].to_numpy().copy()
            del outcome
    summary = summarise(system, prepared.model, prepared.tunings, rules, figures)
    results.write_json(folder / results.SUMMARY, summary)
    return results.Results(folder, summary)


def _controller(system: System, prepared: Prepared, name: str) -> Controller:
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
