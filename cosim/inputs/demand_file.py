"""A heat demand from a file: a table of times and power or energy, or EnergyPlus's own CSV."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.inputs.clock import Array, Clock
from cosim.inputs.table import matching
from cosim.inputs.traces.files import open_sources
from cosim.inputs.traces.options import TraceOptions
from cosim.inputs.traces.series import Series, distinct, is_meter
from cosim.inputs.traces.source import Column, Source
from cosim.inputs.traces.units import KINDS, known_unit, unit_of

_DAY_SECONDS, _EPOCH = 86400, date(1970, 1, 1)
_MOST_DAYS = 11_000
# The readers of traces speak of the command line's options, and here they are keys or headings.
_AS_KEYS = {
    "--heat-unit": "the key unit",
    "--timezone": "timezone =",
    "--date-order": "date_order =",
    "--time-unit": "a heading such as 'time [h]'",
    "--time": "the heading 'time'",
}


@dataclass(frozen=True, eq=False)
class DemandFile:
    """Each value holds from its time until the next. The times are UTC if `zoned`, and otherwise the site's."""

    path: Path
    series: Series
    zoned: bool
    repeat: bool
    notes: tuple[str, ...]

    @property
    def digest(self) -> str:
        series = self.series
        return hashlib.sha256(
            np.concatenate([series.seconds, series.values, [series.energy, self.zoned]]).tobytes()
        ).hexdigest()

    def sample(self, clock: Clock) -> Array:
        """The mean kW in each step. A day that the file lacks is taken from the same day of another year in it."""
        step, ahead = clock.step_seconds, 3600 * clock.utc_offset_hours * self.zoned
        first, last = (self.series.seconds[[0, -1]] + ahead) / _DAY_SECONDS
        first, count = int(np.floor(first)), int(np.ceil(last) - np.floor(first))
        edges = first * _DAY_SECONDS - ahead + step * np.arange(count * clock.steps_per_day + 1.0)
        days = self.series.means(edges, "after", 0).reshape(count, -1)
        since = _EPOCH + timedelta(days=first)
        skipped = round(clock.hours_of_day[0] / clock.step_hours)
        wanted = (clock.start.date() + timedelta(days=n) for n in range(-(-(skipped + clock.steps) // days.shape[1])))
        values = np.concatenate([self._day(days, since, day) for day in wanted])[skipped : skipped + clock.steps]
        if np.isnan(values).any():
            raise InputError(
                f"{self.path}: has no demand for {clock.time(int(np.isnan(values).argmax())):%d %B at %H:%M}. It is "
                f"needed from {clock.start:%Y-%m-%d} to {clock.end:%Y-%m-%d}, and the file spans {count} days from "
                f"{since:%d %B}. Fill any gap; a short file needs repeat = true."
            )
        return values

    def _day(self, days: Array, since: date, day: date) -> Array:
        years = range(since.year - 1, (since + timedelta(days=len(days))).year + 2)
        places = [(each - since).days for each in (day, *(_in_year(day, year) for year in years))]
        inside = [place for place in places if 0 <= place < len(days)]
        values = np.full(days.shape[1], np.nan)
        for place in inside:
            values = np.where(np.isnan(values), days[place], values)
        if self.repeat:
            # A first or last day that is only partly there is left out of the cycle.
            whole = np.flatnonzero(~np.isnan(days).any(axis=1))
            if whole.size:
                nearest = min(places, key=lambda place: abs(place - len(days) / 2))
                folded = whole[0] + (nearest - whole[0]) % (whole[-1] - whole[0] + 1)
                values = np.where(np.isnan(values), days[folded], values)
        return values


def read_demand(
    path: str | Path, column: str | None, unit: str | None, timezone: str | None, date_order: str | None, repeat: bool
) -> DemandFile:
    try:
        (source,) = open_sources([Path(path)], TraceOptions(timezone=timezone, date_order=date_order))
        return _demand(source, _column(source, column, unit), unit, repeat)
    except InputError as error:
        raise InputError(re.sub("|".join(_AS_KEYS), lambda option: _AS_KEYS[option[0]], str(error))) from None


def _column(source: Source, wanted: str | None, unit: str | None) -> Column:
    columns = source.columns
    if wanted is not None:
        found = [columns[index] for index in matching(wanted, [column.heading for column in columns])]
    else:
        found = [column for column in columns if known_unit(column.unit, "heat")]
        found = found or [column for column in columns[1:] if _has_numbers(column)]
    if len(found) != 1:
        cause = f"has no one column named {wanted!r}" if wanted else "does not show which column is the demand"
        raise InputError(f"{source.path}: {cause}. Set the key column: {'; '.join(c.heading for c in columns)}.")
    stated, given = known_unit(found[0].unit, "heat"), known_unit(unit or "", "heat")
    if unit and (not given or (stated and stated != given)):
        expected = stated.name if stated else f"one of {', '.join(each.name for each in KINDS['heat'])}"
        raise InputError(f"{source.path}: unit is {unit!r}. For {found[0].heading!r}, expected {expected}.")
    return found[0]


def _has_numbers(column: Column) -> bool:
    with suppress(InputError):
        return not np.isnan(column.read()).all()
    return False


def _demand(source: Source, column: Column, given_unit: str | None, repeat: bool) -> DemandFile:
    place = f"{source.path}, under {column.heading!r}"
    seconds, values, differing = distinct(source.seconds, column.read())
    if len(seconds) < 2 or np.ptp(seconds) > _MOST_DAYS * _DAY_SECONDS:
        raise InputError(f"{place}: expected values at two times or more, within 30 years.")
    if differing:
        raise InputError(
            f"{place}: a time is repeated with another value. If the clocks go back, give --timezone ZONE."
        )
    if values.min() < 0:
        raise InputError(f"{place}: found {values.min():g}. A demand cannot be negative.")
    unit = unit_of("heat", column.unit, given_unit, values, place)[0]
    if unit.energy and is_meter(values):
        raise InputError(f"{place}: only rises, like a meter's readings. Expected the energy in each row's interval.")
    spacing, notes = float(np.median(np.diff(seconds))), source.notes
    ends = source.ends_interval
    if not ends and seconds[0] % _DAY_SECONDS == spacing and seconds[-1] % _DAY_SECONDS == 0:
        ends, notes = True, (*notes, f"{source.path.name}: each time was taken as the end of its interval.")
    edges = np.append(seconds[0] - spacing, seconds) if ends else np.append(seconds, seconds[-1] + spacing)
    series = Series(edges - source.utc_offset.total_seconds(), np.append(values * unit.scale, 0), "after", unit.energy)
    return DemandFile(source.path, series, source.calendar == "utc", repeat, notes)


def _in_year(day: date, year: int) -> date:
    return date(year, day.month, min(day.day, 28) if day.month == 2 else day.day)
