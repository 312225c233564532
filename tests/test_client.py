"""End to end: the client, a real daemon and a real simulator."""

import asyncio
import json
import math
import os
import re
import subprocess
import sys
from contextlib import aclosing, closing, nullcontext
from pathlib import Path
from shutil import which

import pytest

from groundstation.client import ApiError, Client, NotConnected, Unreachable
from groundstation.plans.plan import parse_plan
from tests.support.api import LIGHTS, TOKEN, serving, station_with_api
from tests.support.bench import executed
from tests.support.process import free_port, wait_for

# The simulator's runway, and the waypoint at which its LAND_NOW starts.
HOME = (45.70, -121.50, 150)
LANDING = 90


def waypoint(index, next_index, north_m, east_m, above_m, **options):
    return {
        "index": index,
        "next_index": next_index,
        "latitude_deg": HOME[0] + north_m / 111_195,
        "longitude_deg": HOME[1] + east_m / 111_195 / math.cos(math.radians(HOME[0])),
        "altitude_m": HOME[2] + above_m,
        **options,
    }


def mission():
    """A ring of 90 waypoints, and a landing pattern of 10."""
    angles = [math.tau * index / LANDING for index in range(LANDING)]
    ring = [
        waypoint(index, (index + 1) % LANDING, 2000 * math.sin(angle), 2000 * math.cos(angle), 200)
        for index, angle in enumerate(angles)
    ]
    corners = [
        (0, 900),
        (250, 900),
        *((500, east) for east in (900, 400, -100, -600, -1100)),
        (250, -1100),
        (0, -1100),
    ]
    pattern = [waypoint(index, index + 1, *corner, 70) for index, corner in enumerate(corners, LANDING)]
    return [*ring, *pattern, waypoint(99, LANDING, 0, 0, 0, landing_point=True, slope=True)]


async def statuses(client):
    async with aclosing(client.watch(["vehicles"], rate_hz=50, messages=True)) as messages:
        async for message in messages:
            for vehicle in message.get("vehicles", ()):
                yield vehicle, vehicle["messages"]["SYSTEM_STATUS_HI_RES"]


async def fly_until(client, condition):
    async with aclosing(statuses(client)) as updates:
        async for vehicle, status in updates:
            if condition(vehicle, status):
                return vehicle


async def test_a_hundred_waypoints_cross_a_lossy_link_and_are_flown_to_a_landing(tmp_path):
    plan = parse_plan(json.dumps({"waypoints": mission()}).encode())
    with station_with_api(tmp_path, "--loss", 0.1, "--prelaunch", "--speed-up", 60) as station:
        async with Client(station.url, station.token) as client:

            async def order(message):
                command = await client.submit(1234, message, ttl_s=60, confirm=True)
                assert (await client.outcome(command, answer_s=0))["state"] in ("delivered", "confirmed")

            await client.upload_plan(1234, mission(), confirm=True)
            assert await client.download_plan(1234) == plan and len(plan) == 100
            await order({"type": "LAUNCH_NOW"})
            await fly_until(client, lambda vehicle, _: vehicle["mode"] == "flying")
            await order({"type": "TRACK", "waypoint": 0, "go_to": True})
            quarters = set()

            def has_gone_round(vehicle, status):
                north = (vehicle["latitude_deg"] - HOME[0]) * 111_195
                east = (vehicle["longitude_deg"] - HOME[1]) * 111_195 * math.cos(math.radians(HOME[0]))
                if abs(math.hypot(north, east) - 2000) < 100 and abs(vehicle["height_m"] - 350) < 10:
                    quarters.add((north > 0, east > 0))
                return len(quarters) == 4 and status["waypoint_to"] < LANDING / 2

            await fly_until(client, has_gone_round)
            await order({"type": "LAND_NOW"})
            landed = await fly_until(client, lambda v, _: not v["flying"] and v["ground_speed_mps"] < 0.5)
            assert (landed["latitude_deg"], landed["longitude_deg"]) == pytest.approx(HOME[:2], abs=0.005)
            assert landed["height_m"] == pytest.approx(HOME[2], abs=1)
            assert (await client.station())["links"][0]["unanswered_frames"] > 0
        assert [len(executed(tmp_path, name)) for name in ("WAYPOINT", "LAUNCH_NOW", "LAND_NOW")] == [
            100,
            1,
            1,
        ]
        assert station.token not in station.process.output.read_text()


@pytest.mark.skipif(not which("curl"), reason="curl is not installed")
def test_the_examples_in_the_readme(tmp_path):
    readme = (Path(__file__).parents[1] / "README.md").read_text()
    section = readme.partition("## Use the API")[2].partition("\n## ")[0]
    examples = dict(re.findall(r"```(\w+)\n(.*?)```", section, re.DOTALL))
    with station_with_api(tmp_path) as station:
        env = os.environ | {"GROUNDSTATION_URL": station.url, "GROUNDSTATION_TOKEN": station.token}
        shell = subprocess.check_output(["sh", "-ec", examples["sh"]], env=env, text=True)
        python = subprocess.check_output([sys.executable, "-c", examples["python"]], env=env, text=True)
    assert '"height_m"' in shell and '"state":"queued"' in shell
    assert python.split()[0] == "confirmed"
    assert [command["type"] for command in executed(tmp_path)] == ["LIGHTS_CMD", "TRACK"]


async def test_a_watcher_learns_what_became_of_commands_when_the_daemon_stops(tmp_path):
    with station_with_api(tmp_path) as station:
        async with Client(station.url, station.token) as client:
            await client.request("PUT", "/station/aircraft/7")
            with pytest.raises(ApiError, match="no vehicle") as refusal:
                await client.send("a/b", LIGHTS)
            assert refusal.value.status == 404
            wait_for(lambda: any(line["event"] == "command refused" for line in station.process.log()))
            messages, states = client.watch(["commands"]), []
            await anext(messages)
            await client.submit(7, LIGHTS, ttl_s=300)
            stopping = asyncio.create_task(asyncio.to_thread(station.process.stop))
            with pytest.raises(Unreachable):
                async for message in messages:
                    states += [command["state"] for command in message.get("commands", ())]
            assert states[-1] in ("cancelled", "unknown") and await stopping == 0


async def test_a_watch_outlasts_the_time_limit_of_a_request(monkeypatch):
    monkeypatch.setattr("groundstation.client.REQUEST_TIMEOUT_S", 2)
    async with serving() as rig, Client(rig.url) as client, aclosing(client.watch([])) as messages:
        assert [(await anext(messages))["type"] for _ in range(4)] == ["snapshot", *["heartbeat"] * 3]


async def test_no_daemon():
    async with Client(f"http://127.0.0.1:{free_port()}") as client:
        with pytest.raises(NotConnected, match="nothing listens"):
            await client.vehicles()


@pytest.mark.parametrize(("stall_s", "ttl_s", "arrives"), [(0, None, True), (6, None, False), (6, 60, True)])
async def test_a_command_that_the_network_held_up_is_refused(stall_s, ttl_s, arrives):
    async def carry(reader, writer):
        with closing(writer):
            while data := await reader.read(4096):
                if data.startswith(b"POST"):
                    rig.line.run(stall_s)
                writer.write(data)

    async def relay(reader, writer):
        far_reader, far_writer = await rig.raw()
        await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))

    async with serving() as rig, await asyncio.start_server(relay, "127.0.0.1", 0) as network:
        async with Client(f"http://127.0.0.1:{network.sockets[0].getsockname()[1]}", TOKEN) as client:
            with nullcontext() if arrives else pytest.raises(ApiError, match="past its deadline"):
                await client.submit(1, LIGHTS, ttl_s=ttl_s)
        rig.line.run(2)
        assert len(rig.line.executed("LIGHTS_CMD")) == arrives


async def test_a_daemon_that_does_not_tell_its_time_still_takes_commands(monkeypatch):
    monkeypatch.setattr("groundstation.api.app.TIME_HEADER", "Other")
    async with serving() as rig, Client(rig.url, TOKEN) as client:
        assert (await client.submit(1, LIGHTS))["state"] == "queued"
