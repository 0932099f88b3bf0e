from types import SimpleNamespace

import pytest

from cosim.fmus.driver import EnergyPlus
from cosim.identification.validation import cut
from cosim.master.loop import control
from cosim.study.controllers import season_mpc
from cosim.study.identify import identify
from cosim.study.kpis import score
from cosim.study.system import System, read_inputs


@pytest.fixture(scope="session")
def closed_loop(small_study):
    """Run an MPC on real EnergyPlus. `watch(mpc, observation, decision)` is called after each decision."""

    def run(changes=None, steps=144, requests=(), watch=None, case="large-heating", prepare=None, before=None):
        study = small_study(changes, case)
        system = System(study, read_inputs(study))
        (model,) = identify(system).seasons.values()
        mpc = season_mpc(system, study.controllers["mpc-dr" if requests else "mpc"], model)
        if prepare:
            prepare(mpc)

        def decide(observation):
            decision = mpc.decide(observation)
            if watch:
                watch(mpc, observation, decision)
            return decision

        with system.cosimulation(EnergyPlus(system.model), system.whole, system.truth) as simulation:
            if before:
                for _ in range(system.lead_in_steps):
                    simulation.step(before)
            else:
                system.lead_in(simulation)
            log = control(simulation, SimpleNamespace(decide=decide), system.outlook(requests), steps)
        rows = cut(simulation.history, system.lead_in_steps)
        figures = score(system, rows, log, requests) if steps == system.clock.steps else None
        return SimpleNamespace(rows=cut(rows, 1), log=log, figures=figures, mpc=mpc)

    return run
