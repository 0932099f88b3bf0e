"""A tank of water (Khakimova Eq. 8b)."""

from typing import Any, Literal

import numpy as np

from cosim.inputs.clock import Array
from cosim.master.protocols import Values
from cosim.models.heat.store import HeatStore
from cosim.models.heat.store_plan import StoreModel
from cosim.models.switched import Curve

_WATER = Curve(np.array([0.0, 100.0]), np.array([0.0, 418.0]))


class WaterTank(HeatStore):
    kind: Literal["water_tank"] = "water_tank"

    @property
    def kg_per_l(self) -> float:
        return 0.99

    @property
    def enthalpy(self) -> Curve:
        return _WATER

    def fit_store(self, name: str, rows: Values, heat_kw: Array) -> Any:
        """c10 and c6 = 1 - c7, by least squares on the tank's temperature. None if nothing stirred it."""
        tank_c, ambient = rows[f"{name}_c"], self.surroundings
        ambient_c = rows[ambient][:-1] if isinstance(ambient, str) else ambient
        terms = np.column_stack([heat_kw[1:], ambient_c - tank_c[:-1]])
        (k_per_kw, k_per_k), _, rank, _ = np.linalg.lstsq(terms, np.diff(tank_c))
        return (
            {"k_per_kw": float(k_per_kw), "k_per_k": max(float(k_per_k), 0.0)} if rank == 2 and k_per_kw > 0 else None
        )

    def store_model(self, fitted: Any, step_hours: float) -> StoreModel:
        if fitted is None:
            return StoreModel(self.in_kwh(_WATER), self.loss_w_k / 1000)
        energy_kwh = Curve(_WATER.x, _WATER.x * step_hours / fitted["k_per_kw"])
        return StoreModel(energy_kwh, fitted["k_per_k"] / fitted["k_per_kw"])
