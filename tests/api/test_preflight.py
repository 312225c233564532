import asyncio
import json
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest
from click.testing import CliRunner

from groundstation.cli.main import main
from groundstation.geo.boundary import Boundary
from groundstation.sim.flight.airframe import Point
from tests.support.api import serving
from tests.support.flight_line import FlightLine
from tests.support.geo import box

NAMES = ["link", "gps", "power", "fuel", "failures", "altimeter", "plan", "landing_plan", "lost_link"]
NAMES += ["recorder"]


def ready(firmware="2.0", **options):
    line = FlightLine(aircraft={"firmware": firmware, "prelaunch": True, "bandwidth_mode": 4}, **options)
    line.station.heights.piccolo_datum = lambda _: "msl"
    return line


@asynccontextmanager
async def on_the_field(line):
    async with serving(line) as rig:
        rig.hub.status["recorder"] = lambda: {"problem": None, "file": "flight.mcap"}
        line.run_until(lambda: line.station.caches["1"].plan_complete)
        yield rig


async def not_passed(rig):
    report = await rig.get("/vehicles/1/preflight")
    assert [each["name"] for each in report["checks"]] == NAMES
    found = {each["name"]: each["result"] for each in report["checks"] if each["result"] != "pass"}
    assert report["result"] == min(found.values(), default="pass")
    return found


def reporting(line, name, **fields):
    reports = line.aircraft[1].autopilot.reports
    original = getattr(reports, name)
    setattr(reports, name, lambda *arguments, **named: original(*arguments, **named) | fields)


def limited(line, **fields):
    line.aircraft[1].autopilot.settings["MISSION_LIMITS"].update(fields)


def move(line, index, **changes):
    plan = line.aircraft[1].flight.plan
    plan[index] = replace(plan[index], **changes)


@pytest.mark.parametrize("firmware", ["2.0", "2.2"])
async def test_a_sound_aircraft_passes_until_it_falls_silent(firmware):
    async with on_the_field(line := ready(firmware)) as rig:
        sent = line.aircraft[1].commands.total
        assert await not_passed(rig) == {}
        line.outage(60)
        line.run(9)
        assert await not_passed(rig) == dict.fromkeys(NAMES[1:-1], "unknown") | {"link": "fail"}
        assert line.aircraft[1].commands.total == sent


@pytest.mark.parametrize(
    ("spoil", "failed"),
    [
        (lambda line: reporting(line, "telemetry", satellites_tracked=4), "gps"),
        (lambda line: reporting(line, "telemetry", fuel_kg=0.01), "fuel"),
        (lambda line: reporting(line, "telemetry", baro_offset_m=-40), "altimeter"),
        (lambda line: reporting(line, "status", gps_rail_bad=True), "power failures"),
        (lambda line: reporting(line, "status", engine_killed=True), "failures"),
        (lambda line: move(line, 2, point=Point(45.7, 121.5, 300)), "plan"),
        (lambda line: line.aircraft[1].flight.plan.pop(3), "plan"),
        (lambda line: move(line, 95, landing=False, point=Point(45.7, -121.5, 250)), "landing_plan"),
        (lambda line: limited(line, autoland_waypoint=None), "landing_plan"),
        (lambda line: limited(line, lost_comms_waypoint=None), "lost_link"),
        (lambda line: limited(line, lost_comms_waypoint=50), "lost_link"),
        (lambda line: move(line, 99, point=Point(45.7, -121.5, 100)), "plan lost_link"),
    ],
)
async def test_each_fault_fails_its_own_check(spoil, failed):
    spoil(line := ready())
    async with on_the_field(line) as rig:
        assert await not_passed(rig) == dict.fromkeys(failed.split(), "fail")


async def test_the_surroundings_count():
    async with on_the_field(line := ready()) as rig:
        line.station.heights.terrain = lambda *_: 110
        line.station.boundary = Boundary([box(45.69, -121.5035, 45.6995, -121.497, keep_out=True)])
        rig.hub.status["recorder"] = lambda: {"problem": "the disk is full", "file": None}
        assert await not_passed(rig) == dict.fromkeys(("altimeter", "plan", "lost_link", "recorder"), "fail")


async def test_what_is_not_known_does_not_pass():
    async with on_the_field(line := ready()) as rig:
        assert await not_passed(rig) == {}
        line.station.caches["1"].doubt_all()
        line.station.heights.piccolo_datum = lambda _: "wgs84"
        assert await not_passed(rig) == dict.fromkeys(NAMES[5:9], "unknown")


async def test_a_change_of_plan_shows_at_once():
    async with on_the_field(line := ready()) as rig:
        assert await not_passed(rig) == {}
        line.command(line.station.caches["1"].waypoints[99] | {"altitude_m": 20})
        line.run(1)
        assert (await not_passed(rig))["lost_link"] == "fail"


async def test_the_command_prints_each_check_and_exits_by_the_result():
    async with on_the_field(line := ready()) as rig:

        def run(*arguments):
            return asyncio.to_thread(CliRunner().invoke, main, ["preflight", *arguments, "--url", rig.url])

        result = await run("1")
        assert (
            result.exit_code == 0 and "passes every check" in result.output and "lost link" in result.output
        )
        line.station.caches["1"].doubt_all()
        assert (await run("1")).exit_code == 3
        del rig.hub.status["recorder"]
        result = await run("1", "--json")
        assert (result.exit_code, json.loads(result.output)["result"]) == (4, "fail")
        result = await run("7")
        assert result.exit_code == 1 and "no vehicle '7'" in result.output


async def text_of(rig, name):
    report = await rig.get("/vehicles/1/preflight")
    return next(each["text"] for each in report["checks"] if each["name"] == name)


async def test_a_lost_link_that_ends_the_flight_is_not_called_a_return():
    move(line := ready(), 99, parachute=True)
    async with on_the_field(line) as rig:
        assert "parachute" in await text_of(rig, "lost_link")
        line.station.caches["1"].limits["terminate_on_comms_timeout"] = True
        assert "terminates the flight" in await text_of(rig, "lost_link")
        assert await not_passed(rig) == {"lost_link": "unknown"}


async def test_terrain_shows_up_the_wrong_height_datum():
    async with on_the_field(line := ready()) as rig:
        line.station.heights.terrain = lambda *_: 150
        assert "height_datum" not in await text_of(rig, "altimeter")
        line.station.heights.piccolo_datum = lambda _: "wgs84"
        assert "height_datum" in await text_of(rig, "altimeter")
