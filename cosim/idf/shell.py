"""The envelope of a plain rectangular building: equal rooms in a row from west to east, on equal floors."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import sqrt
from typing import Literal

from cosim.idf.layout import Box
from cosim.idf.surfaces import (
    Document,
    Layers,
    add_ground_and_furniture,
    add_layers,
    add_surface,
    add_window,
    flat,
    upright,
    wall_ends,
)

Mass = Literal["light", "heavy"]

_FURNITURE = 8.0
_GROUND_C = 14.0
# What an open door lets through at a difference of about a kelvin.
_DOOR_M3_S = 0.1


@dataclass(frozen=True)
class Shell:
    """`glazing` is the share of each side's wall that is window. A light shell is of sandwich panels.

    With `one_zone` all rooms share their air, and the slabs and partitions between them only store heat.
    """

    length_m: float
    depth_m: float
    storey_m: float
    floors: int
    rooms: int
    mass: Mass
    wall_insulation_mm: float
    roof_insulation_mm: float
    floor_insulation_mm: float
    glazing: Mapping[str, float]
    window_u_w_m2k: float
    window_solar_gain: float
    air_changes_per_hour: float
    one_zone: bool = False

    @property
    def zones(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.zone(*place) for place in product(range(self.floors), range(self.rooms))))

    @property
    def floor_area_m2(self) -> float:
        return self.length_m * self.depth_m * self.floors

    def zone(self, floor: int, room: int) -> str:
        return "building" if self.one_zone else self.room(floor, room)

    def room(self, floor: int, room: int) -> str:
        if self.floors == 1:
            return f"room_{room + 1}"
        return f"floor_{floor + 1}" + f"_room_{room + 1}" * (self.rooms > 1)


def add_shell(doc: Document, shell: Shell) -> None:
    add_ground_and_furniture(doc, _GROUND_C, _FURNITURE)
    add_layers(doc, _constructions(shell))
    doc.add(
        "WindowMaterial:SimpleGlazingSystem",
        "glazing",
        u_factor=shell.window_u_w_m2k,
        solar_heat_gain_coefficient=shell.window_solar_gain,
    )
    doc.add("Construction", "window", outside_layer="glazing")
    doc.add("ScheduleTypeLimits", "any")
    doc.add("Schedule:Constant", "always", schedule_type_limits_name="any", hourly_value=1)
    for floor, room in product(range(shell.floors), range(shell.rooms)):
        _add_room(doc, shell, floor, room)


def _constructions(shell: Shell) -> dict[str, Layers]:
    wall, roof, floor = shell.wall_insulation_mm, shell.roof_insulation_mm, shell.floor_insulation_mm
    if shell.mass == "light":
        # The panels' steel skins store and resist next to nothing, so boards stand for them and the lining.
        board, lining, deck = ("fibre cement", 4), ("gypsum board", 13), ("plywood", 22)
        return {
            "wall": (board, ("basalt wool", wall), lining),
            "roof": (board, ("basalt wool", roof), lining),
            "floor": (board, ("basalt wool", floor), deck),
            "partition": (lining, ("basalt wool", 50), lining),
            "slab": (deck, ("basalt wool", 50), deck),
        }
    plaster = ("gypsum plaster", 15)
    return {
        "wall": (plaster, ("extruded polystyrene", wall), ("concrete block", 200), plaster),
        "roof": (("fibre cement", 10), ("extruded polystyrene", roof), ("cast concrete", 180)),
        "floor": (("extruded polystyrene", floor), ("cast concrete", 150)),
        "partition": (plaster, ("brickwork", 100), plaster),
        "slab": (("cast concrete", 200),),
    }


def _add_zone(doc: Document, shell: Shell, name: str, area_m2: float) -> None:
    doc.add("Zone", name, ceiling_height=shell.storey_m, volume=area_m2 * shell.storey_m, floor_area=area_m2)
    doc.add(
        "ZoneInfiltration:DesignFlowRate",
        f"{name} fresh air",
        zone_or_zonelist_or_space_or_spacelist_name=name,
        schedule_name="always",
        design_flow_rate_calculation_method="AirChanges/Hour",
        air_changes_per_hour=shell.air_changes_per_hour,
    )


def _add_room(doc: Document, shell: Shell, floor: int, room: int) -> None:
    name, width, height = shell.room(floor, room), shell.length_m / shell.rooms, shell.storey_m
    box, base = Box(room * width, 0, (room + 1) * width, shell.depth_m), floor * height
    zone = shell.zone(floor, room)
    if not (shell.one_zone and (floor or room)):
        _add_zone(doc, shell, zone, box.area_m2 * (shell.floors * shell.rooms if shell.one_zone else 1))
    beside = {"west": (room - 1, "east"), "east": (room + 1, "west")}
    for side, (ax, ay, bx, by) in wall_ends(box).items():
        wall, corners = f"{name} {side}", upright(ax, ay, bx, by, base, height)
        other, back = beside.get(side, (-1, ""))
        if 0 <= other < shell.rooms:
            add_surface(doc, wall, zone, "Wall", "partition", corners, "Surface", f"{shell.room(floor, other)} {back}")
            continue
        add_surface(doc, wall, zone, "Wall", "wall", corners, "Outdoors")
        if share := shell.glazing.get(side):
            margin = (1 - sqrt(share)) / 2
            dx, dy = margin * (bx - ax), margin * (by - ay)
            add_window(
                doc, wall, upright(ax + dx, ay + dy, bx - dx, by - dy, base + margin * height, sqrt(share) * height)
            )
    below, above = flat(box, base)[::-1], flat(box, base + height)
    if floor:
        add_surface(doc, f"{name} floor", zone, "Floor", "slab", below, "Surface", f"{shell.room(floor - 1, room)} top")
    else:
        add_surface(doc, f"{name} floor", zone, "Floor", "floor", below, "Ground")
    if floor + 1 < shell.floors:
        add_surface(
            doc, f"{name} top", zone, "Ceiling", "slab", above, "Surface", f"{shell.room(floor + 1, room)} floor"
        )
    else:
        add_surface(doc, f"{name} top", zone, "Roof", "roof", above, "Outdoors")
    if room and not shell.one_zone:
        doc.add(
            "ZoneCrossMixing",
            f"{name} door",
            zone_or_space_name=name,
            schedule_name="always",
            design_flow_rate_calculation_method="Flow/Zone",
            design_flow_rate=_DOOR_M3_S,
            source_zone_or_space_name=shell.zone(floor, room - 1),
        )
