"""Materials, surfaces, windows, air leakage and internal gains of the large building.

Layers and thicknesses are Bianchini et al.'s Table 2, with the internal brick read as 100 mm. The material
properties are ordinary handbook values.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from cosim.idf import usage
from cosim.idf.layout import STOREY_M, Box, Zone, contacts

Point = tuple[float, float, float]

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

# conductivity W/(m K), density kg/m³, specific heat J/(kg K)
_MATERIALS = {
    "brickwork": (0.84, 1700, 800),
    "extruded polystyrene": (0.034, 35, 1400),
    "concrete block": (0.51, 1400, 1000),
    "gypsum plaster": (0.4, 1000, 1000),
    "cast concrete": (1.13, 2000, 1000),
    "plywood": (0.15, 700, 1420),
    "glass wool": (0.04, 12, 840),
    "gypsum board": (0.25, 900, 1000),
}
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


class Document(Protocol):
    """What we use of idfkit's document. Its stub derives from a TypedDict, which hides its methods from mypy."""

    def __getitem__(self, kind: str, /) -> Iterable[Any]: ...

    def add(self, kind: str, name: str = "", /, fields: dict[str, Any] | None = None, **more: Any) -> Any: ...

    def removeidfobject(self, entry: Any, /) -> None: ...


def u_value_w_m2k(construction: str) -> float:
    """With the usual 0.17 m²K/W for the two air films."""
    return 1 / (0.17 + sum(mm / 1000 / _MATERIALS[name][0] for name, mm in _CONSTRUCTIONS[construction]))


def add_envelope(doc: Document, zones: Sequence[Zone]) -> None:
    doc.add(
        "GlobalGeometryRules",
        starting_vertex_position="UpperLeftCorner",
        vertex_entry_direction="Counterclockwise",
        coordinate_system="World",
    )
    months = "january february march april may june july august september october november december"
    ground = {f"{month}_ground_temperature": GROUND_C for month in months.split()}
    doc.add("Site:GroundTemperature:BuildingSurface", fields=ground)
    doc.add(
        "ZoneCapacitanceMultiplier:ResearchSpecial",
        "furniture",
        temperature_capacity_multiplier=FURNITURE_MULTIPLIER,
        humidity_capacity_multiplier=FURNITURE_MULTIPLIER,
    )
    _add_constructions(doc)
    _add_schedules(doc)
    for zone in zones:
        area = zone.box.area_m2
        doc.add("Zone", zone.name, ceiling_height=STOREY_M, volume=area * STOREY_M, floor_area=area)
        _add_outside(doc, zone, top=zone.floor == zones[-1].floor)
        _add_gains(doc, zone)
    for first, second, box in contacts(zones):
        _add_partition(doc, first, second, box)


def _add_constructions(doc: Document) -> None:
    for name, mm in sorted({layer for layers in _CONSTRUCTIONS.values() for layer in layers}):
        conductivity, density, specific_heat = _MATERIALS[name]
        doc.add(
            "Material",
            f"{name} {mm}",
            roughness="MediumRough",
            thickness=mm / 1000,
            conductivity=conductivity,
            density=density,
            specific_heat=specific_heat,
        )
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
    stacks = {name: [f"{layer} {mm}" for layer, mm in layers] for name, layers in _CONSTRUCTIONS.items()}
    for name, stack in (stacks | {"window": ["low-e", "air gap", "clear"]}).items():
        inner = {f"layer_{number}": layer for number, layer in enumerate(stack[1:], 2)}
        doc.add("Construction", name, inner, outside_layer=stack[0])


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
    x0, y0, x1, y1 = zone.box
    base = zone.floor * STOREY_M
    # Left and right ends of each wall, as seen from outside.
    ends = {
        "south": (x0, y0, x1, y0),
        "east": (x1, y0, x1, y1),
        "north": (x1, y1, x0, y1),
        "west": (x0, y1, x0, y0),
    }
    for side in zone.facades_m:
        wall = f"{zone.name} {side}"
        _add_surface(doc, wall, zone, "Wall", "external wall", _upright(*ends[side], base, STOREY_M), "Outdoors")
        ax, ay, bx, by = ends[side]
        inset = (1 - WINDOW_TO_WALL * STOREY_M / _WINDOW_HEIGHT_M) / 2
        dx, dy = (bx - ax) * inset, (by - ay) * inset
        corners = _upright(ax + dx, ay + dy, bx - dx, by - dy, base + _SILL_M, _WINDOW_HEIGHT_M)
        doc.add(
            "FenestrationSurface:Detailed",
            f"{wall} window",
            {
                f"vertex_{number}_{axis}_coordinate": value
                for number, corner in enumerate(corners, 1)
                for axis, value in zip("xyz", corner, strict=True)
            },
            surface_type="Window",
            construction_name="window",
            building_surface_name=wall,
        )
    if zone.floor == 0:
        _add_surface(doc, f"{zone.name} ground", zone, "Floor", "floor", _flat(zone.box, 0)[::-1], "Ground")
    if top:
        _add_surface(doc, f"{zone.name} roof", zone, "Roof", "roof", _flat(zone.box, base + STOREY_M), "Outdoors")


def _add_partition(doc: Document, first: Zone, second: Zone, box: Box) -> None:
    if first.floor != second.floor:
        corners = _flat(box, second.floor * STOREY_M)
        faces = (("Ceiling", "ceiling"), ("Floor", "floor"))
    else:
        # Drawn from (x0, y0) to (x1, y1), a wall faces south or east.
        corners = _upright(*box, first.floor * STOREY_M, STOREY_M)
        along_x = box.y0 == box.y1
        if not (first.box.y0 == box.y0 if along_x else first.box.x1 == box.x0):
            corners.reverse()
        faces = (("Wall", "internal wall"),) * 2
    near, far = f"{first.name} to {second.name}", f"{second.name} to {first.name}"
    _add_surface(doc, near, first, *faces[0], corners, "Surface", far)
    _add_surface(doc, far, second, *faces[1], corners[::-1], "Surface", near)


def _add_surface(
    doc: Document,
    name: str,
    zone: Zone,
    kind: str,
    construction: str,
    corners: Sequence[Point],
    beyond: str,
    twin: str | None = None,
) -> None:
    doc.add(
        "BuildingSurface:Detailed",
        name,
        {"outside_boundary_condition_object": twin} if twin else {},
        surface_type=kind,
        construction_name=construction,
        zone_name=zone.name,
        outside_boundary_condition=beyond,
        sun_exposure="SunExposed" if beyond == "Outdoors" else "NoSun",
        wind_exposure="WindExposed" if beyond == "Outdoors" else "NoWind",
        vertices=[
            {"vertex_x_coordinate": x, "vertex_y_coordinate": y, "vertex_z_coordinate": z} for x, y, z in corners
        ],
    )


def _upright(ax: float, ay: float, bx: float, by: float, base: float, height: float) -> list[Point]:
    """A vertical rectangle that faces whoever has (ax, ay) on the left."""
    return [(ax, ay, base + height), (ax, ay, base), (bx, by, base), (bx, by, base + height)]


def _flat(box: Box, z: float) -> list[Point]:
    """A horizontal rectangle that faces up."""
    return [(box.x0, box.y1, z), (box.x0, box.y0, z), (box.x1, box.y0, z), (box.x1, box.y1, z)]
