"""The identified model, as it is stored in `model.json`."""

from typing import Literal

from pydantic import JsonValue

from cosim.identification.arx import Candidate
from cosim.models.base import Parameters, Table
from cosim.models.chilled_loop import ChilledLoopModel
from cosim.models.fan_coils import CoilModel
from cosim.models.heat_pump import HeatPumpModel
from cosim.models.tank import TankModel
from cosim.models.zones import ZoneModel


class Validation(Parameters):
    """From days that neither the fit nor the choice of order has seen. FIT is in %, by "1h", "6h" and "12h"."""

    start: str
    zone_fit: dict[str, Table]
    water_fit: dict[str, float]
    """Of the tank when heating, and of the return water when cooling."""
    sample_zone: str
    sample_measured_c: Table
    sample_predicted_c: Table
    """Six hours ahead."""


class SeasonModel(Parameters):
    zones: ZoneModel
    coils: CoilModel
    heat_pump: HeatPumpModel
    water: TankModel | ChilledLoopModel
    devices: dict[str, JsonValue]
    chosen: Candidate
    candidates: tuple[Candidate, ...]
    validation: Validation


class FittedModel(Parameters):
    format: Literal[1] = 1
    step_seconds: int
    zone_names: tuple[str, ...]
    seasons: dict[Literal["heating", "cooling"], SeasonModel]
