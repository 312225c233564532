"""Each reader of plan files."""

import json
from contextlib import suppress

from fuzz.promises import assert_json_safe
from fuzz.target import target
from fuzz.targets.files import PLAN, PLAN_TABLE, file_target
from groundstation.documents import DocumentError
from groundstation.formats.files.archive import Archive
from groundstation.piccolo.waypoints import to_messages
from groundstation.plans.files.complete import Options, complete
from groundstation.plans.files.polygons import polygons_as_json
from groundstation.plans.plan import dump_plan, parse_plan, read_draft
from groundstation.plans.waypoints import firmware_for
from tests.support.archives import workbook, zipped

WAYPOINTS = parse_plan(PLAN_TABLE.encode())
TYPED_TABLE = """WP;Lat;Lon (W);Alt AGL;Orbit radius
;;;ft;ft
#1;45°42'16,2"N;121 30.39;820;500
#2;454216N;121d30m;90 m"""
MISSION = b"""0 1 0 16 0 0 0 0 45 8 150 1
1 0 3 19 25 0 -80 0 45 8 50 1
2 0 10 31 0 80 0 0 45 8 90 1
3 0 2 177 1 -1 0 0 0 0 0 1"""
KML = dump_plan(WAYPOINTS, "kml").encode()
RING = b"<LinearRing><coordinates>8,47 9,47 9,48</coordinates></LinearRing>"
WORKBOOK = Archive(workbook([["lat", "lon", "alt"], [45.7, (121.5, '0"W"'), "820 ft"]]))


def check_plan(raw):
    """A plan that is accepted can be sent, can be exported, and is the same when saved and read again."""
    options = Options(home_altitude_m=150, altitude_m=300, skip_unsupported=True)
    try:
        waypoints = complete(read_draft(raw, "1"), options, lambda latitude, longitude: 150.0).waypoints
    except DocumentError:
        return None
    assert_json_safe(waypoints)
    to_messages(waypoints, firmware_for(waypoints))
    for file_format in ("json", "csv"):
        again = parse_plan(dump_plan(waypoints, file_format).encode())
        assert dump_plan(again, "json") == dump_plan(waypoints, "json")
    for file_format in ("plan", "kml"):
        dump_plan(waypoints, file_format)
    return waypoints


@file_target([PLAN])
def plan(raw):
    return check_plan(raw)


@file_target([json.loads(dump_plan(WAYPOINTS, "plan"))])
def plan_qgc(raw):
    return check_plan(raw)


@target(
    lambda: [
        PLAN_TABLE.encode(),
        PLAN_TABLE.replace(",", ";").replace(".", ",").encode("utf-16"),
        TYPED_TABLE.encode(),
    ]
)
def plan_table(raw):
    return check_plan(raw)


@target(lambda: [MISSION])
def plan_wpl(raw):
    return check_plan(b"QGC WPL 110\n" + raw)


@target(
    lambda: [
        KML,
        zipped({"doc.kml": KML}),
        b'<gpx><rte><rtept lat="45" lon="8"><ele>1</ele></rtept></rte></gpx>',
    ]
)
def plan_map_lines(raw):
    return check_plan(raw)


@target(lambda: [b"\0".join(map(WORKBOOK.read, WORKBOOK.names))])
def plan_workbook(raw):
    """The parts are zipped here, or their checksums would turn every edit away."""
    return check_plan(zipped(dict(zip(WORKBOOK.names, raw.split(b"\0"), strict=False))))


@target(lambda: [b"<kml><Polygon><outerBoundaryIs>" + RING + b"</outerBoundaryIs></Polygon></kml>"])
def plan_polygons(raw):
    with suppress(DocumentError):
        return json.loads(polygons_as_json(raw))
