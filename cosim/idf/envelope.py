"""Materials, surfaces, windows, air leakage and internal gains of the large building.

Layers and thicknesses are Bianchini et al.'s Table 2, with the internal brick read as 100 mm.
"""

from collections.abc import Sequence

from cosim.idf import usage
from cosim.idf.layout import STOREY_M, Box, Zone, contacts
from cosim.idf.surfaces import (
    MATERIALS,
    Document,
    add_ground_and_furniture,
    add_layers,
    add_surface,
    add_window,
    flat,
    upright,
    wall_ends,
)

WINDOW_TO_WALL = 0.2
AIR_CHANGES_PER_HOUR = 0.5
GROUND_C = 16.0
# Furniture, as a multiple of the air's heat capacity. Bare air would jump several kelvin in one step.
FURNITURE_MULTIPLIER = 8.0
# For sizing only: EnergyPlus computes the window from its panes.
WINDOW_U_W_M2K = 2.4
WINDOW_SOLAR_GAIN = 0.38

_WINDOW_HEIGHT_M = 1.2
_SILL_M = 0.9

# (material, mm), outside first
_CONSTRUCTIONS = {
    "external wall": (
        ("brickwork", 100),
        ("extruded polystyrene", 80),
        ("concrete block", 100),
        ("gypsum plaster", 15),
    ),
    "internal wall": (("gypsum plaster", 13), ("brickwork", 100), ("gypsum plaster", 13)),
    "floor": (("extruded polystyrene", 30), ("cast concrete", 300)),
    "ceiling": (("cast concrete", 300), ("extruded polystyrene", 30)),
    "roof": (("plywood", 10), ("glass wool", 100), ("cast concrete", 10), ("gypsum board", 13)),
}


def u_value_w_m2k(construction: str) -> float:
    """With the usual 0.17 m²K/W for the two air films."""
    return 1 / (0.17 + sum(mm / 1000 / MATERIALS[name][0] for name, mm in _CONSTRUCTIONS[construction]))


def add_envelope(doc: Document, zones: Sequence[Zone]) -> None:
    add_ground_and_furniture(doc, GROUND_C, FURNITURE_MULTIPLIER)
    add_layers(doc, _CONSTRUCTIONS)
    _add_window(doc)
    _add_schedules(doc)
    for zone in zones:
        area = zone.box.area_m2
        doc.add("Zone", zone.name, ceiling_height=STOREY_M, volume=area * STOREY_M, floor_area=area)
        _add_outside(doc, zone, top=zone.floor == zones[-1].floor)
        _add_gains(doc, zone)
    for first, second, box in contacts(zones):
        _add_partition(doc, first, second, box)


def _add_window(doc: Document) -> None:
    # The coated pane's transmittance is set so that the whole window passes Table 1's 30 % of the sun.
    for pane, transmitted, reflected, emissivity in (
        ("low-e", 0.38, 0.3, 0.1),
        ("clear", 0.775, 0.071, 0.84),
    ):
        doc.add(
            "WindowMaterial:Glazing",
            pane,
            optical_data_type="SpectralAverage",
            thickness=0.006,
            solar_transmittance_at_normal_incidence=transmitted,
            front_side_solar_reflectance_at_normal_incidence=reflected,
            back_side_solar_reflectance_at_normal_incidence=reflected,
            visible_transmittance_at_normal_incidence=0.8,
            front_side_visible_reflectance_at_normal_incidence=0.08,
            back_side_visible_reflectance_at_normal_incidence=0.08,
            back_side_infrared_hemispherical_emissivity=emissivity,
        )
    doc.add("WindowMaterial:Gas", "air gap", gas_type="Air", thickness=0.006)
    doc.add("Construction", "window", outside_layer="low-e", layer_2="air gap", layer_3="clear")


def _add_schedules(doc: Document) -> None:
    doc.add("ScheduleTypeLimits", "any")
    doc.add("Schedule:Constant", "always", schedule_type_limits_name="any", hourly_value=1)
    doc.add("Schedule:Constant", "activity", schedule_type_limits_name="any", hourly_value=usage.PERSON_W)
    for kind in usage.USAGES:
        for gain in ("people", "lighting", "equipment"):
            lines: list[str | float] = ["Through: 12/31", "For: AllDays"]
            for hour, value in enumerate(getattr(kind, gain), 1):
                lines += [f"Until: {hour}:00", value]
            data = [{"field": line} for line in lines]
            doc.add("Schedule:Compact", f"{kind.name} {gain}", schedule_type_limits_name="any", data=data)


def _add_gains(doc: Document, zone: Zone) -> None:
    where = {"zone_or_zonelist_or_space_or_spacelist_name": zone.name}
    doc.add(
        "People",
        f"{zone.name} people",
        where,
        number_of_people_schedule_name=f"{zone.usage.name} people",
        number_of_people=zone.people,
        sensible_heat_fraction=usage.PERSON_SENSIBLE,
        activity_level_schedule_name="activity",
    )
    doc.add(
        "Lights",
        f"{zone.name} lighting",
        where,
        schedule_name=f"{zone.usage.name} lighting",
        lighting_level=usage.LIGHTING_W_M2 * zone.box.area_m2,
        fraction_radiant=0.42,
    )
    doc.add(
        "ElectricEquipment",
        f"{zone.name} equipment",
        where,
        schedule_name=f"{zone.usage.name} equipment",
        design_level=usage.EQUIPMENT_W_M2 * zone.box.area_m2,
        fraction_radiant=0.2,
    )
    doc.add(
        "ZoneInfiltration:DesignFlowRate",
        f"{zone.name} fresh air",
        where,
        schedule_name="always",
        design_flow_rate_calculation_method="AirChanges/Hour",
        air_changes_per_hour=AIR_CHANGES_PER_HOUR,
    )


def _add_outside(doc: Document, zone: Zone, top: bool) -> None:
    base, ends = zone.floor * STOREY_M, wall_ends(zone.box)
    for side in zone.facades_m:
        wall = f"{zone.name} {side}"
        add_surface(doc, wall, zone.name, "Wall", "external wall", upright(*ends[side], base, STOREY_M), "Outdoors")
        ax, ay, bx, by = ends[side]
        inset = (1 - WINDOW_TO_WALL * STOREY_M / _WINDOW_HEIGHT_M) / 2
        dx, dy = (bx - ax) * inset, (by - ay) * inset
        corners = upright(ax + dx, ay + dy, bx - dx, by - dy, base + _SILL_M, _WINDOW_HEIGHT_M)
        add_window(doc, wall, corners)
    if zone.floor == 0:
        add_surface(doc, f"{zone.name} ground", zone.name, "Floor", "floor", flat(zone.box, 0)[::-1], "Ground")
    if top:
        add_surface(doc, f"{zone.name} roof", zone.name, "Roof", "roof", flat(zone.box, base + STOREY_M), "Outdoors")


def _add_partition(doc: Document, first: Zone, second: Zone, box: Box) -> None:
    if first.floor != second.floor:
        corners = flat(box, second.floor * STOREY_M)
        faces = (("Ceiling", "ceiling"), ("Floor", "floor"))
    else:
        # Drawn from (x0, y0) to (x1, y1), a wall faces south or east.
        corners = upright(*box, first.floor * STOREY_M, STOREY_M)
        along_x = box.y0 == box.y1
        if not (first.box.y0 == box.y0 if along_x else first.box.x1 == box.x0):
            corners.reverse()
        faces = (("Wall", "internal wall"),) * 2
    near, far = f"{first.name} to {second.name}", f"{second.name} to {first.name}"
    add_surface(doc, near, first.name, *faces[0], corners, "Surface", far)
    add_surface(doc, far, second.name, *faces[1], corners[::-1], "Surface", near)
