"""How late frames start with 80 aircraft, 500 other targets, and both outputs on."""

import asyncio
import itertools
import json
import math
import random
import socket
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from typing import Any
from urllib.request import urlopen

from benchmarks import lateness
from benchmarks.flying_site import SITE_CONFIG, flying_site
from benchmarks.processes import Meter, shipped_config
from benchmarks.results import Result, percentile
from groundstation.core.alerts.readings import FRESH_S
from groundstation.sim.flight.plan import HOME
from groundstation.sim.traffic.receiver import PERIOD_S, Aeroplane
from tests.support.bench import simulator
from tests.support.process import connect, daemon, free_port

AIRCRAFT, TARGETS = 80, 500
WARM_UP_S = 120
BATCHES = 10


def crowded_sky() -> list[Aeroplane]:
    """One in ten flies low among the fleet. The rest are higher, and within 150 km."""
    chance, sky = random.Random(0), []
    for number in range(TARGETS):
        reach_m, climb_m, speed_mps = (8000, 1000, 60) if number % 10 == 0 else (150_000, 11_000, 200)
        bearing, course_deg = chance.uniform(0, math.tau), chance.uniform(0, 359)
        middle = HOME.moved(bearing, chance.uniform(0, reach_m), chance.uniform(0.1, 1) * climb_m)
        sky.append(Aeroplane(f"{number:06X}", f"T{number}", middle, course_deg, speed_mps, 100 * speed_mps))
    return sky


def play_peers(traffic_port: int, sink_port: int) -> set[bytes]:
    """Feeds the traffic and reads both outputs until the daemon stops. Returns the datagrams' first bytes."""
    sky, kinds, started = crowded_sky(), set(), time.monotonic()
    with (
        connect(traffic_port) as receiver,
        socket.socket(type=socket.SOCK_DGRAM) as sink,
        suppress(ConnectionError),
    ):
        sink.bind(("127.0.0.1", sink_port))
        sink.setblocking(False)
        for batch in itertools.count():
            time.sleep(max(0.0, started + batch * PERIOD_S / BATCHES - time.monotonic()))
            elapsed_s = time.monotonic() - started
            receiver.sendall(b"".join(each.lines(elapsed_s) for each in sky[batch % BATCHES :: BATCHES]))
            with suppress(BlockingIOError):
                while True:
                    kinds.add(sink.recv(1))
    return kinds


def load(api: int) -> tuple[int, int]:
    """The targets, and the aircraft with a fresh position: only those are judged and sent."""

    def get(path: str) -> Any:
        with urlopen(f"http://127.0.0.1:{api}/api/v1/{path}") as response:
            return json.load(response)

    ages_s = [each["ages_s"].get("latitude_deg", math.inf) for each in get("vehicles?messages=false")]
    return get("traffic/receiver")["targets"], sum(each <= FRESH_S for each in ages_s)


def run() -> Iterator[Result]:
    radio, api, traffic, sink = (free_port() for _ in range(4))
    sections = f'{SITE_CONFIG}[traffic]\nurl = "tcp-listen://127.0.0.1:{traffic}"\n'
    for name in ("mavlink", "cot"):
        sections += f'[[output]]\nformat = "{name}"\nurl = "udp://127.0.0.1:{sink}"\n'
    link, addresses = (
        f"bit_rate = {lateness.BIT_RATE}\nmin_frame_s = {lateness.FRAME_S}",
        range(1, AIRCRAFT + 1),
    )
    config = shipped_config(f"udp://127.0.0.1:{radio}", free_port(), api, list(addresses), link, sections)
    fleet = ("--aircraft", f"1-{AIRCRAFT}", "--bit-rate", lateness.BIT_RATE, "--turnaround-ms", 0)
    # Two reports a second, which is still more often than each aircraft is polled.
    fleet += ("--bandwidth-mode", 3)
    with ProcessPoolExecutor(2) as pool:
        with (
            flying_site() as folder,
            simulator(folder, f"udp-listen://127.0.0.1:{radio}", *fleet),
            daemon(folder, config) as station,
        ):
            peers, deadline = pool.submit(play_peers, traffic, sink), time.monotonic() + WARM_UP_S
            connect(api).close()
            while load(api) != (TARGETS, AIRCRAFT) and time.monotonic() < deadline:
                time.sleep(1)
            meter, timer = Meter(station.popen.pid), pool.submit(lateness.bare_timer)
            late = asyncio.run(lateness.watch(api))
            cpu_percent, rss_mib, (targets, fresh) = meter.cpu_percent(), meter.rss_mib(), load(api)
        if targets != TARGETS or peers.result() != {b"\xfd", b"<"}:
            raise RuntimeError(f"the load was not all there: {targets} targets, and output {peers.result()}")
        ours, bare = (percentile(each, 99) * 1000 for each in (late, timer.result()))
    yield Result(
        f"Frame lateness p99 with {AIRCRAFT} aircraft, {TARGETS} targets and both outputs",
        f"{ours:.1f} ms; a bare timer {bare:.1f} ms "
        f"({fresh} aircraft fresh, {cpu_percent:.0f}% CPU, {rss_mib:.0f} MiB)",
        "within 2 ms, all fresh",
        ours <= bare + 2 and fresh == AIRCRAFT,
    )
