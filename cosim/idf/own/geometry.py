"""Zones and spaces: their floor areas and multipliers, and the lists that name them."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.idf.own.objects import Item, Objects


@dataclass(frozen=True)
class Part:
    """A space, or what is left of a zone outside its spaces. Names are in lower case."""

    zone: str
    space: str
    area_m2: float


class Floors:
    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        self.zones = {zone.name.lower(): zone for zone in objects.of("Zone")}
        self._spaces = {space.name.lower(): space for space in objects.of("Space")}
        surfaces = objects.starting("BuildingSurface:", "Wall:", "Floor:", "Roof", "Ceiling:")
        self._divided = {surface["zone_name"].lower() for surface in surfaces if surface["space_name"]}
        measured = self._measure()
        self._parts = {name: self._divide(name, measured[name]) for name in self.zones}

    def area_m2(self, zone: str) -> float:
        return sum(part.area_m2 for part in self._parts[zone.lower()])

    def multiplier(self, zone: str) -> int:
        count = self.zones[zone.lower()].number("multiplier")
        for group in self._objects.of("ZoneGroup"):
            if zone.lower() in self.zones_named(group, group["zone_list_name"]):
                count *= group.number("zone_list_multiplier")
        return round(count)

    def zones_named(self, user: Item, name: str) -> list[str]:
        if name.lower() in self.zones:
            return [name.lower()]
        listed = self._objects.named_by(user, name, "Zone", "ZoneList")
        return [self._objects.named_by(listed, each, "Zone").name.lower() for each in listed.column("zone_name")]

    def places(self, user: Item, name: str) -> list[list[Part]]:
        """Each zone or space that a name stands for, as its parts."""
        found = self._objects.named_by(user, name, "Zone", "ZoneList", "Space", "SpaceList")
        if found.kind.startswith("Zone"):
            return [self._parts[zone] for zone in self.zones_named(user, name)]
        names = found.column("space_name") if found.kind == "SpaceList" else [name]
        spaces = [self._objects.named_by(found, each, "Space") for each in names]
        return [
            [part for part in self._parts.get(space["zone_name"].lower(), []) if part.space == space.name.lower()]
            for space in spaces
        ]

    def _measure(self) -> dict[str, dict[str, float]]:
        """By zone and space. A ceiling that names a zone as its other side gives that zone a floor."""
        areas: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for surface in self._objects.starting("BuildingSurface:Detailed", "Floor:", "RoofCeiling:", "Ceiling:"):
            facing = (surface["surface_type"] or surface.kind).lower()
            other = surface["outside_boundary_condition_object"].lower()
            if facing.startswith("floor"):
                areas[surface["zone_name"].lower()][surface["space_name"].lower()] += _area_m2(surface)
            elif facing.startswith(("roof", "ceiling")):
                condition = surface["outside_boundary_condition"].lower()
                if condition in ("zone", "") and other in self.zones:
                    areas[other][""] += _area_m2(surface)
                elif condition == "space" and other in self._spaces:
                    areas[self._spaces[other]["zone_name"].lower()][other] += _area_m2(surface)
        return areas

    def _divide(self, zone: str, measured: dict[str, float]) -> list[Part]:
        """An area that the user states wins over the surfaces', and the zone's over its spaces'."""
        areas = dict(measured)
        spaces = {name: space for name, space in self._spaces.items() if space["zone_name"].lower() == zone}
        if spaces and zone not in self._divided:
            areas = {list(spaces)[-1]: sum(areas.values())}  # As in EnergyPlus, its last space takes every surface.
        for name, space in spaces.items():
            areas[name] = max(space.number("floor_area"), 0) or areas.get(name, 0.0)
        areas = areas or {"": 0.0}
        total, stated = sum(areas.values()), max(self.zones[zone].number("floor_area"), 0)
        if stated:
            areas = {name: stated * (area / total if total else 1 / len(areas)) for name, area in areas.items()}
        return [Part(zone, name, area) for name, area in areas.items()]


def _area_m2(surface: Item) -> float:
    if not surface.layout.repeated:
        return surface.number("length") * surface.number("width")
    if len(surface.rows) < 3:
        raise InputError(f"{surface} has {len(surface.rows)} vertices. Expected at least 3.")
    axes = surface.layout.repeated
    corners = np.array([[surface.to_number(row.get(axis, ""), axis) for axis in axes] for row in surface.rows])
    return float(np.linalg.norm(np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)) / 2)
