"""A site's weather: as arrays for the controller, and as the same weather in a file for EnergyPlus."""

import hashlib
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.inputs import air
from cosim.inputs.clock import Array, Clock
from cosim.inputs.epw import FIELDS, Epw, parse_epw, write_epw
from cosim.inputs.repair import ESSENTIAL, LONGEST_GAP_HOURS, repaired
from cosim.inputs.sun import Sun, sun_position
from cosim.inputs.text import decode, read_bytes
from cosim.wheel import energyplus_folder

_GROUND_REFLECTANCE = 0.2
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class DesignConditions:
    """The dry-bulb temperatures exceeded in 99.6 % and 0.4 % of hours."""

    heating_c: float
    cooling_c: float


@dataclass(frozen=True)
class Weather:
    """Hourly weather, matched to a clock by month and day."""

    name: str
    latitude: float
    longitude: float
    elevation_m: float
    utc_offset_hours: float
    digest: str
    notes: tuple[str, ...]
    source: str = field(compare=False)
    epw: Epw = field(compare=False, repr=False)
    reported_cover: Array = field(compare=False, repr=False)
    """The total sky cover before its gaps were filled."""
    sky_index: float | None = None
    """If set, the arrays' sun is this share of the clear sky's at all times. The file for EnergyPlus is unchanged."""

    @property
    def span(self) -> str:
        first, last = (date(2000, month, day) for _, month, day in (self.epw.days[0], self.epw.days[-1]))
        return f"{len(self.epw.days)} days, {first.day} {first:%B} to {last.day} {last:%B}"

    def sample(self, clock: Clock) -> dict[str, Array]:
        """What EnergyPlus uses in each step.

        The keys are `outdoor_c`, `dew_point_c`, `humidity_ratio`, `wind_m_s`, `ghi_w_m2`, `dni_w_m2` and
        `dhi_w_m2`. All are interpolated to the step's end: states from the full hours, radiation from the
        half hours. A step of an hour takes the file's row as it is, and a longer one the mean of its parts.
        """
        fine, parts = _at_most_hourly(clock)
        names = ("outdoor_c", "dew_point_c", "relative_percent", "pressure_pa", "wind_m_s")
        state = self._interpolate(fine, names, lead_hours=0.0)
        ratio = air.humidity_ratio(state["outdoor_c"], state["relative_percent"], state["pressure_pa"])
        wet_bulb_c = air.wet_bulb_c(state["outdoor_c"], ratio, state["pressure_pa"])
        values = {
            "outdoor_c": state["outdoor_c"],
            "dew_point_c": np.minimum(state["dew_point_c"], wet_bulb_c),
            "humidity_ratio": ratio,
            "wind_m_s": state["wind_m_s"],
        } | self._radiation(fine)[0]
        return {name: series.reshape(-1, parts).mean(axis=1) for name, series in values.items()}

    def plane_irradiance(self, clock: Clock, tilt_deg: float, azimuth_deg: float) -> Array:
        """W/m² on an unshaded plane under a Perez sky. Tilt 0 faces up; azimuth 180 faces south."""
        from pvlib import atmosphere, irradiance

        fine, parts = _at_most_hourly(clock)
        radiation, sun = self._radiation(fine)
        lit = radiation["ghi_w_m2"] > 0
        ghi, dni, dhi = (radiation[f"{name}_w_m2"][lit] for name in ("ghi", "dni", "dhi"))
        zenith = sun.zenith_deg[lit]
        total = np.zeros(fine.steps)
        total[lit] = irradiance.get_total_irradiance(
            tilt_deg,
            azimuth_deg,
            zenith,
            sun.azimuth_deg[lit],
            dni=dni,
            ghi=ghi,
            # The Perez model divides by the diffuse radiation.
            dhi=np.maximum(dhi, 1e-9),
            dni_extra=irradiance.get_extra_radiation(_day_of_year(fine)[lit]),
            airmass=atmosphere.get_relative_airmass(zenith),
            albedo=_GROUND_REFLECTANCE,
            model="perez",
        )["poa_global"]
        return np.asarray(total.reshape(-1, parts).mean(axis=1))

    def clear_sky_w_m2(self, clock: Clock) -> Array:
        """On the horizontal, by Haurwitz's model, which needs nothing but the sun's height."""
        fine, parts = _at_most_hourly(clock)
        return np.asarray(under_clear_sky_w_m2(self._sun(fine)).reshape(-1, parts).mean(axis=1))

    def sky_cover(self, clock: Clock) -> Array:
        """In tenths, in the middle of each step, and NaN where the file has none."""
        dates = _dates(clock)
        cover = self.reported_cover[self._rows(dates)].ravel()
        hours = (clock.times - np.datetime64(dates[0])) / np.timedelta64(1, "h") + clock.step_hours / 2
        return np.asarray(np.interp(hours, np.arange(cover.size) + 1, cover))

    def days_before(self, clock: Clock, most: int) -> int:
        """For how many days in a row, up to the clock's start, there is weather."""
        usable = self._usable(self._find([clock.start.date() - n * _DAY for n in range(1, most + 1)]))
        return int(np.cumprod(usable).sum())

    def days_outside(self, dates: list[date]) -> list[date]:
        """Dates within a year of these that have weather of their own, each row once and the nearest first."""
        near = [day for n in range(1, 366) for day in (dates[0] - n * _DAY, dates[-1] + n * _DAY)]
        rows, taken = self._find(near), set(self._find(dates))
        found: dict[int, date] = {}
        for day, row, usable in zip(near, rows, self._usable(rows), strict=True):
            if usable and row not in taken:
                found.setdefault(row, day)
        return list(found.values())

    def days(self, dates: list[date]) -> dict[str, Array]:
        """The file's columns on these dates, each (date, 24) by the hour's end."""
        rows = self._rows(dates)
        return {name: column[rows] for name, column in self.epw.columns.items()}

    def design_conditions(self) -> DesignConditions:
        """From the hourly data, because the header's design conditions are often absent or another site's."""
        columns = self.epw.columns
        ratio = air.humidity_ratio(columns["outdoor_c"], columns["relative_percent"], columns["pressure_pa"])
        known = ~np.isnan(ratio)
        outdoor_c = columns["outdoor_c"][known]
        heating_c, cooling_c = np.percentile(outdoor_c, [0.4, 99.6])
        return DesignConditions(float(heating_c), float(cooling_c))

    def epw_text(self, clock: Clock, periods: bool = False) -> str:
        """An hourly EPW with the clock's years, weekdays and leap day, and no holidays or daylight saving.

        With `periods` it keeps the file's typical and extreme periods, for a model that is sized on them.
        It holds whole calendar years where the source allows, because EnergyPlus takes mains-water and
        ground temperatures and sizing periods from the rest of the year. The RunPeriod needs:

        - `begin_year`, `begin_month`, `begin_day_of_month`: the day of `clock.start`;
        - `end_year`, `end_month`, `end_day_of_month`: the day of `clock.time(clock.steps - 1)`;
        - `treat_weather_as_actual`: Yes;
        - `first_hour_interpolation_starting_values`: Hour1;
        - `day_of_week_for_start_day`: blank;
        - `use_weather_file_holidays_and_special_days`, `use_weather_file_daylight_saving_period`: No.

        EnergyPlus never reads the day before a run, so it holds the 01:00 state through the run's first
        hour, where `sample` comes from the evening before. Every later step agrees.
        """
        dates = _dates(clock)
        rows = self._rows(dates)
        years = _between(date(dates[0].year, 1, 1), date(dates[-1].year, 12, 31))
        all_rows = self._find(years)
        if self._usable(all_rows).all():
            dates, rows = years, all_rows
        return write_epw(self.epw, dates, rows, periods)

    def _sun(self, clock: Clock) -> Sun:
        hour = clock.hours_of_day + (0.5 if clock.step_seconds == 3600 else clock.step_hours)
        return sun_position(_day_of_year(clock), hour, self.latitude, self.longitude, self.utc_offset_hours)

    def _radiation(self, clock: Clock) -> tuple[dict[str, Array], Sun]:
        sun = self._sun(clock)
        if self.sky_index is None:
            lead_hours = 0.0 if clock.step_seconds == 3600 else 0.5
            values = self._interpolate(clock, ("dni_w_m2", "dhi_w_m2"), lead_hours)
        else:
            from pvlib.irradiance import disc

            # DISC allows for the air mass. Erbs's model does not, and leaves a south wall too dark in winter.
            ghi = self.sky_index * under_clear_sky_w_m2(sun)
            dni = disc(ghi, sun.zenith_deg, _day_of_year(clock))["dni"]
            values = {"dni_w_m2": dni, "dhi_w_m2": np.maximum(ghi - dni * sun.cos_zenith, 0)}
        dni, dhi = values["dni_w_m2"] * sun.up, values["dhi_w_m2"] * sun.up
        # EnergyPlus ignores the file's global radiation.
        return {"ghi_w_m2": dni * np.maximum(sun.cos_zenith, 0) + dhi, "dni_w_m2": dni, "dhi_w_m2": dhi}, sun

    def _interpolate(self, clock: Clock, names: tuple[str, ...], lead_hours: float) -> dict[str, Array]:
        """Columns at each step's end, when a row's value belongs `lead_hours` before its hour's end."""
        dates = _dates(clock)
        rows, before = self._rows(dates), self._find([dates[0] - _DAY])
        day = (clock.times.astype("datetime64[D]") - np.datetime64(dates[0])).astype(int)
        position = 26 * day + clock.hours_of_day + clock.step_hours + lead_hours
        values = {}
        for name in names:
            column = self.epw.columns[name]
            days = column[rows]
            eve = column[before[0], -1] if self._usable(before)[0] else days[0, 0]
            # Each day lies between the hour before it and, as in EnergyPlus, its own first hour.
            padded = np.column_stack([np.append(eve, days[:-1, -1]), days, days[:, 0]]).ravel()
            values[name] = np.interp(position, np.arange(padded.size), padded)
        return values

    def _find(self, dates: list[date]) -> NDArray[np.intp]:
        """Each date's day in the file, of the same year if there are several, or -1."""
        exact = {day: row for row, day in enumerate(self.epw.days)}
        typical = {day[1:]: row for day, row in reversed(exact.items())}
        typical.setdefault((2, 29), typical.get((2, 28), -1))
        found = [exact.get((d.year, d.month, d.day), typical.get((d.month, d.day), -1)) for d in dates]
        return np.array(found, dtype=np.intp)

    def _usable(self, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
        gaps = np.isnan([self.epw.columns[name][rows] for name in ESSENTIAL]).any(axis=(0, 2))
        return np.asarray((rows >= 0) & ~gaps)

    def _rows(self, dates: list[date]) -> NDArray[np.intp]:
        rows = self._find(dates)
        usable = self._usable(rows)
        if usable.all():
            return rows
        first = int(np.argmin(usable))
        day = f"{dates[first].day} {dates[first]:%B}"
        if rows[first] < 0:
            cause = f"has no weather for {day}; it holds {self.span}"
        else:
            name = next(name for name in ESSENTIAL if np.isnan(self.epw.columns[name][rows[first]]).any())
            cause = f"lacks the {FIELDS[name].label} on {day}, in a gap of more than {LONGEST_GAP_HOURS} h"
        raise InputError(
            f"{self.source}: {cause}. Weather is needed from {dates[0]} to {dates[-1]}: "
            "choose other dates or another file."
        )


def read_weather(source: str | Path) -> Weather:
    """Read an EPW file or, if there is none, the bundled one of that name (such as `usa_va_sterling`)."""
    path = Path(source)
    if not path.is_file():
        energyplus_folder()
        from pyenergyplus.dataset import weather_files

        if str(source).lower() not in weather_files:
            raise InputError(f"{source}: no such weather file. Give an EPW file or one of: {', '.join(weather_files)}.")
        path = Path(weather_files[str(source).lower()])
    content = read_bytes(path)
    reported = parse_epw(decode(content)[0], path)
    epw = repaired(reported)
    for name in ESSENTIAL:
        if np.isnan(epw.columns[name]).all():
            raise InputError(
                f"{source}: the {FIELDS[name].label} (field {FIELDS[name].column + 1}) is missing or out of "
                f"range in every row. Expected {FIELDS[name].low:g} to {FIELDS[name].high:g}."
            )
    site = epw.site
    return Weather(
        name=site.name,
        latitude=site.latitude,
        longitude=site.longitude,
        elevation_m=site.elevation_m,
        utc_offset_hours=site.utc_offset_hours,
        digest=hashlib.sha256(content).hexdigest(),
        notes=epw.notes,
        source=str(source),
        epw=epw,
        reported_cover=reported.columns["sky_cover"],
    )


def under_clear_sky_w_m2(sun: Sun) -> Array:
    import pandas as pd
    from pvlib.clearsky import haurwitz

    return np.asarray(haurwitz(pd.Series(sun.zenith_deg))["ghi"])


def _at_most_hourly(clock: Clock) -> tuple[Clock, int]:
    """The clock in steps that EnergyPlus could take, and how many of them make one of its own."""
    seconds = int(np.gcd(clock.step_seconds, 3600))
    parts = clock.step_seconds // seconds
    return replace(clock, step_seconds=seconds, steps=clock.steps * parts), parts


def _between(first: date, last: date) -> list[date]:
    return [first + n * _DAY for n in range((last - first).days + 1)]


def _dates(clock: Clock) -> list[date]:
    return _between(clock.start.date(), max(clock.start, clock.end - timedelta(seconds=1)).date())


def _day_of_year(clock: Clock) -> Array:
    days = clock.times.astype("datetime64[D]")
    return np.asarray((days - days.astype("datetime64[Y]")).astype(float) + 1)
