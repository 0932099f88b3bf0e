"""The baseline `rule`: each device under its own ordinary control, with the cheapest settings within the limits."""

from collections.abc import Callable, Mapping
from typing import Any

from cosim.models.base import Parameters
from cosim.study.cache import cached, fingerprint
from cosim.study.controller_keys import RuleSettings
from cosim.study.search import lowest, search, try_out
from cosim.study.system import System
from cosim.study.tuning import tuning_key

# A limit of nothing at all is met within this.
_LEAST_LIMIT = 1e-3


class RuleTuning(Parameters):
    """The cheapest trial within the limits, or else the nearest to them. `limits` and `reached` are by figure.

    Where only a heater's thermostat is open and there are no zones, it is the lowest that keeps the limits.
    """

    settings: dict[str, dict[str, float]]
    cost_adjusted: float
    limits: dict[str, float]
    reached: dict[str, float]

    @property
    def excess(self) -> float:
        """The largest share of a limit that is used."""
        return max((self.reached[key] / max(limit, _LEAST_LIMIT) for key, limit in self.limits.items()), default=0.0)


def tune_rule(
    system: System, wanted: RuleSettings, others: Mapping[str, Mapping[str, Any]], advance: Callable[[], object]
) -> RuleTuning:
    """`others` holds the figures of the controllers that have run."""
    limits = {"worst_zone_violation_k": wanted.violation_limit_k, "unmet_percent": wanted.unmet_limit_percent}
    if wanted.match:
        limits = {key: others[wanted.match].get(key, 0.0) for key in limits}
    if not system.zone_names:
        del limits["worst_zone_violation_k"]
    key = fingerprint(tuning_key(system, wanted), limits)
    return cached(key, RuleTuning, lambda: _search(system, wanted, limits, advance))


def _search(
    system: System, wanted: RuleSettings, limits: Mapping[str, float], advance: Callable[[], object]
) -> RuleTuning:
    free = {
        (name, key): knob
        for name, device in system.devices.items()
        for key, knob in device.rule_knobs.items()
        if key not in wanted.settings.get(name, {})
    }
    trials: dict[tuple[float, ...], RuleTuning] = {}

    def trial(values: list[float]) -> tuple[float, float]:
        if (point := tuple(values)) not in trials:
            settings = {name: dict(given) for name, given in wanted.settings.items()}
            for (name, key), value in zip(free, values, strict=True):
                settings.setdefault(name, {})[key] = value
            figures = try_out(system, building, system.standby(settings))
            kept = {key: limit for key, limit in limits.items() if key in figures}
            trials[point] = RuleTuning(
                settings=settings,
                cost_adjusted=figures["cost_adjusted"],
                limits=kept,
                reached={key: figures[key] for key in kept},
            )
            advance()
        return trials[point].cost_adjusted, trials[point].excess

    with system.building.simulator(system.site(system.whole), "direct", system.lead_in_steps) as building:
        if not system.zone_names and [key for _, key in free] == ["thermostat_c"]:
            return trials[lowest(next(iter(free.values())), trial, wanted.tuning_runs),]
        search(list(free.values()), trial, wanted.tuning_runs)
    return min(trials.values(), key=lambda tried: (max(tried.excess, 1), tried.cost_adjusted))
