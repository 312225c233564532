import asyncio
import json

import msgspec
import pytest
from click.testing import CliRunner

from groundstation import schema
from groundstation.cli.main import main
from groundstation.services import diagnosis
from tests.support.api import TOKEN, fly_until, serving, until
from tests.support.flight_line import FlightLine

PATH = "/vehicles/1/diagnosis"


@pytest.fixture(autouse=True)
def poll_without_waiting(monkeypatch):
    monkeypatch.setattr(diagnosis, "POLL_S", 0)


async def begun(rig, request):
    task = asyncio.create_task(request)
    await until(lambda: rig.hub.diagnosis.running or task.done())
    return task


async def finished(rig, task):
    await fly_until(rig.line, lambda: not rig.hub.diagnosis.running)
    return await task


async def run_command(rig, *arguments):
    arguments = ["diagnose", *arguments, "--duration", "3", "--url", rig.url, "--token", TOKEN]
    return await finished(rig, await begun(rig, asyncio.to_thread(CliRunner().invoke, main, arguments)))


async def test_the_report_keeps_to_its_schema_and_one_runs_at_a_time(rig):
    first = await begun(rig, rig.call("POST", PATH, {"duration_s": 3}))
    second = await rig.call("POST", PATH, {})
    assert (second.status, "already" in second.body["detail"]) == (409, True)
    report = (await finished(rig, first)).body
    assert msgspec.convert(report, schema.Diagnosis) == report
    assert (report["firmware"], report["requests_answered"]) == ("2.0.4", 8)


@pytest.mark.parametrize("body", [{"field_elevation_m": 30_000}, {"duration_s": 0}, {"elevation": 1}])
async def test_bad_options_are_refused(rig, body):
    assert (await rig.call("POST", PATH, body)).status == 422


async def test_the_command_shows_the_line_to_use():
    async with serving(FlightLine(aircraft={"prelaunch": True, "departures": ["flow-first"]})) as rig:
        shown = await run_command(rig, "1", "--field-elevation", "150")
        report = await run_command(rig, "1", "--json")
    assert (shown.exit_code, report.exit_code) == (4, 4)
    lines = [line.strip() for line in shown.stdout.splitlines()]
    assert {"In [piccolo]:", "fuel_flow_first = true", 'aircraft_height_datum.1 = "msl"'} < set(lines)
    assert "6 confirmed, 2 contradicted, 2 not seen." in lines
    # The server is in this process, so its log may come first.
    assert (
        json.JSONDecoder().raw_decode(report.stdout, report.stdout.index("{\n"))[0]["format"]
        == "groundstation-diagnosis"
    )
    assert TOKEN not in report.stdout


async def test_the_exit_status_tells_a_good_aircraft_from_an_absent_one():
    async with serving(FlightLine(absent=(2,))) as rig:
        good, absent, unlisted = [await run_command(rig, address) for address in "123"]
    assert (good.exit_code, absent.exit_code, unlisted.exit_code) == (0, 1, 1)
    assert "was not heard on link radio" in absent.stderr
