"""The experiment: every zone chases its own random set-points, while the water temperature wanders."""

import numpy as np

from cosim.inputs.clock import Array
from cosim.master.protocols import Decision, Observation
from cosim.models.heat_pump import plant_commands

_GAIN_PER_K = 0.6
_DITHER = 0.15
_HOLD_HOURS = 1.0, 8.0
_WATER_HOLD_HOURS = 0.5, 4.0


class Excitation:
    def __init__(self, zones: int, cooling: bool, step_hours: float, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._cooling = cooling
        self._rooms = _Holds(self._random, zones, (22.0, 28.0) if cooling else (15.0, 23.0), _HOLD_HOURS, step_hours)
        self._water = _Holds(self._random, 1, (7.0, 19.0) if cooling else (27.0, 50.0), _WATER_HOLD_HOURS, step_hours)

    def decide(self, observation: Observation) -> Decision:
        error_k = self._rooms.advance() - observation["zone_temperature"]
        wanted = _GAIN_PER_K * (-error_k if self._cooling else error_k)
        # Without dither, heat would be a fixed function of temperature, and the two could not be told apart.
        air_flow = wanted + self._random.normal(0, _DITHER, len(wanted))
        return plant_commands(self._cooling, air_flow, self._water.advance()[0])


class _Holds:
    """Random levels, each held for a random time."""

    def __init__(
        self,
        random: np.random.Generator,
        count: int,
        levels: tuple[float, float],
        hours: tuple[float, float],
        step_hours: float,
    ) -> None:
        self._random, self._levels, self._hours, self._step_hours = random, levels, hours, step_hours
        self._level, self._hours_left = np.zeros(count), np.zeros(count)

    def advance(self) -> Array:
        self._hours_left -= self._step_hours
        due = self._hours_left <= 0
        self._level[due] = self._random.uniform(*self._levels, due.sum())
        self._hours_left[due] = self._random.uniform(*self._hours, due.sum())
        return self._level
