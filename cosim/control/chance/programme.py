"""The chance-constrained programme (Ioli Eq. 5) under the policies of Eq. 8 to 10, on given scenarios."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from cosim.control.chance.minimax import Affine, Limit, Minimax
from cosim.control.chance.plant import Plant
from cosim.control.chance.policy import Policy, features, straight, sums
from cosim.inputs.clock import Array
from cosim.master.protocols import Values

Compensation = Literal["none", "partial", "full"]

# The worst cost leaves most of a policy open. The mean cost of other scenarios comes second, and small gains third.
TIE_BREAK, GAIN_RIDGE, _LEVEL_RIDGE = 0.05, 1e-4, 1e-8
# Where the limits cannot all be kept, a zone's load gives way first, since nothing worse happens than that it floats.
_COOLING_PENALTY, _PLANT_PENALTY, _COMFORT_PENALTY = 10.0, 1e3, 1e4
_LEAST_SPREAD = 1e-6


class Programme:
    """The variables are the set-point's coefficients, those of the charging, and h.

    Loads are shares of the chiller's capacity, and features are scaled to unit spread over `reference`. Neither that
    nor the objective depends on the design scenarios, as Theorem 1 demands.
    """

    def __init__(self, plant: Plant, compensation: Compensation, reference: Sequence[Values], margin: float) -> None:
        self._plant, self._margin = plant, margin
        (self._zones, self._steps), hours = plant.min_c.shape, plant.cooling.step_hours
        self._hours, self._per_hour = round(self._steps * hours), round(1 / hours)
        self._counts = {"none": (1, 0), "partial": (2, 0), "full": (2, 3)}[compensation]
        self._store = plant.store if compensation == "full" else None
        self._start_c = plant.past["zone_temperature"][:, -1]
        summed = self._sums(reference)
        self._usual = summed.mean(axis=0)
        by_hour = features(summed, self._usual).reshape(len(summed), 3, self._hours, -1)
        self._at_start, self._within = (
            np.divide(1, spread, out=np.zeros_like(spread), where=spread > _LEAST_SPREAD)
            for spread in (np.sqrt(np.mean(part**2, axis=(0, 3))) for part in (by_hour[..., :1], by_hour))
        )
        # A gain on a feature that cannot differ, such as the sun's sum in the first night, is no variable.
        setpoint_scales = np.repeat(self._at_start[: self._counts[0], None], self._zones, axis=1)
        self.variables = 1 + np.count_nonzero(setpoint_scales) + np.count_nonzero(self._within[: self._counts[1]])
        self._first_charging = setpoint_scales.size
        self._size = self._first_charging + self._counts[1] * self._hours
        lines = straight(self._hours, self._steps)
        self._lines, self._from_start = np.kron(np.eye(self._zones), lines[:, 1:]), lines[:, 0]
        self._middle_c = float(np.median(plant.min_c + plant.max_c)) / 2
        # Negative prices would make the cost concave.
        price = np.maximum(plant.price, 0) + 1e-9
        self._price = price / (price.sum() * plant.chiller.curve(0.4))
        self.cost_unit = float(price.sum() * hours * plant.chiller.electricity_kw(0.4 * plant.chiller.capacity_kw))
        self._reference = self._quantities(reference)["load"]

    def on(self, scenarios: Sequence[Values]) -> Minimax:
        plant, margin, store, of = self._plant, self._margin, self._store, self._quantities(scenarios)
        low_c, high_c = self._hourly_band()
        limits = [
            Limit(of["hourly_c"], -1, low_c.ravel(), _COMFORT_PENALTY),
            Limit(of["hourly_c"], 1, high_c.ravel(), _COMFORT_PENALTY),
            Limit(of["cooling"], -1, margin / self._zones, _COOLING_PENALTY),
            Limit(of["load"], 1, 1 - margin, _PLANT_PENALTY),
        ]
        if store:
            most = (1 - margin) * store.power_kw / plant.chiller.capacity_kw
            # The store starts empty, so it can only build its margin up.
            least = np.minimum(margin, plant.filling.sum(axis=1) * store.power_kw / store.capacity_kwh / 10)
            limits += [
                Limit(of["load"], -1, margin, _COOLING_PENALTY),
                Limit(of["charging"], -1, -most, _PLANT_PENALTY),
                Limit(of["charging"], 1, most, _PLANT_PENALTY),
                Limit(of["level"], -1, least, _PLANT_PENALTY),
                Limit(of["level"], 1, 1 - margin, _PLANT_PENALTY),
            ]
        ridge = np.full(self._size + 1, GAIN_RIDGE)
        ridge[: self._zones * self._hours] = ridge[self._first_charging :][: self._hours] = _LEVEL_RIDGE
        ridge[-1] = 0
        return Minimax(of["load"], self._price, plant.chiller.curve, limits, self._reference, TIE_BREAK, ridge)

    def policy(self, x: Array) -> Policy:
        (ours, stores), plant = self._counts, self._plant
        setpoint = x[: self._first_charging].reshape(ours, self._zones, -1) * self._at_start[:ours, None]
        setpoint[0] += self._middle_c
        charging = x[self._first_charging : -1].reshape(stores, self._hours) * self._within[:stores]
        return Policy(
            weather_kw=plant.cooling.weather_kw,
            usual=self._usual,
            start_c=self._start_c,
            setpoint=setpoint,
            store=plant.store_name if self._store else None,
            charging=charging * self._charging_kw if stores else np.zeros((1, self._hours)),
        )

    @property
    def _charging_kw(self) -> float:
        """A unit of the store's variables: about what a kelvin's change of set-point takes."""
        return self._plant.chiller.capacity_kw / 10

    def _sums(self, scenarios: Sequence[Values]) -> Array:
        return np.array([sums(scenario, self._plant.cooling.weather_kw, self._steps) for scenario in scenarios])

    def _hourly_band(self) -> tuple[Array, Array]:
        """For each hour's end, the tightest bounds among the steps that its set-point reaches."""
        reaches, plant = self._lines > 0, self._plant
        low_c = np.where(reaches, plant.min_c.reshape(-1, 1), -np.inf).max(axis=0)
        return low_c, np.where(reaches, plant.max_c.reshape(-1, 1), np.inf).min(axis=0)

    def _quantities(self, scenarios: Sequence[Values]) -> dict[str, Affine]:
        plant, count, (ours, stores) = self._plant, len(scenarios), self._counts
        capacity_kw, known = plant.chiller.capacity_kw, features(self._sums(scenarios), self._usual)
        setpoints, chargings = slice(self._first_charging), slice(self._first_charging, self._size)
        at_start = np.tile(known[:, :ours, :: self._per_hour] * self._at_start[:ours], self._zones)

        def through(matrix: Array) -> Array:
            """Eq. 8, and then `matrix` on the hourly set-points."""
            return np.asarray(matrix[:, None] * at_start[:, None]).reshape(count, len(matrix), -1)

        hourly = self._zones * self._hours
        idle_c = self._middle_c + np.outer(self._start_c - self._middle_c, self._from_start)
        idle_kw = plant.free_kw(scenarios).reshape(count, -1) + plant.response @ idle_c.ravel()
        cooling = Affine(through(plant.response @ self._lines / capacity_kw), idle_kw / capacity_kw, setpoints)  # Eq. 2
        load = [cooling.matrix.reshape(count, self._zones, self._steps, -1).sum(axis=1)]
        of = {"hourly_c": Affine(through(np.eye(hourly)), np.full((count, hourly), self._middle_c), setpoints)}
        if self._store:
            held = np.repeat(np.eye(self._hours), self._per_hour, axis=0)
            by_feature = known[:, :stores].transpose(0, 2, 1)[..., None] * held[:, None] * self._within[:stores]
            charging_kw = self._charging_kw * by_feature.reshape(count, self._steps, -1)  # Eq. 9
            nothing = np.zeros((count, self._steps))
            of["charging"] = Affine(charging_kw / capacity_kw, nothing, chargings)
            of["level"] = Affine(plant.filling @ charging_kw / self._store.capacity_kwh, nothing, chargings)
            load.append(of["charging"].matrix)
        idle = cooling.offset.reshape(count, self._zones, -1).sum(axis=1)
        return of | {"cooling": cooling, "load": Affine(np.concatenate(load, axis=-1), idle, slice(self._size))}
