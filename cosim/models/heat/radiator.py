"""A radiator that heats a house's rooms from a store, with a pump that is on or off (Khakimova Eq. 8d)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from pydantic import Field

from cosim.master.protocols import Controller, Decision, Observation
from cosim.models.device import Knob
from cosim.models.heat.attached import Wandering
from cosim.models.heat.loop import Body, Loop
from cosim.models.heat.store import Celsius, HeatStore

# EN 442's rating point, and the usual exponent of a steel panel.
_RATED_K, _EXPONENT = 50.0, 1.3


class Radiator(Loop):
    heats_rooms: ClassVar[bool] = True
    supplies: ClassVar[bool] = False
    surroundings: ClassVar[str] = "room_c"

    kind: Literal["radiator"] = "radiator"
    rated_kw: float = Field(2.5, gt=0, le=1e4)
    """What it gives at 50 K above the rooms."""
    capacity_kj_k: float = Field(60.0, gt=0, le=1e7)
    """The heat capacity of its steel and fluid."""
    pumped_w_k: float = Field(80.0, gt=0, le=1e6)
    """The heat that it takes from the store for each kelvin of difference, with the pump on."""
    idle_w_k: float = Field(4.0, ge=0, le=1e6)
    """The same with the pump off, by natural circulation."""
    min_c: Celsius = 5.0
    """A soft bound on its outlet, for MPC."""
    max_c: Celsius = 60.0
    """A soft bound on its outlet, for MPC."""

    @property
    def rule_knobs(self) -> Mapping[str, Knob]:
        return {"offset_k": Knob(0.5, 0.4, -2, 4), "preheat_hours": Knob(0.7, 0.7, 0, 12)}

    def exchange(self, above_air_k: float, sun_w_m2: float) -> tuple[float, float]:
        return 0.0, self.rated_kw / _RATED_K * (abs(above_air_k) / _RATED_K) ** (_EXPONENT - 1)

    def branch(self, name: str, store: HeatStore) -> Body:
        return Body(name, self)

    def rule_controller(self, name: str, knobs: Mapping[str, float], step_hours: float) -> Controller:
        return _Thermostat(name, knobs["offset_k"], 1 + round(knobs["preheat_hours"] / step_hours))

    def experiment_controller(self, name: str, step_hours: float, seed: int) -> Controller:
        return _Experiment(name, Wandering(name, step_hours, seed))


@dataclass(frozen=True)
class _Thermostat:
    """The pump runs for a step if the rooms are below the band's lower edge, now or soon, plus the offset."""

    name: str
    offset_k: float
    steps_ahead: int

    def decide(self, observation: Observation) -> Decision:
        wanted_c = observation.outlook.series["comfort_min"][:, : self.steps_ahead].max() + self.offset_k
        return Decision({f"{self.name}_pump": observation["room_c"] < wanted_c})


@dataclass(frozen=True)
class _Experiment:
    name: str
    wandering: Wandering

    def decide(self, observation: Observation) -> Decision:
        wanted_c = observation.outlook.series["comfort_min"][:, 0].max() + self.wandering.between(-2, 4)
        # Without the flips, heat would be a fixed function of temperature, and the two could not be told apart.
        flipped = self.wandering.random.random() < 0.15
        return Decision({f"{self.name}_pump": (observation["room_c"] < wanted_c) != flipped})
