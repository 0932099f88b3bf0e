"""A grid's points, each checked, as the distinct runs that they need."""

import operator
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from itertools import product

from cosim.errors import InputError
from cosim.study.controller_keys import BaselineSettings
from cosim.study.identify import identification_key
from cosim.study.load import changed
from cosim.study.schema import Study
from cosim.study.summary import run_key
from cosim.study.sweeps.axes import Axis
from cosim.study.system import Inputs, System, read_inputs
from cosim.study.tuning import tuning_key


@dataclass(frozen=True)
class Need:
    """Work that runs with the same `key` share: the tuning of `baseline`, or with None the identification."""

    key: str
    baseline: str | None


@dataclass(frozen=True, eq=False)
class Run:
    key: str
    study: Study
    inputs: Inputs
    controllers: tuple[str, ...]
    needs: tuple[Need, ...]


@dataclass(frozen=True)
class Plan:
    """`points` has a run for each point of the grid, the last axis changing fastest. Points may share a run."""

    study: Study
    axes: tuple[Axis, ...]
    points: tuple[Run, ...]

    @property
    def runs(self) -> list[Run]:
        return list(dict.fromkeys(self.points))


def make_plan(study: Study, axes: Sequence[Axis]) -> Plan:
    read_once = cache(operator.call)
    runs: dict[str, Run] = {}
    checked: set[str] = set()
    points = []
    for point in product(*(zip(axis.values, axis.labels, strict=True) for axis in axes)):
        values = {axis.key: deepcopy(value) for axis, (value, _) in zip(axes, point, strict=True)}
        try:
            # In order of key, a table is set before any key inside it.
            varied = _without_idle_keys(changed(study, dict(sorted(values.items()))))
            system = System(varied, read_inputs(varied, read_once))
            system.check_own_controllers()
            key = run_key(system)
            if (world := varied.model_dump_json(exclude={"seed", "forecast"})) not in checked:
                _ = system.truth  # Weather and prices that do not cover the days are refused here.
                checked.add(world)
        except InputError as error:
            where = ", ".join(f"{axis.key} = {label}" for axis, (_, label) in zip(axes, point, strict=True))
            raise InputError(f"With {where}: {error}") from error
        if key not in runs:
            runs[key] = Run(key, varied, system.inputs, tuple(system.controllers), _needs(system))
        points.append(runs[key])
    return Plan(study, tuple(axes), tuple(points))


def _without_idle_keys(study: Study) -> Study:
    """Exact forecasts use neither the seed nor the errors' sizes, so such points can share a run."""
    forecast = study.forecast.essential()
    return study.model_copy(
        update={"seed": study.seed if forecast.seeded or study.scenarios else 0, "forecast": forecast}
    )


def _needs(system: System) -> tuple[Need, ...]:
    needs = [Need(identification_key(system), None)] if system.needs_model else []
    for name in system.tuned:
        settings = system.study.controllers[name]
        assert isinstance(settings, BaselineSettings)
        needs.append(Need(tuning_key(system, settings), name))
    return tuple(needs)
