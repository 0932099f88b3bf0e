"""The zones of a rectangular block, and which of them touch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from cosim.idf.usage import EQUIPMENT_W_M2, LIGHTING_W_M2, PERSON_SENSIBLE, PERSON_W, USAGES, Profile, Usage

WIDTH_M = 25.0
DEPTH_M = 15.0
STOREY_M = 3.0
FLOOR_M2 = WIDTH_M * DEPTH_M
SIDES = ("north", "east", "south", "west")

# Cuts fall on a grid, so that two plans never overlap in a sliver that EnergyPlus would call degenerate.
_GRID_M = 0.125


class Box(NamedTuple):
    """A rectangle in plan. x runs east and y north."""

    x0: float
    y0: float
    x1: float
    y1: float

    @property
    def area_m2(self) -> float:
        return (self.x1 - self.x0) * (self.y1 - self.y0)

    def overlap(self, other: "Box") -> "Box | None":
        """The shared rectangle, which has no area where the two only share an edge."""
        box = Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))
        width, depth = box.x1 - box.x0, box.y1 - box.y0
        return box if min(width, depth) >= 0 and max(width, depth) > 0 else None


@dataclass(frozen=True)
class Zone:
    name: str
    usage: Usage
    floor: int
    box: Box

    @property
    def people(self) -> float:
        return self.usage.people_per_floor * self.box.area_m2 / FLOOR_M2

    @property
    def facades_m(self) -> dict[str, float]:
        """The length of each outside wall."""
        x0, y0, x1, y1 = self.box
        outside = (y1 == DEPTH_M, x1 == WIDTH_M, y0 == 0, x0 == 0)
        lengths = (x1 - x0, y1 - y0) * 2
        return {side: length for side, length, out in zip(SIDES, lengths, outside, strict=True) if out}

    @property
    def gains_w(self) -> Profile:
        """Sensible internal gains, hour by hour."""
        usage, area = self.usage, self.box.area_m2
        return tuple(
            self.people * PERSON_W * PERSON_SENSIBLE * people
            + area * (LIGHTING_W_M2 * lighting + EQUIPMENT_W_M2 * equipment)
            for people, lighting, equipment in zip(usage.people, usage.lighting, usage.equipment, strict=True)
        )


class Contact(NamedTuple):
    """Two zones and what they share: a wall on one floor, or the slab above `first`."""

    first: Zone
    second: Zone
    box: Box


def lay_out(floors: int, zones_per_floor: Mapping[str, int]) -> tuple[Zone, ...]:
    """A commercial floor, an office floor, and residential floors above them."""
    zones = []
    for floor in range(floors):
        usage = USAGES[min(floor, len(USAGES) - 1)]
        for number, box in enumerate(_plan(usage, zones_per_floor[usage.name]), 1):
            zones.append(Zone(f"{usage.name}_{floor}_{number:02}", usage, floor, box))
    return tuple(zones)


def contacts(zones: Sequence[Zone]) -> Iterator[Contact]:
    floors = [list(group) for _, group in groupby(zones, key=lambda zone: zone.floor)]
    for floor, above in zip(floors, [*floors[1:], []], strict=True):
        for index, zone in enumerate(floor):
            for other in floor[index + 1 :]:
                if box := zone.box.overlap(other.box):
                    yield Contact(zone, other, box)
            for other in above:
                if (box := zone.box.overlap(other.box)) and box.area_m2 > 0:
                    yield Contact(zone, other, box)


def _plan(usage: Usage, count: int) -> Iterator[Box]:
    strips = usage.strips
    if count < len(strips):
        strips = ((1 / count, 1 / count),) * count
    counts = [1] * len(strips)
    while sum(counts) < count:
        counts[max(range(len(strips)), key=lambda i: strips[i][1] * count - counts[i])] += 1
    edges = [_snap(DEPTH_M * sum(depth for depth, _ in strips[:i])) for i in range(len(strips) + 1)]
    for (y0, y1), rooms in zip(pairwise(edges), counts, strict=True):
        for x0, x1 in pairwise(_snap(WIDTH_M * i / rooms) for i in range(rooms + 1)):
            yield Box(x0, y0, x1, y1)


def _snap(length_m: float) -> float:
    return round(length_m / _GRID_M) * _GRID_M
