"""How long a plan takes to check against terrain and a boundary, and what that does to the frames."""

import asyncio
import json
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.flying_site import CENTRE, SITE_CONFIG, flying_site
from benchmarks.results import Result, percentile
from groundstation.client import Client
from groundstation.geo.boundary import Boundary
from groundstation.geo.boundary_files import read_areas
from groundstation.geo.sphere import moved
from groundstation.geo.terrain import Terrain
from groundstation.plans.checks.changes import upload_of
from groundstation.plans.checks.check import check
from groundstation.plans.checks.situation import Surroundings
from tests.support.bench import simulator, station_config
from tests.support.process import connect, daemon, free_port

TOKEN = "benchmark"
LINE_M, SPACING_M = 2000, 20
RUNS = 5
SECONDS = 15
FRAME_S = 0.02
BIT_RATE = 1_000_000


def survey(count: int) -> list[dict]:
    """Lines that run north and south, across the boundary's bands of latitude."""
    places = [
        moved(moved(CENTRE, 90, index // 2 * SPACING_M - 5000), 0, LINE_M * ((index + 1) // 2 % 2 - 0.5))
        for index in range(count)
    ]
    return [
        {
            "type": "WAYPOINT",
            "index": index,
            "next_index": (index + 1) % count,
            "altitude_m": 600,
            **place._asdict(),
        }
        for index, place in enumerate(places)
    ]


def seconds_to_check(folder: Path, count: int) -> float:
    """The tile is read afresh each time."""
    boundary, change, times = (
        Boundary(read_areas((folder / "range.json").read_bytes())),
        upload_of(survey(count)),
        [],
    )
    for _ in range(RUNS):
        began = time.perf_counter()
        result = check(
            change, None, Surroundings(boundary=boundary, terrain=Terrain(folder / "terrain", 128).height_m)
        )
        times.append(time.perf_counter() - began)
        if result["findings"] or not 300 <= result["least_clearance_m"] < 305:
            raise RuntimeError(f"the check went wrong: {result['findings']}")
    return statistics.median(times)


async def lateness(api: int) -> tuple[list[float], list[float], int]:
    """With the daemon at rest, then while it checks one plan after another; and how many it checked."""
    plan, checks = json.dumps({"waypoints": survey(1000)}).encode(), 0
    async with Client(f"http://127.0.0.1:{api}", TOKEN) as client:

        async def collect() -> list[float]:
            late, end = [], time.monotonic() + SECONDS
            async for message in client.watch(["frames"]):
                late += [frame["lateness_s"] for frame in message.get("frames", ())]
                if time.monotonic() > end:
                    break
            return late

        at_rest, busy = await collect(), asyncio.create_task(collect())
        while not busy.done():
            await client.check_plan(plan)
            checks += 1
        return at_rest, busy.result(), checks


def run() -> Iterator[Result]:
    radio, api = free_port(), free_port()
    rest = f'[api]\nlisten = "127.0.0.1:{api}"\ntoken = "{TOKEN}"\n{SITE_CONFIG}'
    link = f"bit_rate = {BIT_RATE}\nmin_frame_s = {FRAME_S}"
    config = str(station_config(f"udp://127.0.0.1:{radio}", free_port(), [1], link, rest=rest))
    with flying_site() as folder:
        few, many = seconds_to_check(folder, 250), seconds_to_check(folder, 1000)
        yield Result("Checking 1000 waypoints", f"{many:.2f} s", "0.5 s", many < 0.5)
        yield Result("The same against 250 waypoints", f"{many / few:.1f} times", "5 times", many <= 5 * few)
        fleet = ("--aircraft", 1, "--bit-rate", BIT_RATE, "--turnaround-ms", 0)
        with (
            simulator(folder, f"udp-listen://127.0.0.1:{radio}", *fleet),
            daemon(folder, config),
            connect(api),
        ):
            at_rest, busy, checks = asyncio.run(lateness(api))
    before, during = percentile(at_rest, 99) * 1000, percentile(busy, 99) * 1000
    figures = f"{during:.1f} ms over {checks} checks; {before:.1f} ms at rest"
    yield Result("Frame lateness p99 while checking", figures, "within 2 ms", during <= before + 2)
