"""Several controllers as one."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from cosim.master.protocols import Controller, Decision, Observation


class Together:
    """Each gives its own commands. Where two give the same one, the later wins."""

    def __init__(self, controllers: Iterable[Controller | None]) -> None:
        self._controllers = [controller for controller in controllers if controller is not None]

    def decide(self, observation: Observation) -> Decision:
        commands: dict[str, ArrayLike] = {}
        for controller in self._controllers:
            commands |= controller.decide(observation).commands
        return Decision(commands)
