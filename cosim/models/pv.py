"""A PV array: simulated with pvlib, and planned with the PVUSA model (Bianchini Eq. 24 to 26)."""

from typing import Any, ClassVar, Literal

import cvxpy as cp
import numpy as np
from pydantic import Field

from cosim.errors import IdentificationError
from cosim.inputs.clock import Array
from cosim.master.playback import Playback
from cosim.master.protocols import Observation, Signal, Values
from cosim.models.device import Device, Role, Site
from cosim.models.planning import ELECTRICITY, Horizon, Terms

_POWER_PER_K = -0.004
_WIRING_AND_SOILING = 0.92


class Pv(Device):
    role: ClassVar[Role] = "source"

    kind: Literal["pv"] = "pv"
    peak_kw: float = Field(10.0, gt=0)
    """Its rated power."""
    tilt_deg: float = Field(30.0, ge=0, le=90)
    """From the horizontal."""
    azimuth_deg: float = Field(180.0, ge=0, le=360)
    """180 is south."""
    min_share: float = Field(0.0, ge=0, le=1)
    """Its converter is off, or passes at least this share of what the array can give."""

    @property
    def least_share(self) -> float:
        return self.min_share

    def series(self, name: str, site: Site) -> Values:
        return {f"{name}_sun_w_m2": site.weather.plane_irradiance(site.clock, self.tilt_deg, self.azimuth_deg)}

    def simulator(self, name: str, site: Site) -> Playback:
        """Faiman's cell temperature, which feels the wind, and the PVWatts module and inverter."""
        from pvlib import inverter, pvsystem, temperature

        (sun_w_m2,) = self.series(name, site).values()
        air = site.weather.sample(site.clock)
        cell_c = temperature.faiman(sun_w_m2, air["outdoor_c"], air["wind_m_s"])
        direct_kw = _WIRING_AND_SOILING * pvsystem.pvwatts_dc(sun_w_m2, cell_c, self.peak_kw, _POWER_PER_K)
        available = Signal(f"{name}_available_kwh", "kWh")
        return Playback(
            (available,), {available.name: inverter.pvwatts(direct_kw, self.peak_kw) * site.clock.step_hours}
        )

    def fit(self, name: str, rows: Values) -> Any:
        terms = _pvusa_terms(rows[f"{name}_sun_w_m2"], rows["outdoor_c"])
        theta = np.linalg.lstsq(terms, rows[f"{name}_available_kwh"])[0]
        if terms.any() and (terms @ theta).sum() <= 0:
            raise IdentificationError(f"The fit of {name} says that sunshine gives no power.")
        return theta.tolist()

    def part(self, name: str, fitted: Any, horizon: Horizon) -> "_Part":
        return _Part(name, np.array(fitted), self.min_share, horizon)


def pvusa_kwh(theta: Array, sun_w_m2: Array, outdoor_c: Array) -> Array:
    """Eq. 24: θ1 I + θ2 I² + θ3 I T, with I in kW/m² on the array."""
    return np.maximum(_pvusa_terms(sun_w_m2, outdoor_c) @ theta, 0)


def _pvusa_terms(sun_w_m2: Array, outdoor_c: Array) -> Array:
    sun = sun_w_m2 / 1000
    return np.column_stack([sun, sun**2, sun * outdoor_c])


class _Part:
    # Holds the waived power at its least, so that it is zero wherever the converter's minimum is met.
    _TIE_BREAK_PER_KWH = 1e-5

    def __init__(self, name: str, theta: Array, min_share: float, horizon: Horizon) -> None:
        self._name, self._theta, self._horizon = name, theta, horizon
        self._used_kwh = used_kwh = horizon.shared(f"{name}_kwh")
        self._available_kwh = cp.Parameter(horizon.steps)
        constraints, cost, exclusive = [used_kwh >= 0, used_kwh <= self._available_kwh], cp.Constant(0), []  # Eq. 26
        if min_share:
            # Zauner Eq. 2.6: the minimum is waived only while nothing is used.
            waived_kwh, least_kwh = horizon.shared(f"{name}_waived_kwh"), min_share * self._available_kwh
            constraints += [used_kwh + waived_kwh >= least_kwh, waived_kwh >= 0, waived_kwh <= least_kwh]
            cost, exclusive = self._TIE_BREAK_PER_KWH * cp.sum(waived_kwh), [(used_kwh, waived_kwh)]
        self.terms = Terms(constraints, cost, draws={ELECTRICITY: -used_kwh}, exclusive=exclusive)

    def update(self, observation: Observation) -> None:
        sun_w_m2, outdoor_c = (self._horizon.ahead(observation, n) for n in (f"{self._name}_sun_w_m2", "outdoor_c"))
        self._available_kwh.value = pvusa_kwh(self._theta, sun_w_m2, outdoor_c)

    def commands(self, observation: Observation, step: int) -> Values:
        """A surplus is the inverter's to curtail. The plan curtails only where buying pays."""
        if observation.outlook.series["price"][0] >= 0:
            return {}
        return {f"{self._name}_limit_kw": self._used_kwh.value[step] / self._horizon.step_hours}
