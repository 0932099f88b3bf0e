"""A heat pump's electricity (Bianchini Eq. 10 and 15), with a COP that follows water and outdoor temperature."""

import numpy as np
from numpy.typing import ArrayLike

from cosim.inputs.clock import Array
from cosim.master.protocols import Decision
from cosim.models.base import Parameters, Table


def plant_commands(cooling: bool, air_flow: Array, water_c: float) -> Decision:
    water = "chilled_water_setpoint_c" if cooling else "hot_water_setpoint_c"
    return Decision({"air_flow": air_flow, water: water_c, "cooling_mode": cooling})


class HeatPumpModel(Parameters):
    input_ratio: Table
    """Electricity for each unit of heat moved, as coefficients on `input_terms`."""
    least_input_ratio: float
    """The fitted surface is not trusted to fall below the best that was measured."""
    capacity_kw: float
    pumps_kw: float

    def ratio(self, water_c: ArrayLike, outdoor_c: ArrayLike) -> Array:
        """One over the COP, for water that leaves at `water_c`."""
        return np.maximum(input_terms(water_c, outdoor_c) @ self.input_ratio, self.least_input_ratio)


def input_terms(water_c: ArrayLike, outdoor_c: ArrayLike) -> Array:
    water, outdoor = np.broadcast_arrays(np.asarray(water_c, dtype=float), np.asarray(outdoor_c, dtype=float))
    return np.stack([np.ones_like(water), water, water**2, outdoor, water * outdoor], axis=-1)
