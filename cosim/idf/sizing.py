"""Each zone's fan coil, sized to its load on the weather's design days."""

from dataclasses import dataclass
from math import exp

from scipy.optimize import brentq

from cosim.idf import envelope
from cosim.idf.layout import STOREY_M, Zone
from cosim.inputs.weather import DesignConditions

AIR_J_M3K = 1206.0
WATER_J_M3K = 4.18e6
AIR_KG_M3 = 1.2

HOT_WATER_C, HEATED_ROOM_C, WARM_AIR_C = 45.0, 20.0, 35.0
CHILLED_WATER_C, COOLED_ROOM_C, COLD_AIR_C = 7.0, 24.0, 13.0
WATER_RANGE_K = 5.0

# On top of the steady load, to bring a room back from its night setback.
_RECOVERY_W_M2 = 20.0
_SUN_W_M2 = {"north": 150.0, "east": 650.0, "south": 500.0, "west": 650.0}
_SUNLIT_ROOF_K = 20.0
_TOTAL_OVER_SENSIBLE = 1.3


@dataclass(frozen=True)
class Coil:
    air_m3_s: float
    hot_water_m3_s: float
    chilled_water_m3_s: float
    heating_ua_w_k: float
    cold_air_c: float


def size_coil(zone: Zone, top: bool, design: DesignConditions, scale: float) -> Coil:
    area = zone.box.area_m2
    facade_m2 = STOREY_M * sum(zone.facades_m.values())
    glazed = envelope.WINDOW_TO_WALL
    roof_w_k = area * envelope.u_value_w_m2k("roof") if top else 0.0
    loss_w_k = (
        facade_m2 * ((1 - glazed) * envelope.u_value_w_m2k("external wall") + glazed * envelope.WINDOW_U_W_M2K)
        + area * STOREY_M * envelope.AIR_CHANGES_PER_HOUR / 3600 * AIR_J_M3K
        + roof_w_k
    )
    ground_w = area * envelope.u_value_w_m2k("floor") * (HEATED_ROOM_C - envelope.GROUND_C) * (zone.floor == 0)
    sun_w = max((_SUN_W_M2[side] * length for side, length in zone.facades_m.items()), default=0.0)
    sun_w *= STOREY_M * glazed * envelope.WINDOW_SOLAR_GAIN
    heating_w = loss_w_k * max(HEATED_ROOM_C - design.heating_c, 0) + ground_w
    cooling_w = loss_w_k * max(design.cooling_c - COOLED_ROOM_C, 0) + roof_w_k * _SUNLIT_ROOF_K
    cooling_w += sun_w + max(zone.gains_w)
    heating_w, cooling_w = (scale * (load + _RECOVERY_W_M2 * area) for load in (heating_w, cooling_w))

    air_w_k = max(heating_w / (WARM_AIR_C - HEATED_ROOM_C), cooling_w / (COOLED_ROOM_C - COLD_AIR_C))
    water_w_k = heating_w / WATER_RANGE_K
    least, most = sorted((air_w_k, water_w_k))
    effectiveness = heating_w / (least * (HOT_WATER_C - HEATED_ROOM_C))
    units = brentq(lambda n: _cross_flow(n, least / most) - effectiveness, 1e-6, 50)
    return Coil(
        air_m3_s=air_w_k / AIR_J_M3K,
        hot_water_m3_s=water_w_k / WATER_J_M3K,
        chilled_water_m3_s=cooling_w * _TOTAL_OVER_SENSIBLE / WATER_RANGE_K / WATER_J_M3K,
        heating_ua_w_k=units * least,
        cold_air_c=COOLED_ROOM_C - cooling_w / air_w_k,
    )


def _cross_flow(units: float, ratio: float) -> float:
    """Effectiveness of a cross-flow exchanger with both streams unmixed, as EnergyPlus models the coil."""
    return 1 - exp(units**0.22 / ratio * (exp(-ratio * units**0.78) - 1))
