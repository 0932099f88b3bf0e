"""Moist air, after the ASHRAE Handbook of Fundamentals, chapter 1, as in EnergyPlus."""

from collections.abc import Callable

import numpy as np

from cosim.inputs.clock import Array

_MOLAR_MASS_RATIO = 0.62198


def standard_pressure_pa(elevation_m: float) -> float:
    return float(101325 * (1 - 2.25577e-5 * elevation_m) ** 5.2559)


def saturation_pa(air_c: Array) -> Array:
    """The vapour pressure over ice below the triple point, and over water above it."""
    k = air_c + 273.15
    ice = np.polyval([-9.484024e-13, 2.0747825e-9, 6.2215701e-7, -9.677843e-3, 6.3925247], k)
    water = np.polyval([-1.4452093e-8, 4.1764768e-5, -4.8640239e-2, 1.3914993], k)
    ice += 4.1635019 * np.log(k) - 5674.5359 / k
    water += 6.5459673 * np.log(k) - 5800.2206 / k
    return np.exp(np.where(k < 273.16, ice, water))


def humidity_ratio(air_c: Array, relative_percent: Array | float, pressure_pa: Array) -> Array:
    """Kilograms of water in a kilogram of dry air."""
    vapour_pa = saturation_pa(air_c) * relative_percent / 100
    return np.maximum(_MOLAR_MASS_RATIO * vapour_pa / (pressure_pa - vapour_pa), 1e-5)


def dew_point_c(air_c: Array, relative_percent: Array) -> Array:
    return _solve(saturation_pa, saturation_pa(air_c) * relative_percent / 100, air_c)


def wet_bulb_c(air_c: Array, ratio: Array, pressure_pa: Array) -> Array:
    def ratio_at(wet_c: Array) -> Array:
        saturated, cooling = humidity_ratio(wet_c, 100, pressure_pa), 1.006 * (air_c - wet_c)
        water = ((2501 - 2.326 * wet_c) * saturated - cooling) / (2501 + 1.86 * air_c - 4.186 * wet_c)
        ice = ((2830 - 0.24 * wet_c) * saturated - cooling) / (2830 + 1.86 * air_c - 2.1 * wet_c)
        return np.where(wet_c >= 0, water, ice)

    return _solve(ratio_at, ratio, air_c)


def _solve(rising: Callable[[Array], Array], target: Array, air_c: Array) -> Array:
    """Bisect, to a thousandth of a kelvin, for the temperature at or below `air_c` that gives `target`."""
    found = air_c - 64.0
    for width in 64.0 / 2 ** np.arange(1, 17):
        found = np.where(rising(found + width) <= target, found + width, found)
    return np.where(np.isnan(target), np.nan, found)
