import asyncio
import json
import math
import re
import socket
import urllib.error
import urllib.request
from collections import defaultdict
from contextlib import asynccontextmanager, suppress

import pytest

from groundstation.client import Client
from groundstation.core.station import Station
from groundstation.recording import flight as flights
from groundstation.recording.flight import Flight
from groundstation.recording.history import History
from groundstation.services.hub import Hub
from groundstation.services.recording import replay
from tests.support.console import TcpConsole, to_aircraft, to_station
from tests.support.process import Process, free_port, run_cli, wait_for
from tests.support.recording import RecordedLine


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    line = RecordedLine(
        tmp_path_factory.mktemp("flight"), feeds={"copter": "crsf"}, recording={"file_mb": 0.1}
    )
    line.fly(10).outage(15)
    line.wall_origin_ns -= 10**14
    return line.fly(30).land()


class Player:
    def __init__(self, line):
        self.now = 1000.0
        self.hub = Hub(Station(), lambda: self.now)
        flight = Flight([line.directory])
        self.service = replay.ReplayService(flight, History(flight), self.hub)
        self.control = self.service.control

    @property
    def position_s(self):
        return self.service.snapshot()["position_s"]

    @property
    def uptime_s(self):
        vehicle = self.hub.fleet.vehicles.get("1")
        return ((vehicle and vehicle.latest("TELEMETRY_HI_RES")) or {"uptime_s": math.nan})["uptime_s"]

    async def until(self, condition):
        async with asyncio.timeout(30):
            while not condition():
                await asyncio.sleep(0.005)
        await asyncio.sleep(0.02)


@asynccontextmanager
async def playing(line, monkeypatch):
    monkeypatch.setattr(replay, "TICK_S", 0.005)
    player = Player(line)
    task = asyncio.create_task(player.service.run())
    yield player
    task.cancel()
    with suppress(asyncio.CancelledError):
        await task


@pytest.fixture
async def player(line, monkeypatch):
    async with playing(line, monkeypatch) as player:
        yield player


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A waypoint that is stored, moved and deleted, and then a minute's silence from 20 s."""
    line = RecordedLine(tmp_path_factory.mktemp("day")).fly(2)
    waypoint = {
        "type": "WAYPOINT",
        "index": 50,
        "next_index": 50,
        "latitude_deg": 45.7,
        "longitude_deg": -121.5,
    }
    for altitude_m in (300, 400):
        line.command(waypoint | {"altitude_m": altitude_m}, confirm=True)
        line.fly(6)
    line.command({"type": "WAYPOINT_LIST", "action": "delete", "waypoints": [50]}, confirm=True)
    line.fly(6).outage(60)
    return line.fly(66).land()


async def seek(player, position_s):
    seeks = player.service.snapshot()["seeks"]
    player.control(paused=True, position_s=position_s)
    await player.until(lambda: player.service.snapshot()["seeks"] > seeks)


async def test_a_seek_has_the_plan_the_track_and_the_events_so_far(day, monkeypatch):
    monkeypatch.setattr(flights, "LEAD_IN_RECORDS", 10)
    async with playing(day, monkeypatch) as player:
        for position_s, altitude_m in ((13, 400), (19, None), (7, 300)):
            await seek(player, position_s)
            assert player.hub.station.caches["1"].waypoints.get(50, {}).get("altitude_m") == altitude_m
            track = player.service.track("1")
            assert track[0]["elapsed_s"] < 2 and position_s - 2 < track[-1]["elapsed_s"] <= position_s
        await seek(player, 70)
        events = [event.snapshot(player.now) for event in player.hub.events.recent]
        lost = next(event for event in events if event["kind"] == "aircraft_lost")
        happened_s = next(event.time for event in day.station.events.recent if event.kind == "aircraft_lost")
        assert (lost["elapsed_s"], lost["age_s"]) == pytest.approx((happened_s, 70 - happened_s), abs=0.01)
        assert lost["recorded_utc"].startswith(f"2025-06-01T12:00:{int(happened_s)}")
        assert player.service.snapshot()["recorded_utc"] == "2025-06-01T12:01:10.000Z"


async def test_a_long_silence_is_skipped_once_its_start_has_been_played(day, monkeypatch):
    async with playing(day, monkeypatch) as player:
        await seek(player, 19)
        player.control(paused=False)
        player.now += 9
        await player.until(lambda: player.position_s >= 28)
        assert player.position_s == 28
        player.now += 3
        await player.until(lambda: player.position_s >= 80)
        kinds = [event.kind for event in player.hub.events.recent]
        assert kinds.count("replay_skipped") == 1 and "aircraft_lost" in kinds and player.position_s < 83


async def test_speed_and_pause(player):
    player.control(speed=2)
    await player.until(lambda: player.service._horizon_s > 0)
    player.now += 3
    await player.until(lambda: player.position_s == 6)
    assert 5.5 < player.uptime_s <= 6
    player.control(paused=True)
    player.now += 100
    await asyncio.sleep(0.05)
    assert player.position_s == 6 and player.uptime_s <= 6
    player.control(speed=0.5, paused=False)
    player.now += 4
    await player.until(lambda: player.position_s == 8)
    assert 7.5 < player.uptime_s <= 8


async def test_flat_out_gives_each_byte_once_and_stops_at_the_end(player, line):
    downlink = defaultdict(bytearray)
    player.hub.station.downlink.subscribe(lambda source, stream, data: downlink[source, stream].extend(data))
    player.control(speed=1e6)
    await player.until(lambda: player.service._horizon_s > 0)
    player.now += 1
    await player.until(lambda: player.service.snapshot()["paused"])
    assert downlink == line.downlink and player.position_s == pytest.approx(40)
    assert player.hub.fleet.vehicles["1"].state == line.station.fleet.vehicles["1"].state
    lost = next(event for event in player.hub.events.recent if event.kind == "aircraft_lost")
    assert lost.text.startswith("Replay: ") and lost.severity == "warning"
    player.control(paused=False)
    assert player.position_s == 0


async def test_a_seek_shows_the_state_of_that_moment_and_nothing_later(player):
    player.control(paused=True, position_s=35)
    await player.until(lambda: 34 < player.uptime_s <= 35)
    player.control(position_s=30)
    player.control(position_s=20)
    assert not player.hub.fleet.vehicles
    await player.until(lambda: player.uptime_s > 0)
    aircraft, copter = (player.hub.fleet.vehicles[name].snapshot(player.now) for name in ("1", "copter"))
    assert player.uptime_s <= 10 and aircraft["age_s"] == pytest.approx(10, abs=0.5)
    assert aircraft["main_voltage_v"] and copter["latitude_deg"] and copter["age_s"] < 1


@pytest.mark.parametrize(
    "change", [{"speed": 0}, {"speed": math.nan}, {"position_s": 41}, {"position_s": -1}]
)
async def test_a_bad_control_changes_nothing(player, change):
    before = player.service.snapshot()
    with pytest.raises(ValueError, match=next(iter(change))):
        player.control(paused=True, **change)
    assert player.service.snapshot() == before


@pytest.mark.parametrize("as_tel", [False, True])
def test_the_command_serves_consoles_and_the_api_and_refuses_commands(line, tmp_path, as_tel):
    source, console_port, api_port = line.directory, free_port(), free_port()
    if as_tel:
        run_cli("export", line.directory, "-o", source := tmp_path / "a.tel", check=True)
    (tmp_path / "token").write_text("t")
    (folder := tmp_path / "cwd").mkdir()

    def call(path, method="GET", body=None):
        headers = {"Authorization": "Bearer t", "Content-Type": "application/json"}
        url = f"http://127.0.0.1:{api_port}/api/v1/{path}"
        request = urllib.request.Request(url, body and json.dumps(body).encode(), headers, method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            request, timeout=30
        ) as response:
            return json.load(response)

    ports = ("--console", f"tcp-listen://127.0.0.1:{console_port}", "--listen", f"127.0.0.1:{api_port}")
    options = ("--paused", "--start", "0:05", "--token-file", tmp_path / "token")
    with Process(folder, "replay", source, *ports, *options) as process, TcpConsole(console_port) as console:
        assert "REPLAY" in console.expect("GS_ERROR_TEXT")["text"]
        wait_for(lambda: any(entry["event"] == "API listening" for entry in process.log()))
        assert wait_for(lambda: call("vehicles")) and call("vehicles/1")["replay"]
        assert 3 < call("vehicles/1/track")["points"][-1]["elapsed_s"] <= 5
        console.send(to_station("REQUEST_CONFIG"))
        console.expect("GROUP_ADDRESS", addresses=[1])
        console.send(to_aircraft(1, {"type": "LIGHTS_CMD", "enable": True}))
        console.expect("GS_ERROR_TEXT", text="nothing was sent: this console is read-only")
        with pytest.raises(urllib.error.HTTPError, match="409"):
            call("vehicles/1/commands", "POST", {"type": "LIGHTS_CMD", "enable": True})
        assert call("replay", "PATCH", {"position_s": 38, "paused": False, "speed": 20})["speed"] == 20
        assert 37 < console.expect("TELEMETRY_HI_RES", source=1)["uptime_s"] < 38.5
        process.wait_event("replay_ended")
        assert process.stop() == 0
    assert "not a live flight" in process.output.read_text() and list(folder.iterdir()) == [process.output]


def test_bad_flags_and_a_busy_port_are_explained(line):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        ports = ["--console", f"tcp-listen://127.0.0.1:{free_port()}"]
        ports += ["--listen", f"127.0.0.1:{busy.getsockname()[1]}"]
        for flags, status, said in [
            ([], 1, "--api"),
            (["--start", 99], 2, "--start: it must be from 0 to 40"),
        ]:
            result = run_cli("replay", line.directory, *ports, *flags)
            assert result.returncode == status and said in result.stderr


async def test_the_printed_address_carries_a_token_that_works(line, tmp_path):
    ports = ("--console", f"tcp-listen://127.0.0.1:{free_port()}", "--listen", f"127.0.0.1:{free_port()}")
    with Process(tmp_path, "replay", line.directory, *ports) as process:
        wait_for(lambda: any(entry["event"] == "API listening" for entry in process.log()))
        url, token = re.search(r"Web console: (\S+)/#token=(\S+)", process.output.read_text()).groups()
        async with Client(url, token) as client:
            assert (await client.request("PATCH", "/replay", json={"paused": True}))["paused"]
