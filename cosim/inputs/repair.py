"""Fill what an EPW file marks as missing, and say what was filled."""

from dataclasses import replace
from datetime import date

import numpy as np

from cosim.inputs import air
from cosim.inputs.clock import Array
from cosim.inputs.epw import FIELDS, RADIATION, Epw
from cosim.inputs.sun import Sun, sun_position

LONGEST_GAP_HOURS = 6
ESSENTIAL = ("outdoor_c", "dew_point_c", "relative_percent", *RADIATION)

# EnergyPlus's own stand-ins.
_ASSUMED = {"wind_m_s": 2.5, "wind_deg": 180.0, "sky_cover": 5.0, "opaque_cover": 5.0}
_NOTHING_REPORTED = {"observed": 9, "weather_codes": 999999999, "snow_cm": 0, "albedo": 0, "rain_mm": 0}


class _Filler:
    def __init__(self, epw: Epw) -> None:
        self.columns = {name: values.flatten() for name, values in epw.columns.items()}
        self.notes = list(epw.notes)

    def lacks(self, name: str) -> bool:
        return bool(np.isnan(self.columns[name]).any())

    def fill(self, name: str, values: Array | float, how: str) -> None:
        column = self.columns[name]
        filled = np.isnan(column) & ~np.isnan(values)
        if filled.any():
            self.columns[name] = np.where(filled, values, column)
            self.notes.append(f"The {FIELDS[name].label} is missing in {filled.sum()} h and was {how}.")

    def bridge(self, name: str) -> None:
        column = self.columns[name]
        known, hours = np.flatnonzero(~np.isnan(column)), np.arange(column.size)
        if 0 < known.size < column.size:
            edges = np.concatenate([[-1], known, [column.size]])
            gap = np.diff(edges)[np.searchsorted(known, hours)] - 1
            bridged = np.where(gap <= LONGEST_GAP_HOURS, np.interp(hours, known, column[known]), np.nan)
            self.fill(name, bridged, "interpolated")


def repaired(epw: Epw) -> Epw:
    """The weather with its gaps filled. NaN remains in the sky's infrared and in long gaps of `ESSENTIAL`."""
    filler, site = _Filler(epw), epw.site
    day_of_year = np.repeat([float(date(2000, m, d).timetuple().tm_yday) for _, m, d in epw.days], 24)
    middle = np.tile(np.arange(24) + 0.5, len(epw.days))
    sun = sun_position(day_of_year, middle, site.latitude, site.longitude, site.utc_offset_hours)
    _fill_air(filler, site.elevation_m)
    _fill_radiation(filler, sun, day_of_year)
    filler.bridge("wind_m_s")
    filler.fill("opaque_cover", filler.columns["sky_cover"], "taken from the total cover")
    for name, value in _ASSUMED.items():
        filler.fill(name, value, f"set to {value:g}")
    columns = filler.columns
    for name, value in _NOTHING_REPORTED.items():
        columns[name] = np.nan_to_num(columns[name], nan=value)
    if missing := np.isnan(columns["infrared_w_m2"]).sum():
        filler.notes.append(f"The sky infrared is missing in {missing} h; EnergyPlus derives it from the clouds.")
    for name in ESSENTIAL:
        if missing := np.isnan(columns[name]).sum():
            filler.notes.append(f"The {FIELDS[name].label} is missing in {missing} h, whose days cannot be used.")
    filler.notes += _timing_notes(columns["ghi_w_m2"], sun)
    # Rounded as they will be written, so that the controller and EnergyPlus get the same numbers.
    rounded = {name: columns[name].round(field.decimals).reshape(-1, 24) for name, field in FIELDS.items()}
    return replace(epw, columns=rounded, notes=tuple(filler.notes))


def _fill_air(filler: _Filler, elevation_m: float) -> None:
    columns = filler.columns
    filler.bridge("outdoor_c")
    filler.bridge("pressure_pa")
    filler.fill("pressure_pa", air.standard_pressure_pa(elevation_m), "taken from the elevation")
    relative = 100 * air.saturation_pa(columns["dew_point_c"]) / air.saturation_pa(columns["outdoor_c"])
    filler.fill("relative_percent", relative, "computed from the dew point")
    filler.bridge("relative_percent")
    columns["relative_percent"] = np.minimum(columns["relative_percent"], 100)
    if filler.lacks("dew_point_c"):
        dew_point_c = air.dew_point_c(columns["outdoor_c"], columns["relative_percent"])
        filler.fill("dew_point_c", dew_point_c, "computed from the relative humidity")


def _fill_radiation(filler: _Filler, sun: Sun, day_of_year: Array) -> None:
    columns, height = filler.columns, np.maximum(sun.cos_zenith, 0)
    for name in RADIATION:
        filler.fill(name, np.where(sun.up, np.nan, 0.0), "set to 0, the sun being down")
    from_others = "computed from the other two components"
    filler.fill("ghi_w_m2", columns["dni_w_m2"] * height + columns["dhi_w_m2"], from_others)
    filler.bridge("ghi_w_m2")
    ghi = columns["ghi_w_m2"]
    filler.fill("dhi_w_m2", np.maximum(ghi - columns["dni_w_m2"] * height, 0), from_others)
    # The floor keeps a low sun from turning a small difference into a huge beam.
    filler.fill("dni_w_m2", np.clip((ghi - columns["dhi_w_m2"]) / np.maximum(height, 0.1), 0, 1100), from_others)
    if filler.lacks("dni_w_m2") and not np.isnan(ghi[np.isnan(columns["dni_w_m2"])]).all():
        from pvlib.irradiance import erbs

        split = erbs(ghi, sun.zenith_deg, day_of_year)
        for name in ("dni", "dhi"):
            values = np.where(np.isnan(ghi), np.nan, split[name])
            filler.fill(f"{name}_w_m2", values, "split from the global radiation (Erbs)")


def _timing_notes(ghi: Array, sun: Sun) -> list[str]:
    """Over a month or more, radiation centres on solar noon unless the file's time zone is wrong."""
    weights = np.nan_to_num(ghi)
    if ghi.size < 30 * 24 or not weights.any():
        return []
    minutes = 60 * np.average(sun.hours_from_noon, weights=weights)
    if abs(minutes) < 30:
        return []
    side = "after" if minutes > 0 else "before"
    return [f"The radiation centres {abs(minutes):.0f} min {side} solar noon: check the file's time zone."]
