"""What a study asks of a device that stands outside EnergyPlus."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from cosim.inputs.clock import Clock
from cosim.inputs.weather import Weather
from cosim.master.protocols import Simulator, Values
from cosim.models.base import Parameters
from cosim.models.planning import Horizon, Part

Role = Literal["load", "source", "store"]


@dataclass(frozen=True)
class Site:
    weather: Weather
    clock: Clock


class Device(Parameters):
    """Its fields are its keys in the study file, and `name` below is its table's name there.

    The role says which signals tie its simulator to the inverter, all in kWh a step:

    - a load gives `{name}_kwh`;
    - a source gives `{name}_available_kwh`, which controllers may cap with `{name}_limit_kw`;
    - a store gives `{name}_room_kwh` and `{name}_reserve_kwh`, the most that it can take and give in the next
      step, and takes `{name}_flow_kwh`, positive when charging. Controllers command `{name}_kw`.
    """

    role: ClassVar[Role]

    kind: str

    @property
    def most_kw(self) -> float:
        """The most electricity that it can draw."""
        return 0.0

    @abstractmethod
    def simulator(self, name: str, site: Site) -> Simulator: ...

    @abstractmethod
    def part(self, name: str, fitted: Any, horizon: Horizon) -> Part:
        """Its equations for the controller. `fitted` is what `fit` returned."""

    def series(self, name: str, site: Site) -> Values:
        """Series that are measured and forecast for it. Names that end in `_w_m2` get irradiance errors."""
        return {}

    def fit(self, name: str, rows: Values) -> Any:
        """What the controller needs to learn from the experiment, as plain JSON data."""
        return None

    def restoring_kwh(self, name: str, rows: Values) -> float:
        """The electricity that would take it from its state in the last row back to that in the first."""
        return 0.0
