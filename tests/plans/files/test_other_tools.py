"""Plans from QGroundControl, Mission Planner and mapping tools, and plans written for them."""

import json

import pytest

from groundstation.documents import DocumentError
from groundstation.plans.files.complete import Options, complete
from groundstation.plans.files.draft import NeedsOption
from groundstation.plans.plan import dump_plan, left_out, parse_plan, read_draft
from tests.support.archives import zipped


def read(raw, line=None, ground_m=None, **options):
    return complete(read_draft(raw, line), Options(**options), lambda latitude, longitude: ground_m)


def need(raw, **options):
    with pytest.raises(NeedsOption) as caught:
        read(raw, **options)
    return caught.value


def column(plan, name):
    return [waypoint[name] for waypoint in plan.waypoints]


@pytest.fixture
def sample(shared_data):
    return lambda name: (shared_data / "plans" / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "count", "skipped", "first"),
    [
        ("simple.plan", 3, 3, (47.397771, 8.546612, 550)),
        ("survey.plan", 8, 5, (47.397706, 8.54634, 550)),
        ("fence-and-rally.plan", 8, 2, (-35.36001, 149.165377, 550)),
        ("no-home-row.waypoints", 2, 2, (47.397799, 8.545467, 15)),
        ("below-ground.waypoints", 5, 1, (-35.361992, 149.163593, 100)),
    ],
)
def test_real_missions(sample, name, count, skipped, first):
    refusal = need(sample(name), home_altitude_m=500)
    plan = read(sample(name), home_altitude_m=500, skip_unsupported=True)
    assert (refusal.option, refusal.choices) == ("skip_unsupported", plan.skipped)
    assert (column(plan, "next_index"), len(plan.skipped)) == ([*range(1, count), 0], skipped)
    start = [column(plan, name)[0] for name in ("latitude_deg", "longitude_deg", "altitude_m")]
    assert start == pytest.approx(first, abs=1e-6)
    assert not any(column(plan, "landing_point"))


def test_what_real_missions_leave_to_the_operator(sample):
    refusal = need(sample("survey.plan"), skip_unsupported=True)
    assert refusal.option == "home_altitude_m" and "483" not in str(refusal)
    with pytest.raises(DocumentError, match="item 2: 'StructureScan', whose waypoints are not in the file"):
        read(sample("structure-scan.plan"), skip_unsupported=True)
    assert "below home at 584 m" in read(sample("below-ground.waypoints"), skip_unsupported=True).warnings[-1]
    warnings = " ".join(
        read(sample("fence-and-rally.plan"), skip_unsupported=True, home_altitude_m=650).warnings
    )
    assert "geofence" in warnings and "rally points" in warnings and "the file says 585 m" in warnings


def test_real_lines(sample):
    lines = sample("samples.kml")
    assert len(need(lines).choices) == 6
    assert need(lines, line="1").option == "altitude_m"
    assert set(column(read(lines, "absolute"), "altitude_m")) == {2357}
    assert set(column(read(lines, "Relative", ground_m=1000), "altitude_m")) == {1645}
    with pytest.raises(DocumentError, match="no line"):
        read(sample("several-documents.kmz"))
    assert column(read(sample("route-without-heights.gpx"), altitude_m=300), "altitude_m") == [300] * 55


def mission(*items):
    """Each is a command and its first params; the last may be a dict of frame, position or height."""
    lines = ["QGC WPL 110", "0\t1\t0\t16\t0\t0\t0\t0\t45.7\t-121.5\t150\t1"]
    for number, (command, *params) in enumerate(items, 1):
        given = {"frame": 0, "at": (45.7 + number / 100, -121.5), "height": 300}
        given |= params.pop() if params and isinstance(params[-1], dict) else {}
        cells = [
            number,
            0,
            given["frame"],
            command,
            *[*params, 0, 0, 0, 0][:4],
            *given["at"],
            given["height"],
            1,
        ]
        lines.append("\t".join(map(str, cells)))
    return "\r\n".join(lines).encode()


def test_each_frame_has_its_datum():
    raw = mission(*((16, {"frame": frame}) for frame in (0, 3, 10, 5, 6, 11)))
    assert column(read(raw, home_altitude_m=150, ground_m=40), "altitude_m") == [300, 450, 340] * 2
    with pytest.raises(DocumentError, match=r"line 5: .* no height for this place"):
        read(raw, home_altitude_m=150)


def test_loiters_become_orbits_that_never_round_to_nothing():
    plan = read(
        mission((19, 4, 0, -4), (31, 0, 84, {"height": 500}), (31, 0, 80), (19, 0, 0, 80), (17, 0, 0, 80))
    )
    assert column(plan, "orbit_radius_m") == [20, 80, 80, 0, 80]
    assert column(plan, "orbit_time_s") == [10, 0, 0, 0, 0]
    assert column(plan, "orbit_right") == [False, True, True, False, True]
    assert column(plan, "orbit_while_below") == [False, True, False, False, False]
    assert column(plan, "orbit_while_above") == [False, False, True, False, False]
    assert column(plan, "next_index")[-1] == 4
    assert "line 3: a loiter of 4 s becomes 10 s" in plan.warnings


def test_an_endless_jump_links_waypoints_past_what_is_skipped():
    plan = read(mission((16,), (178, 0, 20), (16,), (16,), (177, 2, -1)), skip_unsupported=True)
    assert column(plan, "next_index") == [1, 2, 1]
    assert not any("ends" in warning for warning in plan.warnings)


def test_the_end_of_a_route_is_the_operators_choice():
    raw = mission((16,), (16,))
    assert "fly it again" in read(raw).warnings[-1]
    assert "fly it again" not in read(raw, end="circuit").warnings[-1]
    orbiting = read(raw, end="orbit")
    assert (column(orbiting, "next_index"), column(orbiting, "orbit_radius_m")) == ([1, 1], [0, 150])


@pytest.mark.parametrize(
    ("item", "reason"),
    [
        ((177, 1, 3), "taken 3 times"),
        ((177, 9, -1), "not in the mission"),
        ((21,), "land"),
        ((17, 0, 0, 1), "radius of its own"),
        ((18, 2, 0, 80), "without a speed"),
        ((19, 4000, 0, 80), "more than 2530 s"),
        ((16, {"at": (0, 0)}), "without a position"),
        ((16, {"at": (45, "nan")}), "without a position"),
        ((16, {"frame": 3, "height": 0}), "without a height"),
        ((16, {"frame": 1}), "frame 1"),
    ],
)
def test_what_a_piccolo_cannot_fly_is_refused_by_item(item, reason):
    (refused,) = need(mission((16,), item)).choices
    assert refused.startswith("line 4: ") and reason in refused


def test_a_jump_to_itself_is_refused():
    with pytest.raises(DocumentError, match="goes round"):
        read(mission((16,), (177, 2, -1)))


@pytest.mark.parametrize(
    "edits", [{b"\t": b","}, {b"\t": b", "}, {b"\t": b"  "}, {b".": b","}, {b"\r": b"\n# a"}]
)
def test_a_waypoint_file_with_other_separators(edits):
    raw = mission((16,), (16,))
    assert parse_plan(raw.replace(*next(iter(edits.items())))) == parse_plan(raw)


def test_a_plans_jump_names_an_id_and_its_turns_use_its_speed():
    items = [
        {"doJumpId": 7, "command": 16, "frame": 0, "params": [0, 0, 0, None, 45, 8, 300], "Altitude": 50},
        {"doJumpId": 1, "command": 18.0, "frame": 0, "params": [2, 0, 100, None, 45.1, 8, 300]},
        {"doJumpId": 2, "command": 177, "frame": 2, "params": [1, -1, 0, 0, 0, 0, 0]},
    ]
    content = {"cruiseSpeed": 21, "items": [{"type": "SimpleItem", **each} for each in items]}
    plan = read(json.dumps({"fileType": "Plan", "mission": content}).encode())
    assert [column(plan, name) for name in ("next_index", "orbit_time_s", "altitude_m")] == [
        [1, 1],
        [0, 60],
        [300] * 2,
    ]
    no_speed = {"fileType": "Plan", "mission": {"cruiseSpeed": float("nan"), "items": content["items"][:2]}}
    assert "without a speed" in need(json.dumps(no_speed).encode()).choices[0]


def test_a_kmz_line_on_the_ground_and_a_gpx_track_need_a_height():
    line = "<kml><LineString><coordinates>8,45,412 8.1,45,430</coordinates></LineString></kml>"
    points = '<trkpt lat="45" lon="8"><ele>412</ele></trkpt><trkpt lat="45" lon="8.1"/>'
    for raw in (zipped({"doc.kml": line}), f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>".encode()):
        assert need(raw).option == "altitude_m"
        assert read(raw, altitude_m=600).waypoints == parse_plan(b"lat,lon,alt_m\n45,8,600\n45,8.1,600")


def test_a_plan_written_for_qgroundcontrol_reads_back():
    waypoints = parse_plan(
        b"next,lat,lon,alt_m,orbit_radius_m,orbit_time_s,orbit_right,orbit_while_below\n"
        b"1,45.1,8,300\n2,45.2,8,400,100,,x,x\n1,45.3,8,400,80,30\n3,45.4,8,350,200,,x"
    )
    text = dump_plan(waypoints, "plan")
    assert [item["command"] for item in json.loads(text)["mission"]["items"]] == [16, 31, 19, 177, 17, 177]
    assert parse_plan(text.encode()) == waypoints
    assert left_out(waypoints, "plan") == []
    assert left_out([waypoints[0] | {"deploy_drop": True}], "plan") == ["deploy_drop"]


def test_a_circuit_written_as_kml_reads_back():
    waypoints = parse_plan(b"lat,lon,alt_m\n45.1,8,300.5\n45.2,8,400\n45.2,8.1,400")
    plan = read(dump_plan(waypoints, "kml").encode())
    assert (plan.waypoints, plan.warnings) == (waypoints, [])
