"""Water that passes through a heated floor, and the heat that the floor then gives to the room."""

from math import ceil, exp

WATER_KJ_KG_K = 4.182

_SECTIONS = 4
# From the water to the floor's surface, and EN 1264's curve from there to the room: 8.92 W/m² times ΔT^1.1.
_PIPES_KW_M2_K, _SURFACE_KW_M2, _EXPONENT = 0.020, 0.00892, 1.1
_START_C = 24.0


class FloorLoop:
    """Equal sections in a row along the pipe, each with one temperature."""

    def __init__(self, area_m2: float, kj_m2_k: float, flow_kg_s: float, step_hours: float) -> None:
        self._area_m2, self.water_kw_k = area_m2 / _SECTIONS, flow_kg_s * WATER_KJ_KG_K
        self._kept = exp(-_PIPES_KW_M2_K * self._area_m2 / self.water_kw_k)
        # A fifth of the floor's shortest time constant.
        self.substeps = ceil(5 * 3600 * step_hours * (_PIPES_KW_M2_K + 1.5 * _SURFACE_KW_M2) / kj_m2_k)
        self._k_per_kw = 3600 * step_hours / self.substeps / (kj_m2_k * self._area_m2)
        self.reset()

    def reset(self) -> None:
        self.floor_c = [_START_C] * _SECTIONS

    def outlet_c(self, inlet_c: float) -> float:
        for floor_c in self.floor_c:
            inlet_c = floor_c + self._kept * (inlet_c - floor_c)
        return inlet_c

    def advance(self, heat_kw: float, room_c: float) -> float:
        """One substep in which the water loses `heat_kw`. Gives the heat to the room."""
        water_c = (heat_kw / self.water_kw_k + self.outlet_c(0.0)) / (1 - self._kept**_SECTIONS)
        emitted_kw = 0.0
        for index, floor_c in enumerate(self.floor_c):
            drop_k, above_k = (1 - self._kept) * (water_c - floor_c), floor_c - room_c
            given_kw = _SURFACE_KW_M2 * self._area_m2 * above_k * abs(above_k) ** (_EXPONENT - 1)
            self.floor_c[index] += self._k_per_kw * (self.water_kw_k * drop_k - given_kw)
            water_c, emitted_kw = water_c - drop_k, emitted_kw + given_kw
        return emitted_kw
