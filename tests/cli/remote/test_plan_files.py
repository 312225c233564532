"""The plan commands that need no daemon."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from groundstation.cli.main import main

MISSION = "QGC WPL 110\n0 1 3 22 0 0 0 0 0 0 30 1\n1 0 3 16 0 0 0 0 45.704 -121.5 100 1\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        result = CliRunner().invoke(main, f"plan {line}", catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


def altitudes(text):
    return [each["altitude_m"] for each in json.loads(text)["waypoints"]]


def test_each_refusal_names_the_flag_that_settles_it(run):
    Path("mission.csv").write_text(MISSION)
    refusal = run("check mission.csv", 2).output
    assert "line 2: take-off" in refusal and "--skip-unsupported" in refusal
    assert "--home-altitude" in run("check mission.csv --skip-unsupported", 2).output
    assert "from -1000" in run("check mission.csv --home-altitude nan", 2).output
    result = run("check mission.csv --skip-unsupported --home-altitude 150 --json")
    assert altitudes(result.stdout) == [250] and "Skipped line 2: take-off" in result.stderr


def test_heights_above_the_ground_use_the_configurations_terrain(run):
    Path("agl.csv").write_text("Latitude,Longitude,Altitude (m AGL)\n45.7045,-121.5065,100\n")
    assert "no terrain" in run("check agl.csv", 2).output
    Path("N45W122.hgt").write_bytes((150).to_bytes(2) * 1201**2)
    Path("station.toml").write_text('[terrain]\ndirectory = "."\n')
    assert altitudes(run("check agl.csv --json -c station.toml").stdout) == [250]


def test_a_replaced_file_is_kept_beside_the_new_one(run):
    Path("flat.csv").write_text("lat,lon,lights\n45.7,-121.5,x\n")
    for altitude_m in (300, 310, 320, 320):
        run(f"convert flat.csv out.json --altitude {altitude_m}")
    kept = {path.name: altitudes(path.read_text()) for path in Path().glob("out*")}
    assert kept == {"out.old1.json": [300], "out.old2.json": [310], "out.json": [320]}
    assert "no place for lights" in run("convert out.json out.kml").stderr
    assert "read but not written" in run("convert out.json out.xlsx", 2).output
