"""Materials, layers and rectangular surfaces, for every building that we generate."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

from cosim.idf.layout import Box

Point = tuple[float, float, float]
Layers = Sequence[tuple[str, float]]
"""(material, mm), outside first."""

# Ordinary handbook values: conductivity W/(m K), density kg/m³, specific heat J/(kg K)
MATERIALS = {
    "brickwork": (0.84, 1700, 800),
    "extruded polystyrene": (0.034, 35, 1400),
    "concrete block": (0.51, 1400, 1000),
    "gypsum plaster": (0.4, 1000, 1000),
    "cast concrete": (1.13, 2000, 1000),
    "plywood": (0.15, 700, 1420),
    "glass wool": (0.04, 12, 840),
    "gypsum board": (0.25, 900, 1000),
    "basalt wool": (0.042, 110, 840),
    "fibre cement": (0.35, 1500, 900),
}


class Document(Protocol):
    """What we use of idfkit's document. Its stub derives from a TypedDict, which hides its methods from mypy."""

    def __getitem__(self, kind: str, /) -> Iterable[Any]: ...

    def add(self, kind: str, name: str = "", /, fields: dict[str, Any] | None = None, **more: Any) -> Any: ...

    def removeidfobject(self, entry: Any, /) -> None: ...


def add_ground_and_furniture(doc: Document, ground_c: float, furniture: float) -> None:
    """`furniture` is the rooms' quick heat capacity, as a multiple of their air's."""
    months = "january february march april may june july august september october november december"
    doc.add(
        "Site:GroundTemperature:BuildingSurface",
        fields={f"{month}_ground_temperature": ground_c for month in months.split()},
    )
    doc.add(
        "ZoneCapacitanceMultiplier:ResearchSpecial",
        "furniture",
        temperature_capacity_multiplier=furniture,
        humidity_capacity_multiplier=furniture,
    )


def add_layers(doc: Document, constructions: Mapping[str, Layers]) -> None:
    for name, mm in sorted({layer for layers in constructions.values() for layer in layers}):
        conductivity, density, specific_heat = MATERIALS[name]
        doc.add(
            "Material",
            f"{name} {mm:g}",
            roughness="MediumRough",
            thickness=mm / 1000,
            conductivity=conductivity,
            density=density,
            specific_heat=specific_heat,
        )
    for name, layers in constructions.items():
        outside, *inner = (f"{layer} {mm:g}" for layer, mm in layers)
        doc.add(
            "Construction",
            name,
            {f"layer_{number}": layer for number, layer in enumerate(inner, 2)},
            outside_layer=outside,
        )


def add_window(doc: Document, wall: str, corners: Sequence[Point]) -> None:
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


def add_surface(
    doc: Document,
    name: str,
    zone: str,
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
        zone_name=zone,
        outside_boundary_condition=beyond,
        sun_exposure="SunExposed" if beyond == "Outdoors" else "NoSun",
        wind_exposure="WindExposed" if beyond == "Outdoors" else "NoWind",
        vertices=[
            {"vertex_x_coordinate": x, "vertex_y_coordinate": y, "vertex_z_coordinate": z} for x, y, z in corners
        ],
    )


def upright(ax: float, ay: float, bx: float, by: float, base: float, height: float) -> list[Point]:
    """A vertical rectangle that faces whoever has (ax, ay) on the left."""
    return [(ax, ay, base + height), (ax, ay, base), (bx, by, base), (bx, by, base + height)]


def flat(box: Box, z: float) -> list[Point]:
    """A horizontal rectangle that faces up."""
    return [(box.x0, box.y1, z), (box.x0, box.y0, z), (box.x1, box.y0, z), (box.x1, box.y1, z)]


def wall_ends(box: Box) -> dict[str, tuple[float, float, float, float]]:
    """The left and right ends of each wall, as seen from outside."""
    x0, y0, x1, y1 = box
    return {"south": (x0, y0, x1, y0), "east": (x1, y0, x1, y1), "north": (x1, y1, x0, y1), "west": (x0, y1, x0, y0)}
