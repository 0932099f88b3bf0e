"""A store of phase-change slurry (Serale Table 1 and Figure 3)."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cosim.inputs.clock import Array
from cosim.models.heat.store import Celsius, HeatStore
from cosim.models.heat.store_plan import StoreModel
from cosim.models.switched import Curve

# The true curve's corners are rounded over this share of the melting range.
_ROUNDING = 0.1
_ROUNDED_WIDTHS = np.linspace(-20, 20, 161)


class PcmStore(HeatStore):
    kind: Literal["pcm_store"] = "pcm_store"
    loss_w_k: float = Field(0.8225, ge=0, le=1e5)
    """The heat that it loses for each kelvin above its surroundings."""
    initial_c: Celsius = 35.0
    """When the lead-in starts. An untuned heater's thermostat is set to it."""
    max_c: Celsius = 65.0
    """A soft bound for MPC. Heaters, and collectors under their rules, stop there."""
    density_kg_m3: float = Field(950.0, ge=100, le=5000)
    """Of the slurry."""
    melts_from_c: Celsius = 33.9
    """Where the phase change begins."""
    melts_to_c: Celsius = 36.1
    """Where it ends."""
    melting_kj_kg: float = Field(57.42, gt=0, le=2000)
    """All the heat that it takes between the two."""
    solid_kj_kgk: float = Field(5.47, ge=0.5, le=20)
    """The specific heat below the phase change."""
    liquid_kj_kgk: float = Field(3.52, ge=0.5, le=20)
    """The specific heat above it."""

    @model_validator(mode="after")
    def _melts_over_a_range(self) -> Self:
        if self.melts_to_c < self.melts_from_c + 0.1:
            raise ValueError("melts_to_c must be at least 0.1 K above melts_from_c")
        if self._specific_heats[1] < max(self.solid_kj_kgk, self.liquid_kj_kgk):
            raise ValueError("melting_kj_kg is less than the solid or the liquid would take over the same range")
        return self

    @property
    def kg_per_l(self) -> float:
        return self.density_kg_m3 / 1000

    @property
    def _specific_heats(self) -> Array:
        melting = self.melting_kj_kg / (self.melts_to_c - self.melts_from_c)
        return np.array([self.solid_kj_kgk, melting, self.liquid_kj_kgk])

    @property
    def enthalpy(self) -> Curve:
        """The specific heat moves between its three values along logistic curves."""
        corners_c, heats = np.array([self.melts_from_c, self.melts_to_c]), self._specific_heats
        width_k = _ROUNDING * (self.melts_to_c - self.melts_from_c)
        points_c = np.unique(np.add.outer(corners_c, width_k * _ROUNDED_WIDTHS).round(6))
        past_k = width_k * np.logaddexp(0, (points_c[:, None] - corners_c) / width_k)
        return Curve(points_c, heats[0] * points_c + past_k @ np.diff(heats))

    def store_model(self, fitted: Any, step_hours: float) -> StoreModel:
        """The three straight pieces of Figure 3, and the nameplate's loss."""
        points_c = np.array([self.melts_from_c - 10, self.melts_from_c, self.melts_to_c, self.melts_to_c + 10])
        kj_kg = self.solid_kj_kgk * points_c[0] + np.append(0, np.cumsum(self._specific_heats * np.diff(points_c)))
        return StoreModel(self.in_kwh(Curve(points_c, kj_kg)), self.loss_w_k / 1000)
