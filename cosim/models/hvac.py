"""A building's own HVAC, commanded through its zones' set-points.

The plan is measured against what the building's thermostats would do if they were left alone. A zone is commanded
only while the plan heats or cools it ahead of need, so its own control keeps the band whatever the model gets wrong.
"""

import cvxpy as cp
import numpy as np

from cosim.inputs.clock import Array
from cosim.master.protocols import Observation, Values
from cosim.models.allowance import Allowance
from cosim.models.hvac_energy import Conditions, HvacModel
from cosim.models.planning import ELECTRICITY, Horizon, Terms
from cosim.models.zones import ZoneModel, Zones

_KNOWN = "comfort_min", "comfort_max", "outdoor_c", "sun_w_m2", "gains_kw"
# The models are rough, so heat beyond the thermostats' own must pay with room to spare. It is surcharged by a share
# of its own price, and by a share of the mean price for when it looks free.
_SURCHARGE, _LEAST_SURCHARGE = 0.05, 0.01
_TIE_BREAK_PER_KW = 1e-6
_WARMTH = 2
# Never reached. Without a bound, two nearly free variables of opposite sign would run away together in the solver.
_FARTHEST_K = 50.0
_NOTHING_K = 0.02
_DEAD_BAND_K = 0.5


class Hvac:
    """With `comfort_first`, it heats and cools early enough to keep the band. Otherwise it keeps every zone, in
    every step, as close to the band as the thermostats would. `allowance_k` is the mean by which a zone's
    set-points may be eased beyond that."""

    def __init__(
        self, model: HvacModel, zones: ZoneModel, horizon: Horizon, comfort_first: bool, allowance_k: float
    ) -> None:
        self._model, self._horizon, self._comfort_first = model, horizon, comfort_first
        self._commanded = np.array(model.commanded)[:, None]
        shape, steps, weights = (len(zones.own), horizon.steps), horizon.steps, model.operation.multipliers
        # Heating and then cooling, each as the part that the thermostats would ask for, and the part beyond.
        usual, extra = ([cp.Variable(shape, name=f"{kind}_{side}_kw") for side in "hc"] for kind in ("usual", "extra"))
        self._usual_kw, self._extra_kw = ([cp.Parameter(shape) for _ in "hc"] for _ in range(2))
        self._passive_kw = cp.Parameter(shape)
        self._heating_kw, self._cooling_kw = usual[0] + extra[0], usual[1] + extra[1]
        self._allowance = allowance = Allowance(shape[0], horizon, allowance_k, True) if allowance_k else None
        self._outwards = cp.Parameter(shape)
        self._eased_k = cp.multiply(self._outwards, allowance.beyond_k) if allowance else None
        self._zones = Zones(zones, horizon, self._passive_kw + self._heating_kw - self._cooling_kw, self._eased_k)
        eased = allowance.terms if allowance else Terms()
        mean_c = weights / weights.sum() @ self._zones.temperature_c
        electric = model.fuels["electricity"]
        drivers = [cp.Variable(steps, name=name) for name in ("heating_kw", "cooling_kw")]
        warmer_k, cooler_k = cp.Variable(steps, name="warmer_k"), cp.Variable(steps, name="cooler_k")
        drivers += (steep := [cp.Variable(steps, name=f"steep_{side}_kw") for side in "hc"])
        self._slopes, self._base_kw = [cp.Parameter(steps) for _ in drivers], cp.Parameter(steps)
        # Other fuels meet no store and no limit, so they are plain costs on each zone's heat.
        self._costs, self._extra_costs = ([cp.Parameter(shape) for _ in "hc"] for _ in range(2))
        self._usual_c, self._warmer_cost, self._cooler_cost = (cp.Parameter(steps) for _ in range(3))
        heat_cost = sum(map(cp.multiply, self._costs + self._extra_costs, usual + extra))
        electricity_kw = self._base_kw + sum(map(cp.multiply, self._slopes, drivers))
        self.terms = Terms(
            [
                *self._zones.terms.constraints,
                *eased.constraints,
                *(kw >= 0 for kw in (*usual, *extra, *steep, warmer_k, cooler_k)),
                *(kw <= most for kw, most in zip(usual + extra, self._usual_kw + self._extra_kw, strict=True)),
                drivers[0] == electric.weights[0] @ self._heating_kw,
                drivers[1] == electric.weights[1] @ self._cooling_kw,
                *(kelvin <= _FARTHEST_K for kelvin in (warmer_k, cooler_k)),
                warmer_k - cooler_k == mean_c - self._usual_c,
                *(steep[side] >= drivers[side] - electric.knees_kw[side] for side in (0, 1)),
                *(steep[side] <= drivers[side] + 1 for side in (0, 1)),
            ],
            cost=cp.sum(heat_cost)
            + eased.cost
            + self._warmer_cost @ warmer_k
            + self._cooler_cost @ cooler_k
            + _TIE_BREAK_PER_KW * cp.sum(sum(steep)),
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
        # A zone may do more on one side only, or the plan would heat and cool it at once where load is rewarded.
        need_kw = usual_kw[0] - usual_kw[1]
        nearer_k = ahead["comfort_min"] + ahead["comfort_max"] - 2 * zone_c
        overall_kw = need_kw.sum(axis=1, keepdims=True)
        heats = np.where(need_kw, need_kw, np.where(overall_kw, overall_kw, nearer_k)) > 0
        for side, allowed in enumerate((heats, ~heats)):
            self._usual_kw[side].value = usual_kw[side]
            self._extra_kw[side].value = np.maximum(capacity_kw[side] - usual_kw[side], 0) * allowed * self._commanded
        if self._allowance:
            self._allowance.update(observation)
            self._outwards.value = np.sign(passive_kw - heat_kw) * self._commanded
        zones.excuse(np.where(self._commanded & self._comfort_first, np.nan, zone_c))
        self._price(observation, usual_kw, model.operation.mean_c(zone_c), conditions)

    def commands(self, observation: Observation, step: int) -> Values:
        planned_c = self._zones.temperature_c.value[:, step]
        lower_c, upper_c = (observation.outlook.series[name][:, 0] for name in ("comfort_min", "comfort_max"))
        moved_k = (self._heating_kw.value - self._cooling_kw.value)[:, step] * self._zones.kelvin_per_kw
        free = self._commanded[:, 0]
        heats = free & (moved_k > _NOTHING_K) & (planned_c > lower_c + _NOTHING_K)
        cools = free & (moved_k < -_NOTHING_K) & (planned_c < upper_c - _NOTHING_K)
        gap_k = np.minimum(_DEAD_BAND_K, upper_c - lower_c)
        heating_c = np.where(heats, np.minimum(planned_c, upper_c - gap_k), np.nan)
        cooling_c = np.where(cools, np.maximum(planned_c, lower_c + gap_k), np.nan)
        if self._eased_k is not None:
            eased_k = self._eased_k.value[:, step]
            heating_c = np.where(~heats & (eased_k < -_NOTHING_K), lower_c + eased_k, heating_c)
            cooling_c = np.where(~cools & (eased_k > _NOTHING_K), upper_c + eased_k, cooling_c)
        return {"heating_setpoint_c": heating_c, "cooling_setpoint_c": cooling_c}

    def _price(self, observation: Observation, usual_kw: Array, usual_c: Array, conditions: Conditions) -> None:
        model, hours = self._model, self._horizon.step_hours
        electric, price = model.fuels["electricity"], np.abs(self._horizon.ahead(observation, "price"))
        slopes = electric.slopes(conditions)
        # Only a cost holds the steep parts down to their true values, so they are left out where load is rewarded.
        rewarded = self._horizon.ahead(observation, "price") < 0
        for request in observation.outlook.requests:
            first, last = self._horizon.span(observation, request)
            rewarded[max(first, 0) : last] |= request.at_least
        slopes[_WARMTH + 1 :, rewarded] = 0
        for parameter, row in zip(self._slopes, np.delete(slopes, _WARMTH, axis=0), strict=True):
            parameter.value = row
        varying_kw = np.delete(slopes * electric.drivers(usual_kw, usual_c), _WARMTH, axis=0).sum(axis=0)
        expected_kw = electric.power_kw(usual_kw, usual_c, conditions) + self._electricity_error_kw(observation)
        # Never less than its own heating and cooling account for, so that the plan's use stays above zero.
        self._base_kw.value = np.maximum(expected_kw - varying_kw, 0)

        counts = model.operation.multipliers[:, None]
        costs, warmth_cost = np.full(usual_kw.shape, _TIE_BREAK_PER_KW), hours * price * slopes[_WARMTH]
        for name, fuel in model.fuels.items():
            if name != "electricity":
                spent = hours * self._horizon.ahead(observation, f"{name}_price") * fuel.slopes(conditions)
                costs += fuel.weights[:, :, None] * spent[:2, None]
                warmth_cost += spent[_WARMTH]
        whole = costs + hours * price * electric.weights[:, :, None] * slopes[:2, None]
        surcharges = _SURCHARGE * whole + _LEAST_SURCHARGE * hours * price.mean() * counts
        # The fit of `warmth` is the least sure, so it may count against a plan but never for one.
        self._usual_c.value = usual_c
        self._warmer_cost.value, self._cooler_cost.value = np.maximum([warmth_cost, -warmth_cost], _TIE_BREAK_PER_KW)
        for side in (0, 1):
            self._costs[side].value, self._extra_costs[side].value = costs[side], costs[side] + surcharges[side]

    def _electricity_error_kw(self, observation: Observation) -> float:
        """The last hour's mean."""
        hours = self._horizon.step_hours
        recent = {name: series[..., -round(1 / hours) :] for name, series in observation.history.items()}
        return float(np.mean(recent["hvac_electricity_kwh"] / hours - self._model.power_kw("electricity", recent)))
