"""Fanger's predicted mean vote and percentage dissatisfied (ISO 7730, Eq. 1 to 5), with no outside work."""

import numpy as np
from numpy.typing import ArrayLike

from cosim.inputs.clock import Array

_W_M2_PER_MET, _M2_K_W_PER_CLO = 58.15, 0.155


def pmv(air_c: ArrayLike, radiant_c: ArrayLike, speed_m_s: float, humidity: float, met: float, clo: float) -> Array:
    """`humidity` is in percent. The standard vouches for votes from −2 to 2."""
    air, radiant = np.broadcast_arrays(np.asarray(air_c, dtype=float), np.asarray(radiant_c, dtype=float))
    made, clothing = _W_M2_PER_MET * met, _M2_K_W_PER_CLO * clo
    vapour_pa = 10 * humidity * np.exp(16.6536 - 4030.183 / (air + 235))
    area = 1 + 1.29 * clothing if clothing <= 0.078 else 1.05 + 0.645 * clothing  # Eq. 4

    def dry_loss(surface_c: Array) -> Array:
        convection = np.maximum(2.38 * np.abs(surface_c - air) ** 0.25, 12.1 * speed_m_s**0.5)  # Eq. 3
        radiation = 3.96e-8 * ((surface_c + 273) ** 4 - (radiant + 273) ** 4)
        return np.asarray(area * (radiation + convection * (surface_c - air)))

    # Eq. 2 by bisection: the clothes' surface lies between the skin and its surroundings.
    skin_c = 35.7 - 0.028 * made
    low, high = np.minimum(np.minimum(air, radiant), skin_c), np.maximum(np.maximum(air, radiant), skin_c)
    for _ in range(40):
        surface_c = (low + high) / 2
        too_warm = surface_c > skin_c - clothing * dry_loss(surface_c)
        low, high = np.where(too_warm, low, surface_c), np.where(too_warm, surface_c, high)
    skin = 3.05e-3 * (5733 - 6.99 * made - vapour_pa) + 0.42 * max(made - _W_M2_PER_MET, 0)
    breath = 1.7e-5 * made * (5867 - vapour_pa) + 0.0014 * made * (34 - air)
    return np.asarray((0.303 * np.exp(-0.036 * made) + 0.028) * (made - skin - breath - dry_loss(surface_c)))  # Eq. 1


def ppd(vote: Array) -> Array:
    """Eq. 5, in percent."""
    return np.asarray(100 - 95 * np.exp(-0.03353 * vote**4 - 0.2179 * vote**2))
