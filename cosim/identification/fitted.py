"""The identified model, as it is stored in `model.json`."""

from typing import Literal

from pydantic import Field, JsonValue

from cosim.identification.arx import Candidate
from cosim.identification.cooling import CoolingValidation
from cosim.models.base import Parameters, Table
from cosim.models.chilled_loop import ChilledLoopModel
from cosim.models.cooling import CoolingModel
from cosim.models.fan_coils import CoilModel
from cosim.models.heat_pump import HeatPumpModel
from cosim.models.hvac_energy import HvacModel
from cosim.models.tank import TankModel
from cosim.models.zones import ZoneModel

Mode = Literal["heating", "cooling", "heating and cooling"]


class Validation(Parameters):
    """From days that neither the fit nor the choice of order has seen. FIT is in %, by "1h", "6h" and "12h"."""

    start: str
    zone_fit: dict[str, Table]
    water_fit: dict[str, float] = Field(default_factory=dict)
    """Of the tank when heating, and of the return water when cooling."""
    energy_fit: dict[str, float] = Field(default_factory=dict)
    """Of each fuel's hourly use, given the zones' heat."""
    sample_zone: str
    sample_measured_c: Table
    sample_predicted_c: Table
    """Six hours ahead."""


class DeviceFit(Parameters):
    devices: dict[str, JsonValue]


class ZoneFit(DeviceFit):
    """What is fitted in the same way for every building whose temperatures are predicted."""

    zones: ZoneModel
    chosen: Candidate
    candidates: tuple[Candidate, ...]
    """Empty if the zones' models came from a file."""
    validation: Validation


class SeasonModel(ZoneFit):
    coils: CoilModel
    heat_pump: HeatPumpModel
    water: TankModel | ChilledLoopModel


class SetpointModel(ZoneFit):
    hvac: HvacModel
    response: Table
    """The kelvin that each zone moved for each kelvin that it was asked to."""
    responds: tuple[bool, ...]


class CoolingFit(DeviceFit):
    """For a building whose cooling is predicted from its temperatures."""

    cooling: CoolingModel
    validation: CoolingValidation


Plan = SeasonModel | SetpointModel | ZoneFit | CoolingFit | DeviceFit


class FittedModel(Parameters):
    format: Literal[1] = 1
    step_seconds: int
    zone_names: tuple[str, ...]
    seasons: dict[Mode, Plan]
