"""Fan coils (Bianchini Eq. 4 to 7 and 39), with a concave curve in place of Eq. 5's straight line."""

import cvxpy as cp
import numpy as np

from cosim.inputs.clock import Array
from cosim.master.protocols import Observation, Values
from cosim.models.base import Parameters, Table
from cosim.models.planning import ELECTRICITY, WATER, Horizon, Terms, before
from cosim.models.zones import Zones

FLOWS = np.linspace(0, 1, 41)


class CoilModel(Parameters):
    """h = (T_water - T_zone) (c1 v + c2 v² + c3 v³), in kW, with v the share of full air flow."""

    curve: Table
    fan_kw_per_kw: float
    """The fans' mean electricity for each kW that the coils pass."""

    @property
    def conductance_kw_k(self) -> Array:
        """For each zone, h per kelvin at each of `FLOWS`."""
        return self.curve @ FLOWS ** np.arange(1, 4)[:, None]

    def air_flow(self, heat_kw: Array, drive_k: Array) -> Array:
        """Eq. 39: the curve inverted. `drive_k` is T_water - T_zone."""
        table = self.conductance_kw_k
        wanted = np.divide(heat_kw, drive_k, out=np.zeros_like(heat_kw), where=heat_kw * drive_k > 1e-9)
        upper = np.clip((table < wanted[:, None]).sum(axis=1), 1, len(FLOWS) - 1)
        low, high = (table[np.arange(len(table)), column] for column in (upper - 1, upper))
        flow: Array = np.clip(FLOWS[upper - 1] + FLOWS[1] * (wanted - low) / (high - low), 0, 1)
        return flow


class FanCoils:
    """`sign` is 1 when the coils heat and -1 when they cool."""

    # Where electricity is free, every way of spreading heat would cost the same, and simplex would stall.
    _TIE_BREAK_PER_KW = 1e-6
    # A plan that counts on full air flow has no answer to a model error but hotter or colder water, at any price.
    # So it leaves a share of each coil in reserve, which is released as the step draws near.
    _RESERVE, _RELEASE_HOURS = 0.2, 1.0

    def __init__(
        self,
        model: CoilModel,
        horizon: Horizon,
        zones: Zones,
        water_c: cp.Variable,
        sign: int,
        fans_billed: bool,
    ) -> None:
        self._model, self._zones, self._water_c, self._sign = model, zones, water_c, sign
        self._now_c = cp.Parameter(len(model.curve))
        self._allowance_k = cp.Parameter((len(model.curve), 1))
        passed_kw = sign * zones.heat_kw
        total_kw = cp.Variable(horizon.steps, name="coils_kw")
        water = np.ones((len(model.curve), 1)) @ cp.reshape(water_c, (1, horizon.steps), order="F")
        drive_k = sign * (water - before(zones.temperature_c, self._now_c))
        drive_k += self._allowance_k @ np.ones((1, horizon.steps))
        usable = 1 - self._RESERVE * np.minimum(np.arange(horizon.steps) * horizon.step_hours / self._RELEASE_HOURS, 1)
        self.terms = Terms(
            [
                passed_kw >= 0,
                passed_kw <= cp.multiply(np.outer(model.conductance_kw_k[:, -1], usable), drive_k),  # Eq. 6 and 7
                total_kw == cp.sum(passed_kw, axis=0),
            ],
            cost=self._TIE_BREAK_PER_KW * cp.sum(total_kw),
            draws={
                WATER: total_kw,
                ELECTRICITY: fans_billed * model.fan_kw_per_kw * horizon.step_hours * total_kw,
            },
        )

    def update(self, observation: Observation) -> None:
        self._now_c.value = now_c = observation["zone_temperature"]
        # Eq. 6 and 7 cannot hold, even with the fans off, while the water is on the wrong side of a room.
        water_c = observation["tank_c" if self._sign > 0 else "chilled_water_c"]
        self._allowance_k.value = np.maximum(self._sign * (now_c - water_c), 0)[:, None]

    def commands(self, observation: Observation, step: int) -> Values:
        drive_k = self._water_c.value[step] - observation["zone_temperature"]
        return {"air_flow": self._model.air_flow(self._zones.heat_kw.value[:, step], drive_k)}
