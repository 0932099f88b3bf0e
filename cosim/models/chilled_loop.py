"""The chilled-water loop and its heat pump, with no tank (Bianchini Eq. 14 to 18), and condensation on the coils."""

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from cosim.inputs.clock import Array
from cosim.master.protocols import Observation, Values
from cosim.models.base import Parameters
from cosim.models.heat_pump import HeatPumpModel
from cosim.models.planning import ELECTRICITY, WATER, Horizon, Reference, Terms, before

_KNOTS_C = np.array([26.0, 20.0, 19.0, 18.0, 17.0, 16.0, 15.0, 14.0, 12.5, 10.0, 6.0])
# Where the COP is at its best and the coils are dry, warmer water is still preferred.
_LEAST_SLOPE = 1e-4
# So is it where electricity is free.
_TIE_BREAK_PER_K = 1e-6
# The share of Eq. 16's room that a plan uses. With the set-point right at the return's temperature the heat pump
# stops within the step, and EnergyPlus then loses some of the coils' heat, which would be cooling for free.
_RECOVERY = 0.5


class ChilledLoopModel(Parameters):
    """Eq. 17 for the return R, given the supply S and the coils' whole load L (kW). It is written on R - S, so
    that warmer water throughout cannot seem to make or lose heat:

        (R - S)(t) = keep (R - S)(t-1) + inertia (S(t-1) - S(t)) + load L(t) + constant

    The heat pump removes flow (R - S), which is Eq. 15. Of L, the latent part is the sensible part times

        condensation max(0, dew point - dry_margin - S) / (T_zones - S)
    """

    keep: float
    inertia: float
    load_k_per_kw: float
    constant_k: float
    flow_kw_per_k: float
    condensation: float
    dry_margin_k: float


def dew_point_c(humidity_ratio: ArrayLike) -> Array:
    """Magnus's formula at sea level. A site's altitude shifts it by a constant, which the fitted margin takes up."""
    ratio = np.maximum(humidity_ratio, 1e-5)
    logarithm = np.log(101325 * ratio / (0.622 + ratio) / 611.2)
    return np.asarray(243.12 * logarithm / (17.62 - logarithm))


def wetness(dew_c: Array, zones_c: Array, supply_c: Array, dry_margin_k: float) -> Array:
    return np.asarray(np.maximum(dew_c - supply_c - dry_margin_k, 0) / np.maximum(zones_c - supply_c, 1))


class ChilledLoop:
    def __init__(self, model: ChilledLoopModel, heat_pump: HeatPumpModel, horizon: Horizon, pumps_billed: bool) -> None:
        self._model, self._heat_pump, self._horizon = model, heat_pump, horizon
        steps = horizon.steps
        self.water_c = supply_c = cp.Variable(steps, name="water_c")
        rise_k, sensible_kw = cp.Variable(steps, name="rise_k"), cp.Variable(steps, name="drawn_kw")
        pieces_k = cp.Variable((len(_KNOTS_C) - 1, steps), name="colder_k")
        self._supply_c, self._rise_k, self._worth_per_k = (cp.Parameter() for _ in range(3))
        self._total_share, self._ratio = cp.Parameter(steps), cp.Parameter(steps)
        self._cold_kw_per_k, self._cold_kw = cp.Parameter(pieces_k.shape), cp.Parameter(steps)
        self._references = Reference(supply_c), Reference(sensible_kw)

        last_supply_c, last_rise_k = before(supply_c, self._supply_c), before(rise_k, self._rise_k)
        load_kw = cp.multiply(self._total_share, sensible_kw)
        cooling_kw = model.flow_kw_per_k * rise_k  # Eq. 15
        electricity_kw = cp.multiply(self._ratio, cooling_kw) + pumps_billed * heat_pump.pumps_kw
        electricity_kw += cp.sum(cp.multiply(self._cold_kw_per_k, pieces_k), axis=0) - self._cold_kw
        self.terms = Terms(
            [
                rise_k  # Eq. 17
                == model.keep * last_rise_k
                + model.inertia * (last_supply_c - supply_c)
                + model.load_k_per_kw * load_kw
                + model.constant_k,
                supply_c <= last_supply_c + _RECOVERY * last_rise_k,  # Eq. 16
                rise_k <= heat_pump.capacity_kw / model.flow_kw_per_k,
                supply_c == _KNOTS_C[0] - cp.sum(pieces_k, axis=0),
                pieces_k >= 0,
                pieces_k <= np.outer(-np.diff(_KNOTS_C), np.ones(steps)),
            ],
            cost=_TIE_BREAK_PER_K * cp.sum(pieces_k) + self._worth_per_k * supply_c[-1],
            draws={WATER: -sensible_kw, ELECTRICITY: horizon.step_hours * electricity_kw},
        )

    def update(self, observation: Observation) -> None:
        """Electricity is load × (1 + latent share(S)) × ratio(S). Both factors are taken along a reference, and
        what colder water adds is drawn piece by piece, because condensation sets in abruptly."""
        model, horizon, ratio = self._model, self._horizon, self._heat_pump.ratio
        self._supply_c.value = now_c = max(float(observation["chilled_water_c"]), _KNOTS_C[-1])
        self._rise_k.value = max(float(observation["return_water_c"]) - now_c, 0)
        supply_c = self._references[0].advance(now_c)
        recent_kw = -observation.history["zone_heat_kw"][:, -horizon.steps :].sum(axis=0).mean()
        sensible_kw = self._references[1].advance(max(float(recent_kw), 0))
        outdoor_c = horizon.ahead(observation, "outdoor_c")

        # The rooms' moisture moves over many hours, so its present value serves for the horizon.
        dew_c, zones_c = (
            dew_point_c(observation["zone_humidity_ratio"]),
            observation["zone_temperature"].mean(),
        )
        self._total_share.value = 1 + model.condensation * wetness(dew_c, zones_c, supply_c, model.dry_margin_k)
        self._ratio.value = ratio(supply_c, outdoor_c)

        knots_c = _KNOTS_C[:, None]
        total_share = 1 + model.condensation * wetness(dew_c, zones_c, knots_c, model.dry_margin_k)
        widths_k = -np.diff(knots_c, axis=0)
        slopes = np.diff(total_share * ratio(knots_c, outdoor_c), axis=0) / widths_k
        # A plan asks for cold water in order to cool hard. So an idle step of the reference is not free, and the
        # load grows with the coils' drive, which gives the product a second-order term, whose slope counts twice.
        harder = (supply_c - knots_c[1:] - widths_k / 2) / np.maximum(zones_c - supply_c, 3)
        slopes = np.maximum.accumulate(np.maximum(slopes * np.maximum(1 + 2 * harder, 0.1), _LEAST_SLOPE))
        self._cold_kw_per_k.value = per_k = np.maximum(sensible_kw, sensible_kw.mean()) * slopes
        self._cold_kw.value = (per_k * np.clip(knots_c[:-1] - supply_c, 0, widths_k)).sum(axis=0)
        kwh_per_k = model.flow_kw_per_k * model.inertia / (1 - model.keep) * horizon.step_hours
        self._worth_per_k.value = horizon.terminal_price(observation) * self._ratio.value.mean() * kwh_per_k

    def commands(self, observation: Observation, step: int) -> Values:
        return {"chilled_water_setpoint_c": self.water_c.value[step], "cooling_mode": np.ones(())}
