"""The controllers that MPC is compared with. They leave the battery to the inverter's own rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cosim.inputs.clock import Array
from cosim.master.protocols import Decision, Observation
from cosim.models.heat_pump import plant_commands

Season = Literal["heating", "cooling"]

LONGEST_PREHEAT_HOURS = 12.0
# The outdoor temperature at which the water is at `water_c` under outdoor reset.
RESET_PIVOT_C: Mapping[Season, float] = {"heating": 0.0, "cooling": 28.0}


@dataclass(frozen=True)
class Settings:
    """`offset_k` moves the set-point into the comfort band. `reset` is kelvin of water for each kelvin outdoors."""

    preheat_hours: float
    offset_k: float
    water_c: float
    reset: float = 0.0


UNTUNED: Mapping[Season, Settings] = {
    "heating": Settings(preheat_hours=3.0, offset_k=0.0, water_c=38.0, reset=0.4),
    "cooling": Settings(preheat_hours=2.0, offset_k=0.0, water_c=12.0, reset=0.2),
}


def season_of(observation: Observation) -> Season:
    return "cooling" if observation.outlook.series["cooling_season"][0] else "heating"


def _demand(
    observation: Observation, settings: Mapping[Season, Settings], step_hours: float
) -> tuple[Season, Array, float]:
    """How far each zone is from its set-point, positive when it wants the coil, and the water's set-point."""
    season = season_of(observation)
    chosen = settings[season]
    ahead = 1 + round(chosen.preheat_hours / step_hours)
    series, temperature = observation.outlook.series, observation["zone_temperature"]
    if season == "cooling":
        error_k = temperature - series["comfort_max"][:, :ahead].min(axis=1)
    else:
        error_k = series["comfort_min"][:, :ahead].max(axis=1) - temperature
    water_c = chosen.water_c + chosen.reset * (RESET_PIVOT_C[season] - float(observation["outdoor_c"]))
    return season, error_k + chosen.offset_k, water_c


class Thermostat:
    """Bianchini's benchmark: each fan fully on or off, with 0.5 K of hysteresis, and preheating or precooling."""

    _HYSTERESIS_K = 0.5

    def __init__(self, settings: Mapping[Season, Settings], step_hours: float) -> None:
        self._settings, self._step_hours = settings, step_hours

    def decide(self, observation: Observation) -> Decision:
        season, error_k, water_c = _demand(observation, self._settings, self._step_hours)
        was_on = observation["air_flow"] > 0.5
        on = np.where(np.abs(error_k) > self._HYSTERESIS_K / 2, error_k > 0, was_on)
        return plant_commands(season == "cooling", on.astype(float), water_c)


class Pi:
    """A PI loop on each fan, with preheating or precooling, and water that follows the outdoor temperature."""

    _GAIN_PER_K = 0.8
    _INTEGRAL_HOURS = 0.4

    def __init__(self, settings: Mapping[Season, Settings], step_hours: float) -> None:
        self._settings, self._step_hours = settings, step_hours
        self._integral: Array | float = 0.0

    def decide(self, observation: Observation) -> Decision:
        season, error_k, water_c = _demand(observation, self._settings, self._step_hours)
        proportional = self._GAIN_PER_K * error_k
        integral = self._integral + proportional * self._step_hours / self._INTEGRAL_HOURS
        # Against wind-up: the integral never holds more than it takes to saturate the fan.
        self._integral = np.clip(integral, 0, np.clip(1 - proportional, 0, 1))
        return plant_commands(season == "cooling", np.clip(proportional + self._integral, 0, 1), water_c)


class Native:
    """Commands nothing, which leaves a user's building to its own control."""

    def decide(self, observation: Observation) -> Decision:
        return Decision()
