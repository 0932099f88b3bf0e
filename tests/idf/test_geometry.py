from collections import Counter, defaultdict
from itertools import combinations

import idfkit
import numpy as np
import pytest

from cosim.idf.envelope import add_envelope
from cosim.idf.layout import lay_out
from cosim.study.buildings.large import LargeBuilding

KINDS = ("commercial", "office", "residential")
DEFAULT = LargeBuilding(kind="large").zones


def envelope(zones):
    doc = idfkit.new_document((25, 2, 0))
    for rules in list(doc["GlobalGeometryRules"]):
        doc.removeidfobject(rules)
    add_envelope(doc, zones)
    return doc


def corners(surface):
    return np.array([[vertex[f"vertex_{axis}_coordinate"] for axis in "xyz"] for vertex in surface.data["vertices"]])


def window_corners(window):
    return np.array([[window.data[f"vertex_{n}_{axis}_coordinate"] for axis in "xyz"] for n in range(1, 5)])


def area_vector(points):
    """As long as the polygon is large, and pointing to whoever sees the corners run anticlockwise."""
    return np.cross(points, np.roll(points, -1, axis=0)).sum(axis=0) / 2


@pytest.fixture(scope="module", params=[None, (1, 1, 1), (2, 3, 5), (7, 11, 13), (60, 1, 59)], ids=str)
def building(request):
    zones = lay_out(4, dict(zip(KINDS, request.param, strict=True))) if request.param else DEFAULT
    return zones, envelope(zones)


def test_the_default_is_the_papers_table_1():
    assert len({zone.name for zone in DEFAULT}) == len(DEFAULT) == 126
    floors = [[zone for zone in DEFAULT if zone.floor == floor] for floor in range(8)]
    assert [sum(zone.box.area_m2 for zone in floor) for floor in floors] == [375] * 8
    assert [floor[0].usage.name for floor in floors] == ["commercial", "office"] + ["residential"] * 6
    doc = envelope(DEFAULT)
    assert sum(people.number_of_people for people in doc["People"]) == pytest.approx(120)
    assert sum(lights.lighting_level for lights in doc["Lights"]) == pytest.approx(4 * 3000)
    assert sum(each.design_level for each in doc["ElectricEquipment"]) == pytest.approx(3.25 * 3000)


@pytest.mark.parametrize("kind", KINDS)
def test_plans_tile_the_floor_for_every_zone_count(kind):
    for count in range(1, 61):
        boxes = [zone.box for zone in lay_out(3, dict.fromkeys(KINDS, count)) if zone.usage.name == kind]
        assert len(boxes) == count
        assert all(0 <= box.x0 < box.x1 <= 25 and 0 <= box.y0 < box.y1 <= 15 for box in boxes)
        assert sum(box.area_m2 for box in boxes) == 375
        for a, b in combinations(boxes, 2):
            assert a.x1 <= b.x0 or b.x1 <= a.x0 or a.y1 <= b.y0 or b.y1 <= a.y0


def test_a_fifth_of_the_facade_is_glazed(building):
    zones, doc = building
    walls = {surface.name: area_vector(corners(surface)) for surface in doc["BuildingSurface:Detailed"]}
    glazed_m2 = 0
    for window in doc["FenestrationSurface:Detailed"]:
        vector = area_vector(window_corners(window))
        assert vector == pytest.approx(0.2 * walls[window.building_surface_name], abs=1e-9)
        glazed_m2 += np.linalg.norm(vector)
    assert glazed_m2 == pytest.approx(0.2 * 2 * (25 + 15) * 3 * (zones[-1].floor + 1))


def test_each_shared_surface_has_a_mirrored_twin(building):
    _, doc = building
    surfaces = {surface.name: surface for surface in doc["BuildingSurface:Detailed"]}
    layers = {
        stack.name: [value for field, value in stack.data.items() if "layer" in field] for stack in doc["Construction"]
    }
    for stack in doc["Construction"]:
        layers[stack.name].remove(stack.outside_layer)
        layers[stack.name].insert(0, stack.outside_layer)
    shared = [surface for surface in surfaces.values() if surface.outside_boundary_condition == "Surface"]
    assert Counter(surface.surface_type for surface in shared)["Ceiling"] >= 3
    for surface in shared:
        twin = surfaces[surface.outside_boundary_condition_object]
        assert twin.outside_boundary_condition_object == surface.name
        assert twin.zone_name != surface.zone_name
        assert np.array_equal(corners(twin), corners(surface)[::-1])
        assert layers[twin.construction_name] == layers[surface.construction_name][::-1]


def test_every_zone_is_closed_with_normals_outward(building):
    zones, doc = building
    faces = defaultdict(list)
    for surface in doc["BuildingSurface:Detailed"]:
        faces[surface.zone_name].append(corners(surface))
    for zone in zones:
        x0, y0, x1, y1 = zone.box
        centre = np.array([(x0 + x1) / 2, (y0 + y1) / 2, 3 * zone.floor + 1.5])
        vectors = np.array([area_vector(face) for face in faces[zone.name]])
        # Each face is the base of a pyramid with its tip at the centre.
        volumes = np.sum(vectors * [face[0] - centre for face in faces[zone.name]], axis=1) / 3
        assert volumes.min() > 0
        assert volumes.sum() == pytest.approx(3 * zone.box.area_m2)
        assert vectors.sum(axis=0) == pytest.approx(0, abs=1e-9)
