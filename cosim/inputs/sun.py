"""Where EnergyPlus puts the sun.

It switches the radiation off in every step whose sun is below the horizon, so a more exact ephemeris would
disagree with the simulator at sunrise and sunset.
"""

from dataclasses import dataclass

import numpy as np

from cosim.inputs.clock import Array

FACADES = {f"sun_{side}_w_m2": (side, 90 * quarter) for quarter, side in enumerate(("north", "east", "south", "west"))}
"""The series of the sun on each wall, with the wall's side and azimuth."""

LONGWAVE = "longwave_w_m2"
"""The one series with this ending that is not sunshine."""

# Fourier series over a year of 366 days: the constant, then the sine and cosine of four harmonics.
_SINE_DECLINATION = (
    0.005618, 0.0657911, -0.392779, 0.0006444, -0.00618495, -0.00010101, -0.00007951, -0.00011691, 0.00002096,
)  # fmt: skip
_EQUATION_OF_TIME_HOURS = (
    0.00021971, -0.122649, 0.00762856, -0.156308, -0.0530028, -0.00388702, -0.00123978, -0.00270502,
    -0.00167992,
)  # fmt: skip


@dataclass(frozen=True)
class Sun:
    cos_zenith: Array
    azimuth_deg: Array
    hours_from_noon: Array

    @property
    def up(self) -> np.typing.NDArray[np.bool_]:
        return self.cos_zenith >= 1e-5

    @property
    def zenith_deg(self) -> Array:
        return np.degrees(np.arccos(np.clip(self.cos_zenith, -1, 1)))


def sun_position(day_of_year: Array, hour: Array, latitude: float, longitude: float, utc_offset_hours: float) -> Sun:
    """The sun at `hour` of local standard time. Azimuth runs clockwise from north."""
    angle = 2 * np.pi * np.arange(367) / 366
    terms = np.array([np.ones(367)] + [wave(n * angle) for n in range(1, 5) for wave in (np.sin, np.cos)])
    day = day_of_year.astype(int)
    sin_declination = np.dot(_SINE_DECLINATION, terms)[day]
    cos_declination = np.sqrt(1 - sin_declination**2)
    solar_hour = hour + np.dot(_EQUATION_OF_TIME_HOURS, terms)[day] + longitude / 15 - utc_offset_hours
    hour_angle = np.radians(15 * (solar_hour - 12))
    sin_latitude, cos_latitude = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    east = -cos_declination * np.sin(hour_angle)
    north = sin_declination * cos_latitude - cos_declination * sin_latitude * np.cos(hour_angle)
    up = sin_declination * sin_latitude + cos_declination * cos_latitude * np.cos(hour_angle)
    return Sun(up, np.degrees(np.arctan2(east, north)) % 360, solar_hour % 24 - 12)
