"""A study's policies, designed on its design scenarios, and tried on the model in its validation scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from time import process_time

import numpy as np

from cosim.control.chance.plant import Outcome, Plant
from cosim.control.chance.policy import Policy
from cosim.control.chance.programme import Compensation, Programme
from cosim.control.chance.support import solve_scenarios
from cosim.control.solvers.base import SolverFailure
from cosim.errors import SimulationError
from cosim.identification.fitted import CoolingFit, FittedModel
from cosim.identification.validation import cut
from cosim.master.protocols import Values
from cosim.models.base import Parameters
from cosim.models.chiller import Chiller
from cosim.models.cold_store import ColdStore
from cosim.study.cache import cached, fingerprint
from cosim.study.identify import identification_key
from cosim.study.progress import Progress
from cosim.study.scenarios.keys import PolicySettings
from cosim.study.scenarios.sets import Scenarios, Set
from cosim.study.system import System

_REFERENCE_SCENARIOS = 32


class Design(Parameters):
    """`worst_cost` is Eq. 5's h. The other keys are those of the programme and its solution."""

    policy: Policy
    worst_cost: float
    variables: int
    support: int
    relaxed: bool
    seconds: float


@dataclass(frozen=True)
class Designed:
    """For each validation scenario, a design and its outcome on the model. Only for `best` do the designs differ."""

    policy: str
    designs: Sequence[Design]
    outcomes: Sequence[Outcome]

    @property
    def knows_future(self) -> bool:
        return self.policy == "best"


def design(plant: Plant, how: Compensation, on: Sequence[Values], reference: Sequence[Values], margin: float) -> Design:
    began, programme = process_time(), Programme(plant, how, reference, margin)
    solution = solve_scenarios(programme.on, on)
    return Design(
        policy=programme.policy(solution.x),
        worst_cost=solution.x[-1] * programme.cost_unit,
        variables=programme.variables,
        support=len(solution.support),
        relaxed=solution.relaxed,
        seconds=process_time() - began,
    )


def design_all(scenarios: Scenarios, model: FittedModel, progress: Progress) -> Mapping[str, Designed]:
    system, settings = scenarios.system, scenarios.settings
    controllers = {name: system.study.controllers[name] for name in system.controllers}
    wanted = {name: each.policy for name, each in controllers.items() if isinstance(each, PolicySettings)}
    counts: dict[Set, int] = {"design": settings.design, "validation": settings.validation}
    counts["reference"] = _REFERENCE_SCENARIOS
    advance = progress("Drawing scenarios", sum(counts.values()))
    drawn = {of: [(scenarios.series(of, n), advance())[0] for n in range(count)] for of, count in counts.items()}
    plant = model_plant(scenarios.scenario("design", 0), model)
    causes = identification_key(scenarios.experiment()), system.inputs.weather.digest, system.whole, system.price
    advance, result = progress("Designing policies", len(wanted)), {}

    def designs(policy: str) -> list[Design]:
        margin = settings.margin
        match policy:
            case "none" | "partial" | "full":
                key = fingerprint(*causes, settings, system.study.seed, policy)
                made = cached(key, Design, lambda: design(plant, policy, drawn["design"], drawn["reference"], margin))
            case "best":
                return [design(plant, "none", [each], [each], margin) for each in drawn["validation"]]
            case _:
                mean = {key: np.mean([each[key] for each in drawn["design"]], axis=0) for key in drawn["design"][0]}
                made = design(plant, "none", [mean], [mean], margin)
        return [made] * settings.validation

    for name, policy in wanted.items():
        try:
            made = designs(policy)
        except SolverFailure as error:
            raise SimulationError(f"The policy of {name} could not be designed: {error}.") from error
        pairs = zip(made, drawn["validation"], strict=True)
        result[name] = Designed(policy, made, [plant.outcome(each.policy, scenario) for each, scenario in pairs])
        advance()
    return result


def model_plant(system: System, model: FittedModel) -> Plant:
    """At the end of the lead-in, which all scenarios share."""
    fitted, steps = model.seasons["cooling"], system.clock.steps
    assert isinstance(fitted, CoolingFit)
    with (
        system.building.simulator(system.site(system.whole), "direct") as building,
        system.cosimulation(building, system.whole, system.truth) as simulation,
    ):
        system.lead_in(simulation)
    scored = cut(system.truth, system.lead_in_steps, system.lead_in_steps + steps)
    chiller = next(device for device in system.devices.values() if isinstance(device, Chiller))
    name, store = next(((n, each) for n, each in system.devices.items() if isinstance(each, ColdStore)), (None, None))
    past, band = cut(simulation.measurements, 1), (scored["comfort_min"], scored["comfort_max"])
    return Plant(fitted.cooling, past, chiller, store, name, scored["price"], *band)
