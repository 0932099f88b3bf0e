"""A study's MPC, put together from its building, its devices and its tariff."""

from collections.abc import Mapping, Sequence
from functools import partial

from cosim.control.baselines import season_of
from cosim.control.milp import Milp
from cosim.control.miqp import Miqp, Undivided
from cosim.control.mpc import Mpc
from cosim.control.program import Compiled
from cosim.control.solvers.base import Method, Solver
from cosim.control.solvers.gurobi import Gurobi
from cosim.control.solvers.highs import Highs
from cosim.control.solvers.interior import Interior
from cosim.control.solvers.outer import Outer
from cosim.control.two_step import TwoStep
from cosim.errors import InputError
from cosim.identification.fitted import FittedModel, Mode, Plan
from cosim.master.protocols import Controller, Decision, Observation
from cosim.models.demand_response import DemandResponse
from cosim.models.grid import Grid
from cosim.models.grid_limits import PlannedLimits
from cosim.models.penalty import Penalty
from cosim.models.planning import Horizon, Part
from cosim.models.preference import Tracking, Weighted
from cosim.study.controller_keys import MpcSettings
from cosim.study.system import System


def parts(system: System, settings: MpcSettings, model: Plan) -> list[Part]:
    study, horizon = system.study, Horizon(settings.horizon, system.clock.step_hours, settings.risk)
    weights = settings.preference.weights if settings.preference else None
    grid = Grid(study.prices, horizon, system.clock.start, weights.money if weights else 1.0)
    devices = [device.part(name, model.devices[name], horizon) for name, device in system.devices.items()]
    all_parts = [*system.building.parts(model, horizon, settings.comfort, settings.allowance_k), *devices, grid]
    if study.prices.limited:
        all_parts.append(PlannedLimits(horizon, study.prices.either_way))
    if settings.demand_response:
        # Eq. 38's M.
        most_kw = system.building.most_kw(model) + sum(device.most_kw for device in system.devices.values())
        all_parts.append(DemandResponse(grid.import_kwh, horizon, most_kw))
    if weights:
        all_parts = [Weighted(part, weights, horizon) for part in all_parts]
        all_parts.append(Tracking(weights, system.building.floor_area_m2, horizon))
    if weighs(all_parts):
        all_parts.append(Penalty(all_parts, horizon, settings.violation_kwh))
    return all_parts


def weighs(all_parts: Sequence[Part]) -> bool:
    """Whether discomfort has a price, and does not come first."""
    return any(part.terms.switched or part.terms.squares for part in all_parts)


def methods(settings: MpcSettings, all_parts: Sequence[Part], compiled: Compiled) -> Sequence[Method]:
    if weighs(all_parts) and settings.slack == "frozen":
        raise InputError('slack = "frozen" is for comfort that comes first. With these devices it has a price instead.')
    if any(part.terms.squares for part in all_parts):
        limits, switched = (settings.gap, settings.time_limit_s), any(part.terms.switched for part in all_parts)
        own = Miqp(compiled, Outer(), *limits, branches=not switched)
        return [Undivided(compiled, Gurobi(limits[1]), *limits), own] if settings.solver == "gurobi" else [own]
    if weighs(all_parts):
        limits = settings.gap, settings.time_limit_s
        linear = Milp(compiled, *limits, settings.node_limit)
        return [Undivided(compiled, Gurobi(limits[1]), *limits), linear] if settings.solver == "gurobi" else [linear]
    return [TwoStep(solver, compiled, settings.slack == "frozen") for solver in solvers(settings, compiled)]


def solvers(settings: MpcSettings, compiled: Compiled) -> list[Solver]:
    """The chosen solver, and then the one to fall back on."""
    limit_s = settings.time_limit_s
    # Frozen slacks leave the programme no interior, which our own method needs.
    if settings.solver == "highs" or (settings.solver == "auto" and settings.slack == "frozen"):
        return [Highs(limit_s), Interior(compiled, limit_s)]
    return [Gurobi(limit_s) if settings.solver == "gurobi" else Interior(compiled, limit_s), Highs(limit_s)]


def season_mpc(system: System, settings: MpcSettings, model: Plan) -> Mpc:
    all_parts = parts(system, settings, model)
    chosen = partial(methods, settings, all_parts)
    outages = [fault.span(system.clock) for fault in system.study.faults if fault.kind == "solver"]
    return Mpc(
        all_parts, settings.horizon, chosen, system.standby(), settings.replan_steps, outages, settings.time_limit_s
    )


def mpc(system: System, settings: MpcSettings, model: FittedModel) -> Controller:
    controllers = {mode: season_mpc(system, settings, plan) for mode, plan in model.seasons.items()}
    return _Changeover(controllers) if len(controllers) > 1 else next(iter(controllers.values()))


class _Changeover:
    def __init__(self, controllers: Mapping[Mode, Controller]) -> None:
        self._controllers = controllers

    def decide(self, observation: Observation) -> Decision:
        return self._controllers[season_of(observation)].decide(observation)
