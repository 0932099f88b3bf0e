"""What a study asks of a device that stands outside EnergyPlus."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, Self

from cosim.inputs.clock import Clock
from cosim.inputs.weather import Weather
from cosim.master.protocols import Controller, Simulator, Values
from cosim.models.base import Parameters
from cosim.models.planning import Horizon, Part

Role = Literal["load", "source", "store", "passive"]


@dataclass(frozen=True)
class Site:
    weather: Weather
    clock: Clock
    lead_in_steps: int = 0
    """The first steps of `clock`, which come before the scored days."""


class Knob(NamedTuple):
    """A setting of a baseline, with where the search for its best value starts and how far it may go."""

    guess: float
    first_move: float
    lowest: float
    highest: float


class Device(Parameters):
    """Its fields are its keys in the study file, and `name` below is its table's name there.

    The role says which signals tie its simulator to the inverter, all in kWh a step:

    - a load gives `{name}_kwh`;
    - a source gives `{name}_available_kwh`, which controllers may cap with `{name}_limit_kw`;
    - a store gives `{name}_room_kwh` and `{name}_reserve_kwh`, the most that it can take and give in the next
      step, and takes `{name}_flow_kwh`, positive when charging. Controllers command `{name}_kw`. It may give
      `{name}_backup_kwh`, the most that it can give when a limit of the grid is in danger;
    - a passive one has no tie to it.

    One that `heats_rooms` in a house gives `{name}_emitted_kw`, and may take their mean temperature, `room_c`.
    """

    role: ClassVar[Role]
    heats_rooms: ClassVar[bool] = False
    sheds: ClassVar[bool] = False
    """Whether this load gives way to the grid's limits, by drawing no more than the `{name}_allowed_kwh` it takes."""
    step_order: ClassVar[int] = 10
    """Simulators step from low to high, with the building at 0. The inverter and then the stores come last."""

    kind: str

    @property
    def most_kw(self) -> float:
        """The most electricity that it can draw."""
        return 0.0

    @property
    def least_share(self) -> float:
        """Of what a source has available, the least that it can give without being switched off."""
        return 0.0

    @property
    def files_digest(self) -> str:
        """Of the content of the files that `joined` has read."""
        return ""

    @property
    def rule_knobs(self) -> Mapping[str, Knob]:
        """The settings of its rule."""
        return {}

    def joined(self, name: str, devices: Mapping[str, "Device"], call: Callable[..., Any]) -> Self:
        """Itself, knowing the study's other devices, and with any file read by `call(reader, *arguments)`."""
        return self

    @abstractmethod
    def simulator(self, name: str, site: Site) -> Simulator: ...

    @abstractmethod
    def part(self, name: str, fitted: Any, horizon: Horizon) -> Part:
        """Its equations for the controller. `fitted` is what `fit` returned."""

    def switchgear(self, name: str, inverter: Simulator, meters: Sequence[str]) -> Simulator:
        """The inverter, or switchgear around it with the same signals. `meters` are the loads that it balances."""
        return inverter

    def rule_controller(self, name: str, knobs: Mapping[str, float], step_hours: float) -> Controller | None:
        """Its ordinary control: in the lead-in, under every baseline, and when the MPC has no plan."""
        return None

    def experiment_controller(self, name: str, step_hours: float, seed: int) -> Controller | None:
        """Its control in the experiment, where that is not its rule."""
        return None

    def series(self, name: str, site: Site) -> Values:
        """Series that are measured and forecast for it. Names that end in `_w_m2` get irradiance errors."""
        return {}

    def fit(self, name: str, rows: Values) -> Any:
        """What the controller needs to learn from the experiment, as plain JSON data."""
        return None

    def restoring_kwh(self, name: str, rows: Values) -> float:
        """The electricity that would take it from its state in the last row back to that in the first."""
        return 0.0

    def summary_figures(self, name: str, rows: Values, step_hours: float) -> Mapping[str, float]:
        """For `summary.json`, with keys that begin with `name`. The first row is the state before the run.

        `{name}_unmet_percent` counts like discomfort when a baseline is tuned.
        """
        return {}
