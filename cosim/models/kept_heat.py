"""The heat that a plan leaves in a house's structure, so that a heater can give it a value.

Masonry gives its heat back over days. A plan that counts only the horizon's share sells sunshine that it should keep.
"""

import cvxpy as cp
import numpy as np
from scipy.signal import lfilter

from cosim.inputs.clock import Array
from cosim.master.protocols import Observation, Values
from cosim.models.planning import Horizon, Terms
from cosim.models.zones import ZoneModel, Zones

KEPT_HEAT = "kept_heat_kwh"
"""A shared variable whose last value is that heat."""


class KeptHeat:
    """What the model says the day after the horizon would need less, against a house that thermostats had held at
    its lower bound. It is no more than such a day needs, so it is nothing in mild weather. Update it after `zones`.
    """

    def __init__(self, model: ZoneModel, zones: Zones, horizon: Horizon) -> None:
        self._zones = zones
        self._per_k, self._per_kw = saved_kwh(model, horizon)
        self._usual_kwh, self._day_kwh, kept_kwh = cp.Parameter(), cp.Parameter(), cp.Variable(name="kept_kwh")
        saved = cp.sum(cp.multiply(self._per_k, zones.temperature_c) + cp.multiply(self._per_kw, zones.heat_kw))
        self.terms = Terms(
            [
                kept_kwh <= saved - self._usual_kwh,
                kept_kwh <= self._day_kwh,
                horizon.shared(KEPT_HEAT) == kept_kwh * np.eye(horizon.steps)[-1],
            ]
        )

    def update(self, observation: Observation) -> None:
        off_kw = np.zeros(self._per_k.shape)
        zone_c, heat_kw = self._zones.under_thermostats(off_kw, off_kw, off_kw + np.inf)
        self._usual_kwh.value = (self._per_k * zone_c + self._per_kw * heat_kw).sum()
        self._day_kwh.value = 24 * heat_kw.sum(axis=0).mean()

    def commands(self, observation: Observation, step: int) -> Values:
        return {}


def saved_kwh(model: ZoneModel, horizon: Horizon) -> tuple[Array, Array]:
    """By zone and step of the horizon: the heat that one more kelvin there, and one more kW, save in the next day."""
    day = round(24 / horizon.step_hours)
    per_k, per_kw = np.zeros((2, len(model.own), horizon.steps))
    for zone, (own, heat) in enumerate(zip(model.own, model.heat, strict=True)):
        # For a kelvin that the past adds to each step of the day, the heat that then holds the temperature.
        relief_kwh = horizon.step_hours * lfilter([1], heat, np.ones(day))[::-1]
        for saved, weights in ((per_k, own), (per_kw, heat[1:])):
            for back in range(min(len(weights), horizon.steps)):
                saved[zone, -1 - back] = weights[back:] @ relief_kwh[: len(weights) - back]
    return per_k, per_kw
