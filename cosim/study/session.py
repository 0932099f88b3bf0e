"""The step-level interface: a running study that the caller controls."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from cosim.master.cosimulation import Cosimulation
from cosim.master.protocols import Observation, Signal, Values
from cosim.study.kpis import bill
from cosim.study.system import System


class Session:
    def __init__(self, system: System, simulation: Cosimulation) -> None:
        self._system, self._simulation = system, simulation
        # A limit that is a share of another controller's run has no value here.
        self._outlook = system.outlook([offer.request for offer in system.offers if offer.limit_share is None])

    @property
    def commands(self) -> Mapping[str, Signal]:
        """What can be commanded, with units, bounds and defaults."""
        return dict(self._simulation.commands)

    @property
    def done(self) -> bool:
        return self._simulation.steps_done == self._simulation.clock.steps

    @property
    def cost(self) -> float:
        """The last step's bill for electricity and fuels, without any demand charge or reward."""
        return float(bill(self._system, {name: rows[..., -1] for name, rows in self._simulation.history.items()}))

    def observe(self) -> Observation:
        """What a controller would be told now."""
        now = self._simulation.clock.time(self._simulation.steps_done)
        return Observation(now, self._simulation.measurements, self._outlook(now))

    def step(self, commands: Mapping[str, ArrayLike]) -> Values:
        """Hold the commands for one step. Returns every signal's value for that step."""
        return self._simulation.step(commands)
