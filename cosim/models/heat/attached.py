"""What a heat store asks of a device that is attached to it. The store simulates, fits and plans them together."""

import zlib
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import cvxpy as cp
import numpy as np
from pydantic import PrivateAttr

from cosim.errors import InputError
from cosim.master.playback import Playback
from cosim.master.protocols import Decision, Observation, Signal, Simulator, Values
from cosim.models.device import Device, Role, Site
from cosim.models.planning import Horizon, Part, Unplanned
from cosim.models.switched import Interval

if TYPE_CHECKING:
    from cosim.models.heat.store import HeatStore


class Branch(Protocol):
    """Its physics. The keys of its results, after its name, are its output signals."""

    @property
    def inputs(self) -> tuple[Signal, ...]: ...

    @property
    def flows(self) -> tuple[str, ...]:
        """The keys of `advance`. `heat_kw` and `pump_heat_kw` enter the store, and `kw` is electricity."""

    @property
    def kw_per_k(self) -> float:
        """The most that its heat can change with the store's temperature, which limits the length of a sub-step."""

    def start(self, store_c: float) -> None: ...

    def advance(self, given: Mapping[str, float], store_c: float, hours: float) -> tuple[float, ...]:
        """The means over one sub-step."""
        ...

    def state(self) -> Mapping[str, float]: ...


@dataclass(frozen=True)
class Planned:
    """Temperatures in the plan: the store's at the start and the end of each step, and the rooms' at the start."""

    horizon: Horizon
    start_c: cp.Expression
    end_c: cp.Expression
    room_c: cp.Expression


@dataclass(frozen=True)
class Reach:
    """What the store and the rooms can be at when a step starts, and how far the store moved in the one before."""

    step: int
    store_c: Interval
    moved_k: Interval
    room_c: Interval


class Leg(Part, Protocol):
    """Its equations."""

    @property
    def heat_kw(self) -> cp.Expression:
        """Into the store."""

    def reach(self, reach: Reach) -> Interval:
        """After `update`, for each step in turn: set its own bounds, and give those of `heat_kw`."""
        ...


class Attached(Device):
    role: ClassVar[Role] = "load"
    supplies: ClassVar[bool] = True
    """Whether it is there to give the store heat, or to take it."""

    store: str
    """The name of the heat store that it is attached to."""

    _store: "HeatStore | None" = PrivateAttr(None)

    def joined(self, name: str, devices: Mapping[str, Device], call: Callable[..., Any]) -> Self:
        from cosim.models.heat.store import HeatStore

        stores = {other: device for other, device in devices.items() if isinstance(device, HeatStore)}
        if self.store not in stores:
            there = f"There are {', '.join(stores)}" if stores else "Add a device of kind 'water_tank' or 'pcm_store'"
            raise InputError(f"devices.{name}.store: there is no heat store {self.store!r}. {there}.")
        joined = self.model_copy()
        joined._store = stores[self.store]
        return joined

    @abstractmethod
    def branch(self, name: str, store: "HeatStore") -> Branch: ...

    def fit_leg(self, name: str, rows: Values) -> Any:
        return None

    @abstractmethod
    def leg(self, name: str, fitted: Any, planned: Planned) -> Leg: ...

    def simulator(self, name: str, site: Site) -> Simulator:
        return Playback((), {})

    def part(self, name: str, fitted: Any, horizon: Horizon) -> Part:
        return Unplanned()


@dataclass(frozen=True)
class Fixed:
    """The settings of a control loop that is part of the device, and acts within the step."""

    commands: Mapping[str, float]

    def decide(self, observation: Observation) -> Decision:
        return Decision(self.commands)


def times(factor: float, value: Any) -> Any:
    """CVXPY fails to compile a product of a product with an exact zero, so a negligible factor stands in for that."""
    return value * (factor or 1e-15)


class Wandering:
    """For experiments: random levels, each held for about three hours. Each device has a stream of its own."""

    _HOLD_HOURS = 3.0

    def __init__(self, name: str, step_hours: float, seed: int) -> None:
        self.random = np.random.default_rng([seed, zlib.crc32(name.encode())])
        self._chance, self._share = step_hours / self._HOLD_HOURS, 0.5

    def between(self, low: float, high: float) -> float:
        if self.random.random() < self._chance:
            self._share = self.random.random()
        return low + self._share * (high - low)
