"""The hot-water tank and the heat pump that charges it (Bianchini Eq. 8 to 13)."""

import cvxpy as cp
import numpy as np

from cosim.master.protocols import Observation, Values
from cosim.models.base import Parameters
from cosim.models.heat_pump import HeatPumpModel
from cosim.models.planning import ELECTRICITY, WATER, Horizon, Reference, Terms, before

TANK_MAX_C = 55.0
# The ends of the set-point's range. At the first, the heat pump rests.
_OFF_C, _HOTTEST_C = 15.0, 60.0
# Heat left in the tank spares making it later, and that would be done with the tank run down to about this.
_REFILL_C = 30.0
_IDLE_KW = 0.01
# Harder running raises the leaving temperature and so lowers the COP. These shares of capacity cut that
# convex cost into straight pieces.
_BREAKS = np.array([0, 0.08, 0.16, 0.3, 0.55, 1])


class TankModel(Parameters):
    """Eq. 12, with the heat pump's heat q and the coils' heat h (kW) as its inputs:

        T(t) = keep T(t-1) + charge q(t) - discharge h(t) + constant

    The set-point that gives q follows from Eq. 10, where the tank's temperature is its mean over the step:

        T0(t) = T_mean(t) + lift q(t)
    """

    keep: float
    charge_k_per_kw: float
    discharge_k_per_kw: float
    constant_k: float
    lift_k_per_kw: float


class Tank:
    def __init__(self, model: TankModel, heat_pump: HeatPumpModel, horizon: Horizon, pumps_billed: bool) -> None:
        self._model, self._heat_pump, self._horizon = model, heat_pump, horizon
        steps, pieces = horizon.steps, len(_BREAKS) - 1
        self.water_c = cp.Variable(steps, name="water_c")
        tank_c, drawn_kw = cp.Variable(steps, name="tank_c"), cp.Variable(steps, name="drawn_kw")
        pieces_kw = cp.Variable((pieces, steps), name="heating_kw")
        self._heating_kw = cp.sum(pieces_kw, axis=0)
        self._now_c, self._max_c, self._worth_per_k = cp.Parameter(), cp.Parameter(steps), cp.Parameter()
        self._ratios, self._warmth_cost = cp.Parameter((pieces, steps)), cp.Parameter(steps)
        self._references = Reference(self.water_c), Reference(self._heating_kw)

        start_c = before(tank_c, self._now_c)
        gained_k = model.charge_k_per_kw * self._heating_kw - model.discharge_k_per_kw * drawn_kw
        electricity_kw = cp.sum(cp.multiply(self._ratios, pieces_kw), axis=0) + pumps_billed * heat_pump.pumps_kw
        self.terms = Terms(
            [
                tank_c == model.keep * start_c + gained_k + model.constant_k,  # Eq. 12
                self.water_c == (start_c + tank_c) / 2,
                tank_c <= self._max_c,
                pieces_kw >= 0,  # Eq. 11
                pieces_kw <= np.outer(np.diff(_BREAKS) * heat_pump.capacity_kw, np.ones(steps)),
            ],
            cost=self._warmth_cost @ self.water_c - self._worth_per_k * tank_c[-1],
            draws={WATER: -drawn_kw, ELECTRICITY: horizon.step_hours * electricity_kw},
        )

    def update(self, observation: Observation) -> None:
        """Electricity is q × ratio(T). The ratio is taken along a reference, and `warmth_cost` prices leaving it."""
        model, horizon, ratio = self._model, self._horizon, self._heat_pump.ratio
        self._now_c.value = now_c = float(observation["tank_c"])
        # A tank that is too hot, or that the pumps' own heat would take there, may only be left alone.
        idle_c = now_c + max((model.keep - 1) * now_c + model.constant_k, 0) * np.arange(1, horizon.steps + 1)
        self._max_c.value = np.maximum(TANK_MAX_C, idle_c + _IDLE_KW * model.charge_k_per_kw)
        water_c = self._references[0].advance(now_c)
        heating_kw = self._references[1].advance(float(observation.history["heating_kw"][-horizon.steps :].mean()))
        outdoor_c = horizon.ahead(observation, "outdoor_c")

        breaks_kw = _BREAKS[:, None] * self._heat_pump.capacity_kw
        electricity_kw = breaks_kw * ratio(water_c + model.lift_k_per_kw * breaks_kw, outdoor_c)
        self._ratios.value = np.diff(electricity_kw, axis=0) / np.diff(breaks_kw, axis=0)
        slope = ratio(water_c + 0.5, outdoor_c) - ratio(water_c - 0.5, outdoor_c)
        price = np.maximum(horizon.ahead(observation, "price"), 0)
        self._warmth_cost.value = price * slope * heating_kw * horizon.step_hours
        kwh_per_k = horizon.step_hours / model.charge_k_per_kw
        refill_ratio = float(ratio(_REFILL_C, outdoor_c.mean()))
        self._worth_per_k.value = horizon.terminal_price(observation) * refill_ratio * kwh_per_k

    def commands(self, observation: Observation, step: int) -> Values:
        heating_kw = self._heating_kw.value[step]
        setpoint_c = self.water_c.value[step] + self._model.lift_k_per_kw * heating_kw
        return {
            "hot_water_setpoint_c": np.where(heating_kw > _IDLE_KW, np.clip(setpoint_c, _OFF_C, _HOTTEST_C), _OFF_C),
            "cooling_mode": np.zeros(()),
        }
