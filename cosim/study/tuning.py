"""The search for a baseline's cheapest settings that keep its comfort violation within the limit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import timedelta

import numpy as np

from cosim.control.baselines import LONGEST_PREHEAT_HOURS, Pi, Season, Settings, Thermostat
from cosim.master.protocols import Controller
from cosim.models.base import Parameters
from cosim.models.device import Knob
from cosim.models.grid import Tariff
from cosim.study.buildings.base import energyplus
from cosim.study.buildings.large import LargeBuilding
from cosim.study.cache import cached, fingerprint
from cosim.study.controller_keys import BaselineSettings
from cosim.study.search import search, try_out
from cosim.study.system import System

_VIOLATION_LIMIT_K = {"thermostat": 0.15, "pi": 0.05}
_SEARCH: Mapping[Season, Mapping[str, Knob]] = {
    "heating": {
        "preheat_hours": Knob(2.5, 1.2, 0, LONGEST_PREHEAT_HOURS),
        "offset_k": Knob(0, 0.25, -1, 3),
        "water_c": Knob(36, 4, 22, 58),
        "reset": Knob(0.4, 0.3, 0, 1.5),
    },
    "cooling": {
        "preheat_hours": Knob(1.5, 1.0, 0, LONGEST_PREHEAT_HOURS),
        "offset_k": Knob(0, 0.2, -1, 1),
        "water_c": Knob(13, 2.5, 6, 22),
        "reset": Knob(0.3, 0.25, 0, 1.5),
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


def baseline(system: System, kind: str, settings: Mapping[Season, Settings]) -> Controller:
    return system.ruled((Thermostat if kind == "thermostat" else Pi)(settings, system.clock.step_hours))


def tuning_key(system: System, wanted: Parameters) -> str:
    study = system.study
    causes = study.model_dump(include={"start", "days", "lead_in_days", "building", "devices"})
    tariff = study.prices.model_dump(include=set(Tariff.model_fields))
    inputs = system.inputs
    files = inputs.weather.digest, inputs.building.digest, inputs.code
    # Our rules look ahead only at the comfort band, which a predicted occupancy moves. A user's may read anything.
    foreign = any(":" in device.kind for device in study.devices.values())
    ahead = (study.forecast, study.seed) if foreign else study.forecast.of_comfort
    return fingerprint(causes, tariff, wanted, files, ahead, inputs.prices.sample(system.clock))


def tune(system: System, name: str, advance: Callable[[], object] = lambda: None) -> Tuning:
    wanted = system.study.controllers[name]
    assert isinstance(wanted, BaselineSettings)
    limit_k = wanted.violation_limit_k or _VIOLATION_LIMIT_K[wanted.kind]

    def best_of_each_season() -> Tuning:
        best = {
            season: _search(_tuning_system(system, season, wanted.tuning_days), season, wanted, limit_k, advance)
            for season in _building(system).modes(system.clock)
        }
        return Tuning(limit_k=limit_k, best=best)

    return cached(tuning_key(system, wanted), Tuning, best_of_each_season)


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
    step_hours = system.clock.step_hours
    trials: dict[Settings, Trial] = {}

    def trial(values: list[float]) -> tuple[float, float]:
        settings = Settings(**given, **dict(zip(free, values, strict=True)))
        settings = replace(settings, preheat_hours=round(settings.preheat_hours / step_hours) * step_hours)
        if settings not in trials:
            figures = try_out(system, building, baseline(system, wanted.kind, {season: settings}))
            trials[settings] = Trial(
                settings=settings,
                cost_adjusted=figures["cost_adjusted"],
                worst_zone_violation_k=figures["worst_zone_violation_k"],
            )
            advance()
        return trials[settings].cost_adjusted, trials[settings].worst_zone_violation_k / limit_k

    with energyplus(system.model, "direct", system.lead_in_steps) as building:
        search([_SEARCH[season][key] for key in free], trial, wanted.tuning_runs)
    for _ in range(wanted.tuning_runs - len(trials)):
        advance()
    return min(trials.values(), key=lambda tried: (max(tried.worst_zone_violation_k, limit_k), tried.cost_adjusted))
