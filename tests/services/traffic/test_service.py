"""Traffic from a socket to the API, and from a recording into a replay."""

import asyncio
import socket

import pytest

from groundstation.client import Client
from groundstation.config.traffic import TrafficConfig
from groundstation.core.station import Station
from groundstation.formats.traffic.sbs import SbsParser
from groundstation.geo.sphere import moved, place_of
from groundstation.recording.flight import Flight
from groundstation.recording.history import History
from groundstation.services.hub import Hub
from groundstation.services.recording.replay import ReplayService
from groundstation.services.traffic.service import TrafficService
from groundstation.sim.traffic.receiver import PASSING
from tests.support.api import TOKEN, next_of, serving, until
from tests.support.process import free_port
from tests.support.recording import RecordedLine
from tests.support.traffic import position_line


async def test_targets_are_listed_filtered_pushed_and_alarmed():
    port = free_port()
    async with serving() as rig, Client(rig.url, TOKEN) as client:
        assert (await client.traffic_receiver())["state"] == "off"
        service = TrafficService(TrafficConfig(f"udp-listen://127.0.0.1:{port}"), rig.hub)
        running = asyncio.create_task(service.run())
        await until(lambda: service.status()["open"])
        ours = await client.vehicle(1)
        # The simulator's air is standard, and its heights are above sea level.
        feet = ours["height_m"] / 0.3048
        targets = {"00000A": (300, 100), "00000B": (9000, 0), "00000C": (0, 5000)}
        with socket.socket(type=socket.SOCK_DGRAM) as receiver:
            for icao, (metres, above) in targets.items():
                line = position_line(icao, moved(place_of(ours), 0, metres), round(feet + above))
                receiver.sendto(line, ("127.0.0.1", port))
        await until(lambda: any(each.kind == "traffic_conflict" for each in rig.hub.events.recent))
        await until(lambda: service.status()["targets"] == 3)
        [near] = await client.traffic(1, range_m=5000, height_m=1000)
        assert (near["icao"], near["conflicts_with"], near["relative_height_doubt_m"]) == ("00000A", ["1"], 0)
        assert (near["distance_m"], near["relative_height_m"]) == pytest.approx((300, 30.5), abs=1.5)
        assert await client.traffic(1, range_m=1, height_m=1) == [near]
        assert "traffic_conflict" in [each["kind"] for each in (await client.vehicle(1))["station_alerts"]]
        async with rig.websocket("topics=traffic") as websocket:
            for kind in ("snapshot", "traffic"):
                pushed = (await next_of(websocket, kind))["traffic"]
                assert (pushed["receiver"]["state"], pushed["targets"]) == ("live", await client.traffic())
        assert [
            (await rig.call("GET", f"/traffic?{each}")).status for each in ("range_m=1", "vehicle=9")
        ] == [422, 404]
        running.cancel()


async def test_a_replay_shows_the_traffic_of_its_moment_however_long_it_is_paused(tmp_path):
    line, shown = RecordedLine(tmp_path), {}
    traffic = line.station.traffic
    for second in range(1, 46):
        line.fly(1)
        traffic.receiver.note_data(True, line.now)
        for report in SbsParser().feed(PASSING.lines(second)) if second <= 8 else ():
            shown[second] = traffic.targets.take(report, line.now).place
        list(traffic.sweep(line.now))
    flight, clock = Flight([line.land().directory]), [0.0]
    async with serving() as rig:
        rig.context.hub = rig.hub = hub = Hub(Station(), lambda: clock[0])
        rig.context.station, replay = hub.station, ReplayService(flight, History(flight), hub)
        playing = asyncio.create_task(replay.run())
        for seeks, (position_s, place) in enumerate([(44.5, None), (5.5, shown[5]), (20.5, shown[8])], 1):
            replay.control(paused=True, position_s=position_s)
            await until(lambda seeks=seeks: replay.snapshot()["seeks"] == seeks)
            clock[0] += 1000
            targets = await rig.get("/traffic")
            assert [(each["callsign"], place_of(each)) for each in targets] == [("DEMO172", place)] * bool(
                place
            )
            assert (await rig.get("/traffic/receiver"))["state"] == hub.status["traffic"]()["state"] == "live"
        assert targets[0]["age_s"] == pytest.approx(12.5, abs=0.2)
        playing.cancel()
