"""What a device adds to the controller's problem.

Equations are linear, parameterised (DPP), and have time as their last axis. Column t of a flow is what acts
during step t of the horizon, and column t of a state is its value at the end of that step.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Protocol

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cosim.inputs.clock import Array
from cosim.inputs.requests import Request
from cosim.master.protocols import Observation

ELECTRICITY = "electricity_kwh"
WATER = "water_kw"
EMITTED = "emitted_kw"
"""The heat that devices give to the rooms of a house: a balance in the plan, and a signal in the simulation."""


@dataclass(frozen=True)
class Horizon:
    """`risk` is the probability with which a zone may leave its band in a step, or None to trust the forecast."""

    steps: int
    step_hours: float
    risk: float | None = None
    _shared: dict[str, cp.Variable] = field(default_factory=dict, compare=False, repr=False)

    def shared(self, name: str) -> cp.Variable:
        """One value a step. All parts that ask for this name get the same variable, and one of them defines it."""
        return self._shared.setdefault(name, cp.Variable(self.steps, name=name))

    def wants(self, name: str) -> bool:
        """Whether a part has asked for this shared variable. Devices' parts are built before the building's."""
        return name in self._shared

    def ahead(self, observation: Observation, name: str) -> Array:
        """The forecast of a series over this horizon."""
        return observation.outlook.series[name][..., : self.steps]

    def span(self, observation: Observation, request: Request) -> tuple[int, int]:
        """The steps [first, last) that a request covers, counted from now."""
        step = timedelta(hours=self.step_hours)
        return round((request.start - observation.time) / step), round((request.end - observation.time) / step)

    def mean_price(self, observation: Observation) -> float:
        """What turns a weight in kWh into money. It is above zero even where electricity is free."""
        return max(float(np.abs(self.ahead(observation, "price")).mean()), 1e-3)

    def terminal_price(self, observation: Observation) -> float:
        """What a kWh of electricity left in a store at the horizon's end is taken to be worth.

        Without a value the plan empties every store, and with too high a one it hoards. A store is refilled
        in cheap hours, so the value is the lower quartile of the horizon's prices.
        """
        return max(float(np.percentile(self.ahead(observation, "price"), 25)), 0.0)


@dataclass(frozen=True)
class Terms:
    """`draws` is what the device takes from each balance, which the problem holds at zero in every step.

    `discomfort` is minimised first and `cost` second. Of each `exclusive` pair, at most one may be positive in
    any step. With `switched` dynamics there are binaries in every step, and the problem goes to a mixed-integer
    solver, with a price on discomfort. Each (weight, variable) of `squares` adds the weighted squares of that
    variable to the cost, which also gives discomfort a price.
    """

    constraints: Sequence[cp.Constraint] = ()
    cost: cp.Expression | float = 0.0
    discomfort: cp.Expression | float = 0.0
    draws: Mapping[str, cp.Expression] = field(default_factory=dict)
    exclusive: Sequence[tuple[cp.Variable, cp.Variable]] = ()
    switched: bool = False
    squares: Sequence[tuple[cp.Parameter, cp.Variable]] = ()


class Part(Protocol):
    """A device as the controller sees it. Its equations are built once, and its parameters set every step."""

    @property
    def terms(self) -> Terms: ...

    def update(self, observation: Observation) -> None:
        """Set the parameters. The variables still hold the last plan, if there was one."""
        ...

    def commands(self, observation: Observation, step: int) -> Mapping[str, ArrayLike]:
        """The commands that carry out `step` of the plan: 0, unless an older plan has to stand in."""
        ...


@dataclass(frozen=True)
class Unplanned:
    """A part with nothing to decide."""

    terms: Terms = Terms()

    def update(self, observation: Observation) -> None:
        pass

    def commands(self, observation: Observation, step: int) -> Mapping[str, ArrayLike]:
        return {}


def lagged(series: cp.Expression, steps: int) -> cp.Expression:
    """Each column replaced by the one `steps` earlier, and by zero where that is before the horizon."""
    size = series.shape[-1]
    return series @ sparse.csc_array(np.eye(size, k=steps)) if steps else series


def before(state: cp.Expression, initial: cp.Expression) -> cp.Expression:
    """A state at the start of each step."""
    first = np.eye(1, state.shape[-1])
    if state.ndim == 1:
        return lagged(state, 1) + initial * first[0]
    return lagged(state, 1) + cp.reshape(initial, (state.shape[0], 1), order="F") @ first


class Reference:
    """A slowly following copy of a planned series, about which a product of two decisions is linearised.

    Taking each new plan whole would make successive plans chase each other.
    """

    _FOLLOW = 0.15

    def __init__(self, planned: cp.Expression) -> None:
        self._planned = planned
        self._values: Array | None = None

    def advance(self, measured: float) -> Array:
        if self._values is None or (plan := self._planned.value) is None:
            self._values = np.full(self._planned.shape, measured)
        else:
            followed = self._values + self._FOLLOW * (plan - self._values)
            self._values = np.append(followed[1:], followed[-1])
        return self._values
