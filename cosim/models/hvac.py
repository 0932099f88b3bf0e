"""A building's own HVAC, commanded through its zones' set-points.

The plan is measured against what the building's thermostats would do if they were left alone. A zone is commanded
only while the plan heats or cools it ahead of need, so its own control keeps the band whatever the model gets wrong.
"""

import cvxpy as cp
import numpy as np

from cosim.inputs.clock import Array
from cosim.master.protocols import Observation, Values
from cosim.models.hvac_energy import Conditions, HvacModel
from cosim.models.planning import ELECTRICITY, Horizon, Terms
from cosim.models.zones import ZoneModel, Zones

_KNOWN = "comfort_min", "comfort_max", "outdoor_c", "sun_w_m2", "gains_kw"
# The models are rough, so heat beyond the thermostats' own must pay with room to spare. It is surcharged by a share
# of its own price, and by a share of the mean price for when it looks free.
_SURCHARGE, _LEAST_SURCHARGE = 0.05, 0.01
_TIE_BREAK_PER_KW = 1e-6
_NOTHING_K = 0.02
_DEAD_BAND_K = 0.5


class Hvac:
    """With `comfort_first`, it heats and cools early enough to keep the band. Otherwise it keeps every zone, in
    every step, as close to the band as the thermostats would."""

    def __init__(self, model: HvacModel, zones: ZoneModel, horizon: Horizon, comfort_first: bool) -> None:
        self._model, self._horizon, self._comfort_first = model, horizon, comfort_first
        self._commanded = np.array(model.commanded)[:, None]
        shape, steps, weights = (len(zones.own), horizon.steps), horizon.steps, model.operation.multipliers
        # Heating and then cooling, each as the part that the thermostats would ask for, and the part beyond.
        usual, extra = ([cp.Variable(shape, name=f"{kind}_{side}_kw") for side in "hc"] for kind in ("usual", "extra"))
        self._usual_kw, self._extra_kw = ([cp.Parameter(shape) for _ in "hc"] for _ in range(2))
        self._passive_kw = cp.Parameter(shape)
        self._heating_kw, self._cooling_kw = usual[0] + extra[0], usual[1] + extra[1]
        self._zones = Zones(zones, horizon, self._passive_kw + self._heating_kw - self._cooling_kw)
        totals = [cp.Variable(steps, name=name) for name in ("heating_kw", "cooling_kw", "mean_c")]
        steep = [cp.Variable(steps, name=f"steep_{side}_kw") for side in "hc"]
        self._electric_rates, self._fuel_costs = ([cp.Parameter(steps) for _ in range(5)] for _ in range(2))
        self._electric_base, self._surcharge = cp.Parameter(steps), [cp.Parameter(steps) for _ in "hc"]

        drivers = *totals, *steep
        electricity_kw = self._electric_base + sum(map(cp.multiply, self._electric_rates, drivers))
        fuel_cost = sum(cost @ driver for cost, driver in zip(self._fuel_costs, drivers, strict=True))
        surcharge = sum(price @ (weights @ kw) for price, kw in zip(self._surcharge, extra, strict=True))
        self.terms = Terms(
            [
                *self._zones.terms.constraints,
                *(kw >= 0 for kw in (*usual, *extra, *steep)),
                *(kw <= most for kw, most in zip(usual + extra, self._usual_kw + self._extra_kw, strict=True)),
                totals[0] == weights @ self._heating_kw,
                totals[1] == weights @ self._cooling_kw,
                totals[2] == weights / weights.sum() @ self._zones.temperature_c,
                *(steep[side] >= totals[side] - model.knees_kw[side] for side in (0, 1)),
                *(steep[side] <= totals[side] + 1 for side in (0, 1)),
            ],
            cost=fuel_cost + surcharge + _TIE_BREAK_PER_KW * sum(cp.sum(kw) for kw in (*totals[:2], *steep)),
            discomfort=self._zones.terms.discomfort,
            draws={ELECTRICITY: horizon.step_hours * electricity_kw},
        )

    def update(self, observation: Observation) -> None:
        model, zones = self._model, self._zones
        ahead = {name: self._horizon.ahead(observation, name) for name in _KNOWN}
        conditions = model.operation.conditions(ahead)
        self._passive_kw.value = passive_kw = model.operation.passive_kw @ conditions.passive
        capacity_kw = np.where(conditions.in_use, model.capacity_kw[:, 1, :, None], model.capacity_kw[:, 0, :, None])
        zones.update(observation)
        zone_c, heat_kw = zones.under_thermostats(passive_kw, passive_kw - capacity_kw[1], passive_kw + capacity_kw[0])
        usual_kw = np.maximum([heat_kw - passive_kw, passive_kw - heat_kw], 0)
        for side in (0, 1):
            self._usual_kw[side].value = usual_kw[side]
            self._extra_kw[side].value = np.maximum(capacity_kw[side] - usual_kw[side], 0) * self._commanded
        zones.excuse(np.where(self._commanded & self._comfort_first, np.nan, zone_c))
        self._price(observation, model.operation.summed(usual_kw[0], usual_kw[1], zone_c), conditions)

    def commands(self, observation: Observation, step: int) -> Values:
        planned_c = self._zones.temperature_c.value[:, step]
        lower_c, upper_c = (observation.outlook.series[name][:, 0] for name in ("comfort_min", "comfort_max"))
        moved_k = (self._heating_kw.value - self._cooling_kw.value)[:, step] * self._zones.kelvin_per_kw
        free = self._commanded[:, 0]
        heats = free & (moved_k > _NOTHING_K) & (planned_c > lower_c + _NOTHING_K)
        cools = free & (moved_k < -_NOTHING_K) & (planned_c < upper_c - _NOTHING_K)
        gap_k = np.minimum(_DEAD_BAND_K, upper_c - lower_c)
        return {
            "heating_setpoint_c": np.where(heats, np.minimum(planned_c, upper_c - gap_k), np.nan),
            "cooling_setpoint_c": np.where(cools, np.maximum(planned_c, lower_c + gap_k), np.nan),
        }

    def _price(self, observation: Observation, usual: Array, conditions: Conditions) -> None:
        model, horizon = self._model, self._horizon
        rates = {
            fuel: np.vstack([each.rates @ conditions.rates, np.outer(each.steep, np.ones(horizon.steps))])
            for fuel, each in model.fuels.items()
        }
        electric, price = rates.pop("electricity"), horizon.ahead(observation, "price")
        costs = horizon.step_hours * sum(
            (horizon.ahead(observation, f"{fuel}_price") * rate for fuel, rate in rates.items()), 0 * electric
        )
        for parameter, row in zip(self._electric_rates + self._fuel_costs, (*electric, *costs), strict=True):
            parameter.value = row
        varying_kw = electric * np.vstack([usual, np.maximum(usual[:2] - model.knees_kw[:, None], 0)])
        usual_kw = model.power_kw("electricity", usual, conditions) + self._electricity_error_kw(observation)
        # Never less than its own heating and cooling account for, so that the plan's use stays above zero.
        floor_kw = np.delete(varying_kw, 2, axis=0).sum(axis=0)
        self._electric_base.value = np.maximum(usual_kw, floor_kw) - varying_kw.sum(axis=0)
        per_kw = costs[:2] + horizon.step_hours * np.abs(price) * electric[:2]
        typical = horizon.step_hours * np.abs(price).mean()
        for side in (0, 1):
            self._surcharge[side].value = _SURCHARGE * per_kw[side] + _LEAST_SURCHARGE * typical

    def _electricity_error_kw(self, observation: Observation) -> float:
        """The last hour's mean."""
        operation, hours = self._model.operation, self._horizon.step_hours
        recent = {name: series[..., -round(1 / hours) :] for name, series in observation.history.items()}
        conditions = operation.conditions(recent)
        predicted_kw = self._model.power_kw("electricity", operation.totals(recent, conditions), conditions)
        return float(np.mean(recent["hvac_electricity_kwh"] / hours - predicted_kw))
