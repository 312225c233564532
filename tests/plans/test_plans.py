import json
import random
import re
from pathlib import Path

import pytest

from groundstation.documents import DocumentError
from groundstation.piccolo.firmware import Firmware
from groundstation.piccolo.parameters import parse_backup
from groundstation.plans.files.complete import Options, complete
from groundstation.plans.plan import dump_plan, parse_plan, read_draft

ROOT = Path(__file__).parents[2]
HEADER = "index,next_index,latitude_deg,longitude_deg,altitude_m"
CLEAN = f"{HEADER},slope\n0,1,45.7,-121.5,1250.5,true\n1,0,45.8,-121.5,300,false\n"


@pytest.mark.parametrize(
    "raw",
    [
        CLEAN.upper().replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").replace("true", "WAHR").encode(),
        CLEAN.replace("1250.5", '"1,250.5"').replace("-", "\u2212").encode(),
        b"sep=;\nSurvey;;\n\nAltitude (m);Lat;Lon;Slope;Notes\n"
        b"1.250,5;45,7;-121,5;x;a\n;;;;\n# back\n300;45,8;-121,5\n",
        b'Name,Lat,Lon,Alt m,Slope\n# 1,"45,7","-121,5",1 250.5,yes\n# 2, 45.8 , -121.5 , 3e2 ,\n',
    ],
)
def test_a_spreadsheets_csv_reads_as_the_clean_one(raw):
    plan = parse_plan(raw)
    assert plan == parse_plan(CLEAN.encode())
    brief = [
        (each["index"], each["next_index"], each["latitude_deg"], each["altitude_m"], each["slope"])
        for each in plan
    ]
    assert brief == [(0, 1, 45.7, 1250.5, True), (1, 0, 45.8, 300, False)]


@pytest.mark.parametrize("file_format", ["json", "csv"])
def test_a_full_plan_is_written_and_read_back_equal(file_format):
    rng = random.Random(1)
    waypoints = [
        {
            "latitude_deg": rng.uniform(-90, 90),
            "longitude_deg": rng.uniform(-180, 180),
            "altitude_m": rng.uniform(-100, 500),
            "orbit_radius_m": rng.randrange(0, 2560, 10),
            "lights": rng.random() < 0.5,
        }
        for _ in range(100)
    ]
    plan = parse_plan(json.dumps({"waypoints": waypoints}).encode())
    assert len(plan) == 100
    assert parse_plan(dump_plan(plan, file_format).encode()) == plan


@pytest.mark.parametrize("file_format", ["json", "csv"])
def test_a_plan_that_only_firmware_2_2_can_hold(file_format):
    raw = b"lat,lon,alt_m,wind_finding\n" + b"45.7,-121.5,300,x\n" * 101
    plan = parse_plan(raw)
    assert (plan[100]["index"], plan[100]["wind_finding"]) == (100, True)
    again = parse_plan(dump_plan(plan, file_format).encode())
    assert again == plan
    with pytest.raises(DocumentError, match="row 102: this aircraft holds at most 100 "):
        complete(read_draft(raw), Options(), firmware=Firmware.parse("2.0.4"))


def test_eighths_of_a_metre_read_back_where_coordinates_are_whole():
    plan = parse_plan(b"lat,lon,alt_m\n45,-121,100.1250\n")
    assert parse_plan(dump_plan(plan, "csv").encode()) == plan


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (f"{HEADER}\n\n0,0,145.7,0,1", "row 3: latitude_deg: got 145.7"),
        (f"{HEADER}\n0,0,45,0,", "no heights to fly at"),
        (f"{HEADER}\n0,0,45,0,nan", "row 2: altitude_m: got 'nan'"),
        (f'{HEADER}\n0,0,45.5,0,"1,250"', "row 2: altitude_m: 1,250 could be thousands or decimals"),
        ("lat;lon;alt_m\n45,5;7,5;1.250", "row 2: altitude_m: 1.250 could be"),
        (f"{HEADER}\n0,0,45,7,121,5,100", "row 2: column 6 has no heading"),
        (f'{HEADER},name\n0,0,45,0,1,"open\n1,0,45,0,1,b', "row 2: not CSV"),
        (f"{HEADER}\n0,0,45,0,1\n0,0,45,0,1", "row 3: index: 0 is already used by row 2"),
        (f"{HEADER}\n0,0,45,0,1\n,0,45,0,1", "row 3: index: missing"),
        (f"{HEADER}\n0,7,45,0,1", "row 2: next_index: the plan has no waypoint 7"),
        (f"{HEADER}\n1000,0,45,0,1", "row 2: index: got 1000"),
        (
            f"{HEADER},landing_point\n0,1,45,0,1,1\n1,0,45,0,1,1",
            "row 2: landing_point: leads to another at row 3",
        ),
        (f"{HEADER},orbit_time_s\n0,0,45,0,1,4", "row 2: orbit_time_s: .*steps of 10"),
        (f"{HEADER},orbit_while_above\n0,0,45,0,1,1", "row 2: orbit_while_above: needs"),
        (f"{HEADER},slope\n0,0,45,0,1,maybe", "row 2: slope: got 'maybe'"),
        (f"{HEADER},lat\n", "row 1: latitude_deg: there are two"),
        pytest.param("lat,lon,alt_m\n" + "45,0,1\n" * 1001, "row 1002: .* at most 1000", id="many"),
        (HEADER, "no waypoints"),
        ("45,0,1", "no header row"),
        (" ", "empty"),
        ("PK\x03\x04", "damaged"),
        pytest.param("x" * 4_200_000, "larger than 4 MiB", id="large"),
        pytest.param("x\n" * 6000, "more than 5000 lines", id="long"),
        pytest.param("[" * 200_000, "nested too deeply", id="deep"),
        pytest.param('{"waypoints": [{"altitude_m": ' + "9" * 5000 + "}]}", "altitude_m: got inf", id="huge"),
        ('{"waypoints": [{"latitude_deg": 1, "hieght": 2}]}', r"waypoints\[0\]: hieght: unknown field"),
        ('{"waypoints": [1]}', r"waypoints\[0\]: give an object"),
        ('{"waypoints": [', "line 1, column 16: not JSON"),
        ('{"version": 2, "waypoints": []}', "version: got 2"),
    ],
)
def test_a_bad_plan_is_refused_with_its_place(text, error):
    with pytest.raises(DocumentError, match=error):
        parse_plan(text.encode())


def test_the_examples_are_valid():
    from_csv, from_json = (
        parse_plan((ROOT / f"config/example-plan.{kind}").read_bytes()) for kind in ("csv", "json")
    )
    assert from_csv == from_json
    page = (ROOT / "docs/plans.md").read_bytes()
    csv_plan, json_plan, backup = re.findall(rb"```\w+\n(.*?)```", page, re.DOTALL)
    assert (len(parse_plan(csv_plan)), len(parse_plan(json_plan)), len(parse_backup(backup))) == (2, 1, 3)
