"""The search for a baseline's cheapest settings that keep its comfort violation within the limit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import timedelta

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from cosim.control.baselines import LONGEST_PREHEAT_HOURS, Pi, Season, Settings, Thermostat
from cosim.fmus.rewinding import Rewinding
from cosim.identification.validation import cut
from cosim.inputs.clock import Array
from cosim.master.loop import control
from cosim.master.protocols import Controller
from cosim.models.base import Parameters
from cosim.study.buildings.large import LargeBuilding
from cosim.study.cache import cached, fingerprint
from cosim.study.kpis import score
from cosim.study.schema import BaselineSettings
from cosim.study.system import System

_VIOLATION_LIMIT_K = {"thermostat": 0.15, "pi": 0.05}
# (first guess, first move, lowest, highest)
_SEARCH: Mapping[Season, Mapping[str, tuple[float, float, float, float]]] = {
    "heating": {
        "preheat_hours": (2.5, 1.2, 0, LONGEST_PREHEAT_HOURS),
        "offset_k": (0, 0.25, -1, 3),
        "water_c": (36, 4, 22, 58),
        "reset": (0.4, 0.3, 0, 1.5),
    },
    "cooling": {
        "preheat_hours": (1.5, 1.0, 0, LONGEST_PREHEAT_HOURS),
        "offset_k": (0, 0.2, -1, 1),
        "water_c": (13, 2.5, 6, 22),
        "reset": (0.3, 0.25, 0, 1.5),
    },
}


class Trial(Parameters):
    settings: Settings
    cost_adjusted: float
    worst_zone_violation_k: float


class Tuning(Parameters):
    """For each season, the cheapest trial within the limit, or else the most comfortable one."""

    limit_k: float
    best: dict[Season, Trial]

    @property
    def settings(self) -> dict[Season, Settings]:
        return {season: trial.settings for season, trial in self.best.items()}


def baseline(kind: str, settings: Mapping[Season, Settings], step_hours: float) -> Controller:
    return (Thermostat if kind == "thermostat" else Pi)(settings, step_hours)


def tuning_key(system: System, wanted: BaselineSettings) -> str:
    study = system.study
    causes = study.model_dump(include={"start", "days", "lead_in_days", "building", "devices"})
    tariff = study.prices.model_dump(include={"export_price", "export_limit_kw", "demand_charge_per_kw"})
    inputs = system.inputs
    return fingerprint(causes, tariff, wanted, inputs.weather.digest, inputs.code, inputs.prices.sample(system.clock))


def tune(system: System, name: str, advance: Callable[[], object] = lambda: None) -> Tuning:
    wanted = system.study.controllers[name]
    assert isinstance(wanted, BaselineSettings)
    limit_k = wanted.violation_limit_k or _VIOLATION_LIMIT_K[wanted.kind]

    def search() -> Tuning:
        best = {
            season: _search(_tuning_system(system, season, wanted.tuning_days), season, wanted, limit_k, advance)
            for season in _building(system).modes(system.clock)
        }
        return Tuning(limit_k=limit_k, best=best)

    return cached(tuning_key(system, wanted), Tuning, search)


def _building(system: System) -> LargeBuilding:
    assert isinstance(system.building, LargeBuilding)
    return system.building


def _tuning_system(system: System, season: Season, most_days: int) -> System:
    """The run itself if it is short and has one season; otherwise that season's hardest days in a row."""
    study, clock = system.study, system.clock
    if len(system.seasons) == 1 and study.days <= most_days:
        return system
    outside = (_building(system).cooling(clock) != (season == "cooling"))[:: clock.steps_per_day]
    daily_c = system.inputs.weather.sample(clock)["outdoor_c"].reshape(study.days, -1).mean(axis=1)
    hardship = np.where(outside, -np.inf, daily_c if season == "cooling" else -daily_c)
    for days in range(min(most_days, study.days), 0, -1):
        totals = np.lib.stride_tricks.sliding_window_view(hardship, days).sum(axis=1)
        if np.isfinite(totals.max()):
            break
    building = _building(system).in_mode(season)
    stretch = {"start": study.start + timedelta(days=int(totals.argmax())), "days": days, "building": building}
    return System(study.model_copy(update=stretch), replace(system.inputs, building=building))


def _search(
    system: System, season: Season, wanted: BaselineSettings, limit_k: float, advance: Callable[[], object]
) -> Trial:
    given = wanted.model_dump(include=set(_SEARCH[season]), exclude_none=True)
    if wanted.kind == "thermostat":
        given.setdefault("reset", 0.0)
    free = [key for key in _SEARCH[season] if key not in given]
    guess, move, lowest, highest = np.array([_SEARCH[season][key] for key in free]).reshape(-1, 4).T
    step_hours = system.clock.step_hours
    building = Rewinding(system.model, system.lead_in_steps)
    trials: dict[Settings, Trial] = {}

    def trial(point: Array) -> Trial:
        settings = Settings(**given, **dict(zip(free, (guess + move * point).round(3).tolist(), strict=True)))
        settings = replace(settings, preheat_hours=round(settings.preheat_hours / step_hours) * step_hours)
        if settings not in trials:
            with system.cosimulation(building, system.whole, system.truth) as simulation:
                system.lead_in(simulation)
                controller = baseline(wanted.kind, {season: settings}, step_hours)
                log = control(simulation, controller, system.outlook(), system.clock.steps)
            figures = score(system, cut(simulation.history, system.lead_in_steps), log)
            trials[settings] = Trial(
                settings=settings,
                cost_adjusted=figures["cost_adjusted"],
                worst_zone_violation_k=figures["worst_zone_violation_k"],
            )
            advance()
        return trials[settings]

    try:
        scale = abs(trial(np.zeros(len(free))).cost_adjusted) / 10 + 1e-9
        if free:
            # Aiming just under the limit makes the search's last trials count.
            comfort = NonlinearConstraint(lambda point: np.sqrt(trial(point).worst_zone_violation_k / limit_k), 0, 0.99)
            minimize(
                lambda point: trial(point).cost_adjusted / scale,
                np.zeros(len(free)),
                method="COBYQA",
                bounds=list(zip((lowest - guess) / move, (highest - guess) / move, strict=True)),
                constraints=comfort,
                options={"maxfev": wanted.tuning_runs, "final_tr_radius": 0.03},
            )
    finally:
        building.release()
    for _ in range(wanted.tuning_runs - len(trials)):
        advance()
    return min(trials.values(), key=lambda tried: (max(tried.worst_zone_violation_k, limit_k), tried.cost_adjusted))
