"""Time zones: their names, and civil times turned into instants."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo, available_timezones

from cosim.errors import InputError
from cosim.inputs.times import parse_offset

# Market operators write CET for the civil time of central Europe, summer time included.
_CIVIL = {"ces?t|mes?z": "Europe/Brussels", "ees?t": "Europe/Athens", "wet": "Europe/Lisbon"}
_OFFSET = r"[-+](?:1[0-4]|0?\d)(?::?[0-5]\d)?"


def parse_zone(name: str) -> tzinfo:
    """An IANA name in any letter case, or a fixed offset such as `UTC+1`."""
    key = name.strip().lower()
    if key in ("utc", "gmt", "z"):
        return UTC
    if match := re.fullmatch(rf"(?:utc|gmt)? ?({_OFFSET})", key):
        return timezone(parse_offset(match[1]))
    known = {zone.lower(): zone for zone in available_timezones()} | {"cet/cest": "Europe/Brussels"}
    if key not in known:
        raise InputError(f"--timezone is {name!r}. Expected a name such as Europe/Rome, or UTC, or UTC+1.")
    return ZoneInfo(known[key])


def zone_named_in(heading: str) -> tzinfo | None:
    """The zone that a heading such as `time_utc` or `MTU (CET/CEST)` states."""
    words = re.sub(r"(?<=[a-z])(?=UTC)", " ", heading).lower()
    if match := re.search(r"\b(europe|america|asia|africa|australia|pacific)/\w+", words):
        known = {zone.lower(): zone for zone in available_timezones()}
        if match[0] in known:
            return ZoneInfo(known[match[0]])
    words = words.replace("_", " ")
    for pattern, zone in _CIVIL.items():
        if re.search(rf"\b({pattern})\b", words):
            return ZoneInfo(zone)
    match = re.search(rf"\b(?:utc|gmt)\b ?({_OFFSET})?", words)
    return None if match is None else timezone(parse_offset(match[1] or "+0"))


def standard_offset_hours(zone: tzinfo, year: int) -> float:
    offsets = (zone.utcoffset(datetime(year, month, 15)) or timedelta() for month in (1, 7))
    return min(offsets) / timedelta(hours=1)


def to_utc(times: Sequence[datetime], zone: tzinfo) -> list[datetime | None]:
    """Each time in UTC, without `tzinfo`, or None for one that the clocks skip in spring.

    A time with an offset keeps it. Of a time that autumn repeats, the earlier row is the summer one (the
    later row, in a file that runs backwards).
    """
    backwards = bool(times) and times[0].replace(tzinfo=None) > times[-1].replace(tzinfo=None)
    seen: set[datetime] = set()
    instants: list[datetime | None] = []
    for time in reversed(times) if backwards else times:
        wall, offset = time.replace(tzinfo=None), time.utcoffset()
        if offset is None:
            before, after = (zone.utcoffset(wall.replace(fold=fold)) or timedelta() for fold in (0, 1))
            offset = None if before < after else after if wall in seen else before
        seen.add(wall)
        instants.append(None if offset is None else wall - offset)
    return instants[::-1] if backwards else instants


def daylight_saving_sign(times: Sequence[datetime]) -> int | None:
    """The row of a night hour skipped or repeated on a Sunday in a month when clocks change, if any."""
    order = sorted(range(len(times)), key=times.__getitem__)
    steps = [times[j] - times[i] for i, j in pairwise(order)]
    step = min((step for step in steps if step), default=timedelta(hours=1))
    for row, since in zip(order[1:], steps, strict=True):
        time = times[row]
        if time.weekday() == 6 and time.month in (3, 4, 9, 10, 11) and 1 <= time.hour <= 4:
            skipped = timedelta(hours=1) < since <= timedelta(hours=2) and step <= timedelta(hours=1)
            if skipped or not since:
                return row
    return None
