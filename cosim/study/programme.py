"""A study's demand-response requests: read, put on the clock, and checked against each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from cosim.errors import InputError
from cosim.forecast.exact import step_at
from cosim.inputs.clock import Array, Clock
from cosim.inputs.requests import Request
from cosim.inputs.zones import parse_zone
from cosim.study.schema import DemandResponseSettings, RequestSettings


@dataclass(frozen=True)
class Offer:
    """With a `limit_share`, the request's limit is not known until the reference controller has run."""

    request: Request
    limit_share: float | None


def read_programme(
    settings: DemandResponseSettings, utc_offset_hours: float, step_seconds: int
) -> tuple[Offer, ...]:
    offers = [
        _offer(entry, entry.name or f"request {number}", settings, utc_offset_hours, step_seconds)
        for number, entry in enumerate(settings.requests, 1)
    ]
    offers.sort(key=lambda offer: offer.request.start)
    for first, second in pairwise(offer.request for offer in offers):
        if second.start < first.end:
            raise InputError(
                f"The demand-response requests {first.name!r} and {second.name!r} overlap, from "
                f"{second.start:%Y-%m-%d %H:%M} to {min(first.end, second.end):%Y-%m-%d %H:%M}."
            )
    return tuple(offers)


def inside(offers: Sequence[Offer], clock: Clock) -> tuple[Offer, ...]:
    return tuple(
        offer for offer in offers if clock.start <= offer.request.start and offer.request.end <= clock.end
    )


def bought_kwh(request: Request, grid_import: Array, clock: Clock) -> float:
    return float(grid_import[step_at(clock, request.start) : step_at(clock, request.end)].sum())


def settled(offer: Offer, reference_import: Array | None, clock: Clock) -> Request:
    if offer.limit_share is None:
        return offer.request
    assert reference_import is not None
    return replace(
        offer.request, limit_kwh=offer.limit_share * bought_kwh(offer.request, reference_import, clock)
    )


def _offer(
    entry: RequestSettings,
    name: str,
    settings: DemandResponseSettings,
    utc_offset_hours: float,
    step_seconds: int,
) -> Offer:
    def refuse(fault: str) -> InputError:
        return InputError(f"The demand-response request {name!r} {fault}.")

    def standard(time: datetime) -> datetime:
        if time.tzinfo is None and settings.timezone:
            zone = parse_zone(settings.timezone)
            time = time.replace(tzinfo=zone)
            if time.utcoffset() != time.replace(fold=1).utcoffset():
                raise refuse(
                    f"names {time:%Y-%m-%d %H:%M}, which the clock change skips or repeats. Add its offset"
                )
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
            raise refuse(
                f"starts or ends at {edge.time()}, between the {step_seconds // 60}-minute meter readings"
            )
    if (entry.limit_kwh is None) == (entry.limit_share is None):
        raise refuse("needs one of limit_kwh and limit_share")
    if entry.limit_share is not None and settings.reference is None:
        raise refuse("has a limit_share, so demand_response.reference must name a controller")
    request = Request(
        name, start, end, entry.limit_kwh or 0.0, entry.reward, announced, entry.kind == "at_least"
    )
    return Offer(request, entry.limit_share)
