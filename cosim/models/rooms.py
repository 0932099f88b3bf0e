"""The rooms of a house, which share the heat that its devices emit."""

import cvxpy as cp

from cosim.master.protocols import Observation, Values
from cosim.models.planning import EMITTED, Horizon, Terms
from cosim.models.zones import ZoneModel, Zones


class Rooms:
    """They are of one size, and get equal shares. The shared variable `room_c` is their mean temperature."""

    def __init__(self, model: ZoneModel, horizon: Horizon) -> None:
        count, emitted_kw = len(model.own), horizon.shared(EMITTED)
        self.zones = zones = Zones(model, horizon, heat_kw=cp.vstack([emitted_kw / count] * count))
        mean = horizon.shared("room_c") == cp.sum(zones.temperature_c, axis=0) / count
        self.terms = Terms([*zones.terms.constraints, mean], 0.0, zones.terms.discomfort, {EMITTED: emitted_kw})

    def update(self, observation: Observation) -> None:
        self.zones.update(observation)

    def commands(self, observation: Observation, step: int) -> Values:
        return {}
