"""Every controller in EnergyPlus on validation scenarios. A cluster's workers do this, with none of the user's disk."""

import json
from collections.abc import Mapping

import xarray as xr

from cosim.control.chance.policy import Feedforward, Policy
from cosim.identification.fitted import FittedModel
from cosim.master.protocols import Controller
from cosim.study import user_code
from cosim.study.controller_keys import MpcSettings, OwnControllerSettings
from cosim.study.controllers import mpc
from cosim.study.scenarios.sets import Scenarios
from cosim.study.schema import Study
from cosim.study.simulate import simulate
from cosim.study.system import Inputs, System


def validate(
    study: Study, inputs: Inputs, model: FittedModel, policies: Mapping[int, Mapping[str, Policy]]
) -> dict[int, xr.Dataset]:
    """For each scenario in `policies`, its runs over `controller`, with their figures as JSON in an attribute."""
    scenarios, done = Scenarios(System(study, inputs)), {}
    for index, own in policies.items():
        system = scenarios.scenario("validation", index)
        with system.simulator(len(system.controllers)) as building:
            outcomes = {
                name: simulate(system, building, name, _controller(system, name, model, own))
                for name in system.controllers
            }
        runs = xr.concat([outcome.dataset for outcome in outcomes.values()], "controller")
        figures = json.dumps({name: outcome.figures for name, outcome in outcomes.items()})
        done[index] = runs.assign_coords(controller=list(outcomes)).assign_attrs(figures=figures)
    return done


def _controller(system: System, name: str, model: FittedModel, policies: Mapping[str, Policy]) -> Controller:
    settings = system.study.controllers[name]
    if name in policies:
        return Feedforward(policies[name], system.lead_in_steps)
    if isinstance(settings, MpcSettings):
        return mpc(system, settings, model)
    if isinstance(settings, OwnControllerSettings):
        return user_code.controller(name, settings.kind, settings.options)
    return system.standby()
