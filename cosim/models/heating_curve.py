"""A supply temperature without a plan: the ordinary heating curve with a thermostat, and the experiment's."""

from collections.abc import Mapping

import numpy as np

from cosim.master.protocols import Decision, Observation
from cosim.models.device import Knob

# The search starts with no setback to speak of. From a short preheat it stalls there, at a dearer optimum.
KNOBS = {
    "slope": Knob(0.05, 0.05, 0, 2),
    "offset_k": Knob(0.5, 0.2, -3, 3),
    "preheat_hours": Knob(12, 3, 0, 12),
}
_THERMOSTAT_K_PER_K = 6.0


class HeatingCurve:
    """The supply rises by `slope` for each kelvin that it is colder outdoors than the set-point, and a
    proportional room thermostat corrects it. The set-point is `offset_k` above the highest lower bound of comfort
    that is forecast within `preheat_hours`.
    """

    def __init__(self, command: str, idle_c: float, knobs: Mapping[str, float], step_hours: float) -> None:
        self._command, self._idle_c, self._knobs, self._step_hours = command, idle_c, knobs, step_hours

    def decide(self, observation: Observation) -> Decision:
        highest_c = np.maximum.accumulate(observation.outlook.series["comfort_min"].mean(axis=0))
        # Between whole steps too, so that the tuning sees a slope.
        wanted_c = np.interp(self._knobs["preheat_hours"] / self._step_hours, np.arange(len(highest_c)), highest_c)
        lift_k = _lift_k(observation, wanted_c + self._knobs["offset_k"], self._knobs["slope"], _THERMOSTAT_K_PER_K)
        return Decision({self._command: self._idle_c + lift_k})


class RandomSupply:
    """The room chases random set-points about its highest lower bound, with a dither on the supply."""

    _SETPOINTS_K, _HOLD_HOURS, _DITHER_K, _SLOPE, _K_PER_K = (-3.0, 2.0), (2.0, 10.0), 2.0, 0.25, 3.0

    def __init__(self, command: str, idle_c: float, step_hours: float, seed: int) -> None:
        self._command, self._idle_c, self._step_hours = command, idle_c, step_hours
        self._random, self._hours_left, self._offset_k = np.random.default_rng(seed), 0.0, 0.0

    def decide(self, observation: Observation) -> Decision:
        self._hours_left -= self._step_hours
        if self._hours_left <= 0:
            self._offset_k = self._random.uniform(*self._SETPOINTS_K)
            self._hours_left = self._random.uniform(*self._HOLD_HOURS)
        wanted_c = observation.history["comfort_min"].max() + self._offset_k
        lift_k = _lift_k(observation, wanted_c, self._SLOPE, self._K_PER_K)
        return Decision({self._command: self._idle_c + lift_k + self._random.normal(0, self._DITHER_K)})


def _lift_k(observation: Observation, wanted_c: float, slope: float, k_per_k: float) -> float:
    return float(slope * (wanted_c - observation["outdoor_c"]) + k_per_k * (wanted_c - observation["room_c"]))
