"""A study's demand-response requests: read, put on the clock, and checked against each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise

from pydantic import ValidationError

from cosim.errors import InputError
from cosim.forecast.exact import step_at
from cosim.inputs.clock import Array, Clock
from cosim.inputs.request_file import read_request_file
from cosim.inputs.requests import Request
from cosim.inputs.zones import parse_zone
from cosim.study.schema import DemandResponseSettings, RequestSettings


@dataclass(frozen=True)
class Offer:
    """With a `limit_share`, the request's limit is not known until the reference controller has run."""

    request: Request
    limit_share: float | None


@dataclass(frozen=True)
class _Entry:
    """`place` is its file and line, or empty if the study itself lists it."""

    settings: RequestSettings
    name: str
    place: str

    def __str__(self) -> str:
        return f"{self.name!r} ({self.place})" if self.place else repr(self.name)


def read_programme(settings: DemandResponseSettings, utc_offset_hours: float, step_seconds: int) -> tuple[Offer, ...]:
    """The study's own requests and those of its file, in order of time, on the site's standard time."""
    zone = _zone(settings.timezone)
    entries: dict[str, _Entry] = {}
    for entry in _entries(settings):
        if entry.name in entries:
            raise InputError(f"The demand-response requests {entries[entry.name]} and {entry} have the same name.")
        entries[entry.name] = entry
    offers = [_offer(entry, settings.reference, zone, utc_offset_hours, step_seconds) for entry in entries.values()]
    offers.sort(key=lambda offer: offer.request.start)
    for first, second in pairwise(offer.request for offer in offers):
        if second.start < first.end:
            raise InputError(
                f"The demand-response requests {entries[first.name]} and {entries[second.name]} overlap, from "
                f"{second.start:%Y-%m-%d %H:%M} to {min(first.end, second.end):%Y-%m-%d %H:%M} standard time."
            )
    return tuple(offers)


def inside(offers: Sequence[Offer], clock: Clock) -> tuple[Offer, ...]:
    return tuple(offer for offer in offers if clock.start <= offer.request.start and offer.request.end <= clock.end)


def bought_kwh(request: Request, grid_import: Array, clock: Clock) -> float:
    return float(grid_import[step_at(clock, request.start) : step_at(clock, request.end)].sum())


def settled(offer: Offer, reference_import: Array | None, clock: Clock) -> Request:
    if offer.limit_share is None:
        return offer.request
    assert reference_import is not None
    return replace(offer.request, limit_kwh=offer.limit_share * bought_kwh(offer.request, reference_import, clock))


def _zone(name: str | None) -> tzinfo | None:
    try:
        return parse_zone(name) if name else None
    except InputError as error:
        raise InputError(str(error).replace("--timezone", "demand_response.timezone")) from None


def _entries(settings: DemandResponseSettings) -> Iterator[_Entry]:
    for number, request in enumerate(settings.requests, 1):
        yield _Entry(request, request.name or f"request {number}", "")
    if not settings.file:
        return
    rows = read_request_file(settings.file, settings.date_order, zone_given=bool(settings.timezone))
    for number, row in enumerate(rows, len(settings.requests) + 1):
        name = row.values.get("name", f"request {number}")
        try:
            yield _Entry(RequestSettings.model_validate(row.values), name, row.place)
        except ValidationError as error:
            fault = error.errors()[0]
            key, expected = fault["loc"][0], fault["msg"].replace("Input should", "it should")
            found = f"no {key}" if fault["type"] == "missing" else f"the {key} {fault['input']!r}: {expected}"
            raise InputError(f"The demand-response request {name!r} ({row.place}) has {found}.") from None


def _offer(
    named: _Entry, reference: str | None, zone: tzinfo | None, utc_offset_hours: float, step_seconds: int
) -> Offer:
    entry = named.settings

    def refuse(fault: str) -> InputError:
        return InputError(f"The demand-response request {named} {fault}.")

    def standard(time: datetime) -> datetime:
        if time.tzinfo is None and zone:
            time = time.replace(tzinfo=zone)
            if time.utcoffset() != time.replace(fold=1).utcoffset():
                raise refuse(f"names {time:%Y-%m-%d %H:%M}, which the clock change skips or repeats. Add its offset")
        if time.tzinfo is None:
            return time
        return time.astimezone(UTC).replace(tzinfo=None) + timedelta(hours=utc_offset_hours)

    start, end = standard(entry.start), standard(entry.end)
    announced = standard(entry.announced) if entry.announced else start - timedelta(days=1)
    if end <= start:
        raise refuse(f"ends at {entry.end}, which is not after its start at {entry.start}")
    if announced > start:
        raise refuse(f"is announced at {entry.announced}, after its start at {entry.start}")
    for edge in (start, end):
        if (edge - datetime(edge.year, edge.month, edge.day)).total_seconds() % step_seconds:
            raise refuse(f"starts or ends at {edge.time()}, between the {step_seconds // 60}-minute meter readings")
    if (entry.limit_kwh is None) == (entry.limit_share is None):
        raise refuse("needs one of limit_kwh and limit_share")
    if entry.limit_share is not None and reference is None:
        raise refuse("has a limit_share, so demand_response.reference must name a controller")
    request = Request(named.name, start, end, entry.limit_kwh or 0.0, entry.reward, announced, entry.kind == "at_least")
    return Offer(request, entry.limit_share)
