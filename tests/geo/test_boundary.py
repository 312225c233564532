import json
import math
import random

import pytest

from groundstation.documents import DocumentError
from groundstation.geo.boundary import Area, Boundary
from groundstation.geo.boundary_files import read_areas
from groundstation.geo.sphere import Place, moved
from tests.support.geo import box, corners, geojson

KML = b"""<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Placemark><name>Range</name><Polygon>
<outerBoundaryIs><LinearRing>
<coordinates>10,50 14,50 14,54 10,54 10,50</coordinates></LinearRing></outerBoundaryIs>
<innerBoundaryIs><LinearRing><coordinates>11,51 12,51 12,52 11,52</coordinates></LinearRing></innerBoundaryIs>
</Polygon></Placemark>
<Placemark><name>Village (keep out)</name><Polygon><outerBoundaryIs><LinearRing>
<coordinates>13,53 13.5,53 13.5,53.5 13,53.5</coordinates>
</LinearRing></outerBoundaryIs></Polygon></Placemark></Document></kml>"""


def test_a_line_with_both_ends_allowed_can_still_breach():
    village = box(4, 4, 6, 6, "village", keep_out=True)
    boundary = Boundary([box(0, 0, 10, 10), village])
    assert boundary.breaches(Place(5, 1), Place(5, 9)) == [(0.375, 0.625, village)]
    assert boundary.breaches(Place(2, 1), Place(2, 9)) == []
    assert boundary.breaches(Place(2, 8), Place(2, 12)) == [(0.5, 1, None)]


def test_with_only_keep_out_areas_all_else_is_allowed():
    boundary = Boundary([box(4, 4, 6, 6, keep_out=True)])
    assert boundary.allows(Place(-40, 100)) and not boundary.allows(Place(5, 5))


@pytest.mark.parametrize(
    "areas",
    [
        [box(-17, 179, -16, -179)],
        [box(-17, 179, -16, 181)],
        [box(-17, 179, -16, 180), box(-17, -180, -16, -179)],
    ],
    ids=["wrapped", "carried on", "cut in two"],
)
def test_across_the_180th_meridian(areas):
    boundary = Boundary(areas)
    allowed = [boundary.allows(Place(-16.5, each)) for each in (178.9, 179.5, 180, -180, -179.5, -178.9, 0)]
    assert allowed == [False, True, True, True, True, False, False]
    assert boundary.breaches(Place(-16.5, 179.5), Place(-16.4, -179.5)) == []
    assert boundary.breaches(Place(-16.5, 179.5), Place(-16.5, -178.5)) == [(0.75, 1, None)]


def test_breaches_agree_with_points_along_the_line():
    chance, centre = random.Random(1), Place(10, 179.99)
    ring = [moved(centre, step * 3, 3000 + 1500 * math.sin(step)) for step in range(120)]
    boundary = Boundary([Area("star", [ring], keep_out=False)])
    for _ in range(60):
        start, (north, east) = (
            moved(centre, chance.uniform(0, 360), 4000),
            (chance.gauss(0, 0.04) for _ in "ne"),
        )
        breaches = boundary.breaches(start, Place(start[0] + north, start[1] + east))
        for part in (chance.random() for _ in range(30)):
            in_breach = any(each.start <= part <= each.end for each in breaches)
            assert boundary.allows(Place(start[0] + north * part, start[1] + east * part)) != in_breach


def test_kml_has_holes_and_names_its_keep_out_areas():
    boundary = Boundary(read_areas(KML))
    places = [Place(50.5, 10.5), Place(51.5, 11.5), Place(53.2, 13.2), Place(10.5, 50.5)]
    assert [boundary.allows(each) for each in places] == [True, False, False, False]
    assert boundary.keep_out_at(places[2]).name == "Village (keep out)"


def test_geojson_marks_keep_out_areas_by_property_or_by_name():
    raw = geojson(
        (None, 0, 20, 9, 29), ({"keep_out": True}, 1, 21, 2, 22), ({"name": "No-fly"}, 3, 23, 4, 24)
    )
    areas = read_areas(b"\xef\xbb\xbf" + raw)
    assert [(each.name, each.keep_out) for each in areas] == [
        ("area 1", False),
        ("area 2", True),
        ("No-fly", True),
    ]
    assert areas[0].rings == [corners(0, 20, 9, 29)]


def test_a_real_fence(shared_data):
    areas = read_areas((shared_data / "plans" / "fence-and-rally.plan").read_bytes())
    assert [(each.name, each.keep_out) for each in areas] == [("polygon 1", False), ("circle 1", False)]
    centre = Place(-35.36218563, 149.16461503)
    assert areas[1].contains(moved(centre, 182, 460)) and not areas[1].contains(moved(centre, 182, 467))


@pytest.mark.parametrize(
    ("raw", "problem"),
    [
        (b"", "not usable as KML"),
        (b"lat,lon\n1,2", "not usable as KML"),
        (b"[" * 100_000, "not usable as KML"),
        (b'{"a":' * 100_000, "nested too deeply"),
        (b'{"type": "LineString", "coordinates": [[1, 2], [3, 4]]}', "holds no polygon"),
        (b'{"type": "Polygon", "coordinates": [[[1, 2], [3, 4], [1, 2]]]}', "three different corners"),
        (b'{"type": "Polygon", "coordinates": [[[1], [3, 4], [1, 2]]]}', "lacks its longitude"),
        (geojson(({}, -121, 45, -120, 46)), "swapped"),
        (geojson(({"keep_out": "no"}, 0, 0, 1, 1)), "true or false"),
        (geojson(*[({}, 0, 0, 1, 1)] * 201), "more than 200 areas"),
        (json.dumps({"fileType": "Plan"}).encode(), "holds no polygon"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_says_why(raw, problem):
    with pytest.raises(DocumentError, match=problem):
        read_areas(raw)
