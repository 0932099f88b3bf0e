"""The flat-plate collector's physics: ten segments in series, each with its own enthalpy, and the pump's PI loop."""

from collections.abc import Mapping, Sequence
from math import isnan, nan

import numpy as np

from cosim.master.protocols import Signal
from cosim.models.heat.store import HeatStore

_SEGMENTS = 10
# Typical of a glazed plate with a selective coating. The plate's own heat capacity is counted as fluid.
_OPTICAL, _FLUID_KG_M2 = 0.75, 1.5
_LOSS_W_M2K, _LOSS_PER_K, _LOSS_PER_M_S = 3.2, 0.015, 0.15
# The PI loop's proportional band and integral time.
_BAND_K, _INTEGRAL_HOURS = 20.0, 0.2


class FlatPlate:
    """Given `{name}_setpoint_c`, a PI loop sets the flow within the step, to hold the outlet there.

    That loop rests while the outlet is colder than the store, or the store is full.
    """

    flows = "heat_kw", "kw", "flow_l_h", "gain_kw"

    def __init__(
        self, name: str, area_m2: float, flows_l_h: Sequence[float], pump_w: Sequence[float], store: HeatStore
    ) -> None:
        self._enthalpy, self._temperature_c = store.enthalpy, store.enthalpy.inverse
        self._kg_per_l, self._store_max_c, self._area_m2 = store.kg_per_l, store.max_c, area_m2 / _SEGMENTS
        self._pump = np.array([0, *flows_l_h]), np.array([0, *pump_w]) / 1000
        self._most_l_h = flows_l_h[-1]
        self.kw_per_k = self._most_l_h * store.kg_per_l / 3600 * float(self._enthalpy.slopes.min())
        self.inputs = (
            Signal(f"{name}_pump_l_h", "l/h", lower=0, upper=self._most_l_h),
            Signal(f"{name}_setpoint_c", "degC", default=nan),
            Signal(f"{name}_sun_w_m2", "W/m2"),
            Signal(f"{name}_wind_m_s", "m/s"),
            Signal("outdoor_c", "degC"),
        )

    def start(self, store_c: float) -> None:
        self._kj_kg, self._integral = np.full(_SEGMENTS, self._enthalpy(20.0)), 0.0

    def advance(self, given: Mapping[str, float], store_c: float, hours: float) -> tuple[float, ...]:
        flow_l_h, setpoint_c, sun_w_m2, wind_m_s, air_c = (given[signal.name] for signal in self.inputs)
        above_k = self._temperature_c(self._kj_kg) - air_c
        if not isnan(setpoint_c):
            flow_l_h = self._regulated(float(above_k[-1] + air_c), setpoint_c, store_c, hours)
        loss_w_m2k = _LOSS_W_M2K + _LOSS_PER_M_S * wind_m_s + _LOSS_PER_K * np.abs(above_k)
        gains_kw = self._area_m2 / 1000 * (_OPTICAL * sun_w_m2 - loss_w_m2k * above_k)
        held_kg, passed_kg = self._area_m2 * _FLUID_KG_M2, flow_l_h * self._kg_per_l * hours
        self._kj_kg += gains_kw * (3600 * hours / held_kg)
        if not flow_l_h:
            return 0.0, 0.0, 0.0, float(gains_kw.sum())
        inlet = leaving = float(self._enthalpy(store_c))
        for segment, kj_kg in enumerate(self._kj_kg.tolist()):  # Upwind and implicit, so stable at any flow.
            self._kj_kg[segment] = leaving = (held_kg * kj_kg + passed_kg * leaving) / (held_kg + passed_kg)
        heat_kw = passed_kg * (leaving - inlet) / (3600 * hours)
        return heat_kw, float(np.interp(flow_l_h, *self._pump)), flow_l_h, float(gains_kw.sum())

    def _regulated(self, outlet_c: float, setpoint_c: float, store_c: float, hours: float) -> float:
        if not store_c < min(outlet_c, self._store_max_c):
            self._integral = 0.0
            return 0.0
        proportional = (outlet_c - setpoint_c) / _BAND_K
        self._integral = min(max(self._integral + proportional * hours / _INTEGRAL_HOURS, 0), 1)
        return self._most_l_h * min(max(proportional + self._integral, 0), 1)

    def state(self) -> Mapping[str, float]:
        energy_kwh = float(self._kj_kg.sum()) * self._area_m2 * _FLUID_KG_M2 / 3600
        return {"outlet_c": float(self._temperature_c(self._kj_kg[-1])), "energy_kwh": energy_kwh}
