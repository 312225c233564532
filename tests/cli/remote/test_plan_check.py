import asyncio
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from groundstation.cli.main import main
from tests.support.api import TOKEN, serving
from tests.support.geo import geojson, write_hgt

ROOT = Path(__file__).parents[3]
MISTAKES = ROOT / "tests" / "fixtures" / "mistaken-plans"
EXAMPLE = ROOT / "config" / "example-plan.csv"


def plan(*arguments):
    return CliRunner().invoke(main, ["plan", *map(str, arguments)])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("one-minus-missing", "km long; check the sign of waypoint 1's longitude"),
        ("zero", "likely an empty row"),
        ("thousands-unq", "only 1 m above sea level"),
    ],
)
def test_mistakes_are_found_with_no_daemon(name, text):
    result = plan("check", MISTAKES / f"{name}.csv", "--json")
    assert result.exit_code == 0 and text in result.stderr
    assert json.loads(result.stdout)["format"] == "groundstation-plan"


def test_a_configuration_brings_its_terrain_and_boundary(tmp_path):
    assert "Warning" not in plan("check", EXAMPLE).output
    write_hgt(tmp_path / "terrain" / "N45W122.hgt", lambda _: 140)
    (tmp_path / "range.json").write_bytes(geojson(({}, 45, -121.5, 46, -121)))
    (config := tmp_path / "station.toml").write_text(
        '[terrain]\ndirectory = "terrain"\n[boundary]\nfile = "range.json"\n[checks]\nclearance_m = 120'
    )
    said = plan("check", EXAMPLE, "-c", config).stderr
    assert "Least clearance: 110 m above the terrain" in said and "min at 25 m/s" in said
    assert "outside the boundary" in said and "120 m are needed" in said


async def test_against_an_aircraft_and_on_upload_every_finding_is_shown():
    async with serving() as rig:
        rig.line.run_until(lambda: rig.line.station.caches["1"].plan_complete)
        daemon, survey = ("--url", rig.url, "--token", TOKEN), MISTAKES / "survey100.csv"
        checked = await asyncio.to_thread(plan, "check", survey, "--vehicle", 1, *daemon)
        refused = await asyncio.to_thread(plan, "upload", 1, survey, *daemon)
    assert (checked.exit_code, refused.exit_code) == (0, 2)
    assert "would replace waypoints 0 to 5, 90 to 95, 99" in checked.stderr
    for said in (checked.stderr, refused.stderr):
        assert (
            "landing plan (waypoints 90 to 95)" in said
            and "lost-link waypoint, 99" in said
            and "--confirm" in said
        )
