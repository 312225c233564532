import json
import os

import pytest

from groundstation.cli.remote.plan_file import PlanFile
from groundstation.client import Client
from groundstation.documents import DocumentError
from groundstation.plans.files.complete import Options
from groundstation.services.plans.parsing import SMALL_FILE_BYTES, parse_aside
from tests.support.api import TOKEN
from tests.support.archives import zipped

MISSION = (
    b"QGC WPL 110\n0 1 3 22 0 0 0 0 0 0 30 1\n"
    b"1 0 3 16 0 0 0 0 45.704 -121.5 150 1\n2 0 10 16 0 0 0 0 45.708 -121.5 140 1\n"
)
SETTLED = "skip_unsupported=true&home_altitude_m=150"
CORNERS = "<coordinates>-121.5,45.7 -121.4,45.7 -121.4,45.8</coordinates>"
LINE = f"<Placemark><name>North</name><LineString>{CORNERS}</LineString></Placemark>"


async def test_a_file_is_read_once_the_operator_has_settled_what_it_leaves_open(rig):
    async def read(query):
        return (await rig.call("POST", f"/plans/read?{query}", data=MISSION)).body

    refusal = await read("")
    assert (refusal["code"], refusal["choices"]) == ("unsupported-items", ["line 2: take-off (command 22)"])
    assert (await read("skip_unsupported=true"))["code"] == "needs-home-altitude"
    assert (await read("home_altitude_m=nan"))["code"] == "invalid"
    assert "no terrain" in (await read(SETTLED))["detail"]
    rig.hub.terrain = lambda latitude, longitude: 170.0
    plan = await read(SETTLED)
    assert [each["altitude_m"] for each in plan["waypoints"]] == [300, 310]
    assert (plan["source_format"], plan["skipped"]) == ("wpl", refusal["choices"])
    assert await rig.get("/commands") == []

    written = await rig.call("POST", "/plans/write?format=kml", plan)
    assert "-121.5000000,45.7080000,310" in written.body


async def test_an_upload_takes_the_same_files_and_lists_what_it_skipped(rig):
    rig.hub.terrain = lambda latitude, longitude: 170.0
    reply = await rig.call("PUT", f"/vehicles/1/plan?{SETTLED}&confirm=true", data=MISSION)
    transfer = await rig.finish(reply)
    assert transfer["state"] == "done" and "skipped line 2: take-off (command 22)" in transfer["warnings"]
    items = json.loads(await rig.get("/vehicles/1/plan?format=plan"))["mission"]["items"]
    assert [item["params"][6] for item in items[:2]] == [300, 310]


async def test_a_file_for_an_aircraft_is_held_to_its_firmware(rig):
    table = b"lat,lon,alt_m\n" + b"45.7,-121.5,300\n" * 101
    assert len((await rig.call("POST", "/plans/read", data=table)).body["waypoints"]) == 101
    refusal = await rig.call("PUT", "/vehicles/1/plan", data=table)
    assert (refusal.status, refusal.body["detail"]) == (
        422,
        "row 102: this aircraft holds at most 100 waypoints",
    )


async def test_the_command_line_takes_the_ground_from_the_daemon(rig, tmp_path):
    rig.hub.terrain = lambda latitude, longitude: 170.0
    (path := tmp_path / "mission.txt").write_bytes(MISSION)
    async with Client(rig.url, TOKEN) as client:
        waypoints = await PlanFile(path, Options(150, skip_unsupported=True), None).read_with(client)
    assert [each["altitude_m"] for each in waypoints] == [300, 310]


async def test_a_kmz_gives_its_lines_and_its_polygons(rig):
    area = f"<Polygon><outerBoundaryIs><LinearRing>{CORNERS}</LinearRing></outerBoundaryIs></Polygon>"
    kmz = zipped({"doc.kml": f"<kml>{LINE}{LINE}<Placemark><name>Farm</name>{area}</Placemark></kml>"})
    refusal = (await rig.call("POST", "/plans/read", data=kmz)).body
    assert (refusal["code"], refusal["choices"][1]) == ("needs-line", "2: North (3 points)")
    plan = (await rig.call("POST", "/plans/read?line=2&altitude_m=300&end=orbit", data=kmz)).body
    assert [each["next_index"] for each in plan["waypoints"]] == [1, 2, 2]
    (polygon,) = (await rig.call("POST", "/plans/polygons", data=kmz)).body["polygons"]
    assert (polygon["name"], polygon["corners"][2]) == (
        "Farm",
        {"latitude_deg": 45.8, "longitude_deg": -121.4},
    )


def test_a_large_file_is_parsed_in_another_process():
    assert parse_aside(eval, b"__import__('os').getpid()") == os.getpid()
    assert parse_aside(eval, b"__import__('os').getpid()" + b" " * SMALL_FILE_BYTES) != os.getpid()
    with pytest.raises(DocumentError, match="could not be read within"):
        parse_aside(eval, b"__import__('signal').raise_signal(14)" + b" " * SMALL_FILE_BYTES)
