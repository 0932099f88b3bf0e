"""The validation scenarios' runs as one dataset and one set of figures for each controller."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from cosim.control.chance import guarantees
from cosim.identification.fitted import CoolingFit, FittedModel
from cosim.identification.validation import FIT_HOURS
from cosim.models.chiller import Chiller
from cosim.models.cold_store import ColdStore
from cosim.study.scenarios.design import Designed
from cosim.study.scenarios.sets import Scenarios
from cosim.study.summary import summarise
from cosim.study.system import System

# In K and kW.
_ROUNDING = 0.01
_SUMMED = ("fallback_steps", "capped_steps", "dr_fulfilled")


def dataset(runs: xr.Dataset) -> xr.Dataset:
    """Each signal's mean over the scenarios under its own name, and all of them as `{name}_by_scenario`."""
    apart = runs.rename({name: f"{name}_by_scenario" for name in runs.data_vars})
    both = runs.mean("scenario", skipna=False, keep_attrs=True).assign(apart.data_vars)
    return both.assign_coords(scenario=np.arange(1, runs.sizes["scenario"] + 1))


def figures(
    scenarios: Scenarios, runs: xr.Dataset, each: Sequence[Mapping[str, Any]], designed: Designed | None
) -> dict[str, Any]:
    """An ordinary run's figures as means, but for counts of steps, and what the scenarios show beside them."""
    result = {
        key: float(np.mean([run[key] for run in each])) if isinstance(value, float) else value
        for key, value in each[0].items()
    }
    result |= {key: sum(run[key] for run in each) for key in _SUMMED}
    result["fallbacks"] = dict(sum((Counter(run["fallbacks"]) for run in each), Counter[str]()))
    result |= _verdicts("", [run["cost"] for run in each], _broken(scenarios.system, runs, designed is not None))
    if designed:
        outcomes = designed.outcomes
        broken = {name: np.array([outcome.broken[name] for outcome in outcomes]) for name in outcomes[0].broken}
        result |= _verdicts("model_", [outcome.cost for outcome in outcomes], broken)
        result |= {"policy": designed.policy, "knows_future": designed.knows_future}
        result["design_seconds"] = float(np.mean([design.seconds for design in designed.designs]))
        if designed.policy in ("none", "partial", "full"):
            result["guarantee"] = _guarantee(scenarios, designed)
    return result


def _broken(system: System, runs: xr.Dataset, tracks: bool) -> dict[str, Any]:
    """By scenario and step, as in `Plant.outcome`. If a controller `tracks`, floating is a violation."""
    temperature = runs["zone_temperature"]
    excess = {
        "comfort": abs(temperature - temperature.clip(runs["comfort_min"], runs["comfort_max"])).max("zone"),
        "cooling": tracks * (runs["cooling_setpoint_c"] - temperature).max("zone"),
        "store": 0 * runs["grid_import"],
    }
    for name, device in system.devices.items():
        if isinstance(device, Chiller):
            excess["chiller"] = runs[f"{name}_load_kw"] - device.capacity_kw
        elif isinstance(device, ColdStore):
            excess["store"] = abs(runs[f"{name}_kw"] - runs[f"{name}_flow_kw"])
    return {name: values.transpose("scenario", "time").to_numpy() > _ROUNDING for name, values in excess.items()}


def _verdicts(prefix: str, costs: Sequence[float], broken: Mapping[str, Any]) -> dict[str, Any]:
    at_all = np.any(list(broken.values()), axis=0)
    count = int(at_all.any(axis=1).sum())
    verdicts = {
        "cost": float(np.mean(costs)),
        "worst_cost": max(costs),
        "violating_scenarios": count,
        "violation_rate": count / len(costs),
        "violation_interval": list(guarantees.clopper_pearson(count, len(costs))),
        "violating_steps_percent": float(100 * at_all.mean()),
        "violations": {name: int(steps.any(axis=1).sum()) for name, steps in broken.items()},
        "cost_by_scenario": list(costs),
        "violating_steps_percent_by_scenario": (100 * at_all.mean(axis=1)).tolist(),
    }
    return {f"{prefix}{key}": value for key, value in verdicts.items()}


def _guarantee(scenarios: Scenarios, designed: Designed) -> dict[str, Any]:
    """Both ε are about all of Eq. 5 on the model, the cost's bound included, and need independent scenarios."""
    settings, design = scenarios.settings, designed.designs[0]
    count = sum(
        outcome.planned_cost > design.worst_cost or any(steps.any() for steps in outcome.broken.values())
        for outcome in designed.outcomes
    )
    prior = guarantees.prior_epsilon(design.variables, settings.design, settings.beta)
    return {
        "variables": design.variables,
        "scenarios_needed": guarantees.sample_size(design.variables, settings.epsilon, settings.beta),
        "prior_epsilon": None if design.relaxed else prior,
        "support": design.support,
        "posterior_epsilon": guarantees.posterior_epsilon(design.support, settings.design, settings.beta),
        "relaxed": design.relaxed,
        "cost_bound": design.worst_cost,
        "violating_scenarios": count,
        "violation_interval": list(guarantees.clopper_pearson(count, settings.validation)),
    }


def summary(scenarios: Scenarios, model: FittedModel, controllers: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """Savings are counted against any rule, and against the policy without feedforward."""
    system, settings, fitted = scenarios.system, scenarios.settings, model.seasons["cooling"]
    assert isinstance(fitted, CoolingFit)
    result = summarise(system, model, {}, controllers)
    # The model never sees measured cooling, so it is as good twelve hours ahead as one.
    result["fit"] = {f"{hours}h": float(fitted.validation.fit_percent.mean()) for hours in FIT_HOURS}
    if all("policy" in own for own in controllers.values()):
        result["forecast"] = "none"
    result["scenarios"] = settings.model_dump() | {
        "independent": settings.source == "generator",
        **{f"{of}_days": [day.isoformat() for day in dates] for of, dates in scenarios.dates.items()},
    }
    result["notes"] += _notes(scenarios, controllers)
    return result


def _notes(scenarios: Scenarios, controllers: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    settings = scenarios.settings
    yield f"Figures are means over {settings.validation} validation scenarios in EnergyPlus."
    if settings.source == "weather":
        yield (
            "Scenarios within a set overlap or follow one another, so they are not independent: no guarantee holds, "
            "and confidence intervals are too narrow."
        )
    if (scenarios.system.price[: scenarios.system.clock.steps] < 0).any():
        yield "Policies were designed with negative prices taken as zero. Bills use the true prices."
    for name, own in controllers.items():
        if own.get("knows_future"):
            yield f"{name} knows each scenario beforehand, which no real controller does."
        if own.get("guarantee", {}).get("relaxed"):
            yield f"{name} could not keep every limit, with its margin, in all design scenarios."
        if count := own["violations"]["chiller"]:
            yield f"{name} asks the chiller for more than its capacity in {count} of the scenarios, and is given it."
