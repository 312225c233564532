import asyncio
import contextlib
import random
import socket
import struct

import pytest

from groundstation.config.feed import FeedConfig
from groundstation.core.station import Station
from groundstation.formats.feeds.reader import MAX_VEHICLES
from groundstation.formats.feeds.registry import FORMATS
from groundstation.formats.pilot import crsf
from groundstation.services.feeds import service as feed
from groundstation.services.hub import Hub
from groundstation.sim.feeds.vehicles import run_feed, telemetry
from groundstation.transports.endpoint import parse_endpoint
from tests.support.feeds import escaped, kestrel_position, sport

SUBSCRIPTION = b"#co?]==EH\r"


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)


class Bench:
    """A feed on a clock that stands still, connected to a server that plays the vehicle."""

    def __init__(self):
        self.now = 0.0
        self.hub = Hub(Station(), lambda: self.now)
        self.vehicles = self.hub.fleet.vehicles
        self.received = b""
        self.writers = []
        self.tasks = []

    async def accept(self, reader, writer):
        self.writers.append(writer)
        with contextlib.suppress(ConnectionError):
            while data := await reader.read(4096):
                self.received += data

    def start(self, format, url):
        self.service = feed.FeedService(FeedConfig("team", format, url), self.hub)
        self.status = self.hub.status["feeds/team"]
        self.tasks.append(asyncio.create_task(self.service.run()))

    async def connect(self, format):
        self.start(format, self.url)
        await until(lambda: self.writers and self.status()["open"])

    async def send(self, data):
        total = self.status()["bytes_in"] + len(data)
        self.writers[-1].write(data)
        await until(lambda: self.status()["bytes_in"] == total and not self.status()["backlog_bytes"])

    def wait(self, seconds):
        self.now += seconds
        self.service.tick()

    def events(self, kind):
        return [event for event in self.hub.events.recent if event.kind == kind]


@pytest.fixture
async def bench():
    bench = Bench()
    server = await asyncio.start_server(bench.accept, "127.0.0.1", 0)
    bench.url = f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    yield bench
    for task in bench.tasks:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task
    for closable in (*bench.writers, server):
        closable.close()


@pytest.mark.parametrize("format", list(FORMATS))
async def test_a_simulated_vehicle_joins_the_fleet(bench, format):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    bench.start(format, f"udp-listen://127.0.0.1:{port}")
    bench.tasks.append(asyncio.create_task(run_feed(format, parse_endpoint(f"udp://127.0.0.1:{port}"))))
    await until(lambda: bench.vehicles)
    [vehicle] = bench.vehicles.values()
    assert (vehicle.id, vehicle.format) == ("team.1032" if format == "kestrel" else "team", format)
    assert (vehicle.state["latitude_deg"], vehicle.state["longitude_deg"]) == pytest.approx(
        (45.7, -121.5), abs=0.02
    )
    assert None not in [
        vehicle.state[name] for name in ("height_m", "ground_speed_mps", "roll_deg", "gps_fix")
    ]


async def test_the_subscription_is_renewed_and_nothing_else_is_sent_or_relayed(bench):
    taps = []
    bench.hub.port_bytes.subscribe(lambda *tap: taps.append(tap[:3]))
    await bench.connect("mikrokopter")
    await bench.send(b"#aR@S\r")
    assert bench.status()["other_messages"]["MK_REPLY"]["command"] == "R"
    for _ in range(10):
        bench.wait(0.5)
    await until(lambda: len(bench.received) >= 6 * len(SUBSCRIPTION))
    assert bench.received == 6 * SUBSCRIPTION
    assert taps.count(("feed/team", "out", SUBSCRIPTION)) == 6
    assert ("feed/team", "in", b"#aR@S\r") in taps


async def test_virtual_cockpit_is_asked_once_on_each_connection(bench):
    request = bytes.fromhex("14000000 02000000 F801 14000000 02000000 F901")
    await bench.connect("kestrel")
    await bench.send(b"".join(struct.pack("<ii", 10, 75) + kestrel_position(address) for address in (1, 2)))
    assert list(bench.vehicles) == ["team.1", "team.2"]
    bench.wait(2)
    await until(lambda: bench.received)
    bench.writers[0].close()
    await until(lambda: len(bench.received) > len(request))
    assert bench.received == 2 * request
    assert (len(bench.events("feed_up")), len(bench.events("feed_down"))) == (2, 1)


async def test_a_receiver_still_talking_does_not_hide_a_lost_vehicle(bench):
    await bench.connect("frsky")
    await bench.send(telemetry("frsky", 0))
    for _ in range(8):
        await bench.send(sport(0xF101, 90))
        bench.wait(1)
    assert [(event.vehicle, event.severity) for event in bench.events("aircraft_lost")] == [("team", "alarm")]
    assert bench.vehicles["team"].snapshot(bench.now)["age_s"] == 8
    await bench.send(telemetry("frsky", 8))
    assert len(bench.events("aircraft_regained")) == 1


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (random.Random(4).randbytes(2000), "check the baud rate"),
        (telemetry("mikrokopter", 0) * 9, "look like mikrokopter"),
        (escaped(kestrel_position(swapped=True)) * 9, "check=swapped"),
    ],
    ids=["noise", "format", "check"],
)
async def test_bytes_without_frames_are_explained_once(bench, data, advice):
    await bench.connect("kestrel")
    for _ in range(3):
        await bench.send(data)
        bench.wait(3)
    [event] = bench.events("feed_unreadable")
    assert advice in event.text
    assert advice in bench.status()["problem"]
    assert not bench.vehicles
    await bench.send(telemetry("kestrel", 0))
    assert bench.status()["problem"] is None


async def test_a_frame_behind_a_stump_comes_out_when_the_line_goes_quiet(bench):
    await bench.connect("crsf")
    await bench.send(b"\xc8\x3c" + crsf.encode_frame(0x07, b"\0\x64") + b"\xc8\x3c")
    assert not bench.vehicles
    bench.wait(feed.TICK_S)
    assert bench.vehicles["team"].state["climb_rate_mps"] == 1
    bench.wait(10)
    assert bench.status()["problem"] is None


async def test_status_text_becomes_events_but_cannot_swamp_the_log(bench):
    await bench.connect("crsf")
    await bench.send(crsf.encode_frame(0x80, b"\xf1\x02Crash\0") * 200)
    events = bench.events("vehicle_text")
    assert (events[0].severity, events[0].text, events[0].vehicle) == ("alarm", "team: Crash", "team")
    assert (len(events), bench.status()["dropped_notices"]) == (50, 150)


async def test_vehicles_are_limited(bench):
    await bench.connect("kestrel")
    await bench.send(b"".join(escaped(kestrel_position(address)) for address in range(MAX_VEHICLES + 10)))
    assert (len(bench.vehicles), bench.status()["refused_messages"]) == (MAX_VEHICLES, 10)
    assert len(bench.events("feed_full")) == 1


async def test_a_flood_is_cut_and_leaves_the_loop_its_turns(bench):
    turn, turns_of_updates = 0, []

    async def count_turns():
        nonlocal turn
        while True:
            turn += 1
            await asyncio.sleep(0)

    bench.tasks.append(asyncio.create_task(count_turns()))
    bench.hub.fleet.updated.subscribe(lambda *_: turns_of_updates.append(turn))
    await bench.connect("frsky")
    frame = sport(0x5006, 1)
    await bench.send(frame * 50_000)
    assert bench.status()["dropped_bytes"] == len(frame) * 50_000 - feed.MAX_BYTES_PER_S
    assert max(map(turns_of_updates.count, set(turns_of_updates))) <= 3 * feed.SLICE_BYTES // len(frame)
    assert len(bench.events("feed_flooded")) == 1
    bench.wait(1)
    await bench.send(telemetry("frsky", 0))
    assert bench.vehicles["team"].state["gps_fix"] == "3d"
