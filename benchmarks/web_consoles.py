"""CPU with 80 aircraft at 20 Hz and five web consoles, against MAVProxy at the same packet rate."""

import asyncio
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import aiohttp

from benchmarks.relay import Step, mavproxy, ours
from benchmarks.results import Result, against_mavproxy
from benchmarks.samples import Telemetry

AIRCRAFT, RATE_HZ, CONSOLES = 80, 20, 5
RATE = AIRCRAFT * RATE_HZ
SETTLE_S, SECONDS = 3.0, 10.0
# The two WebSockets of a page, as in web/static/data/store.js. Each console follows another aircraft.
FLEET = "topics=vehicles,events,commands,transfers,station,frames&rate_hz=5"
DETAIL = "topics=vehicles&rate_hz=20&messages=true&vehicles={}"


def watch(api_port: int, seconds: float) -> int:
    """Return how many bytes the consoles were sent."""

    async def drain(session: aiohttp.ClientSession, query: str) -> int:
        size, end = 0, time.monotonic() + seconds
        async with session.ws_connect(f"http://127.0.0.1:{api_port}/api/v1/ws?{query}") as socket:
            while time.monotonic() < end:
                size += len(await socket.receive_str())
        return size

    async def drain_all() -> int:
        queries = [FLEET] * CONSOLES + [DETAIL.format(each + 1) for each in range(CONSOLES)]
        async with aiohttp.ClientSession() as session:
            return sum(await asyncio.gather(*(drain(session, each) for each in queries)))

    return asyncio.run(drain_all())


def measure_ours() -> tuple[Step, float]:
    with ours(Telemetry(AIRCRAFT, with_status=True)) as relay, ProcessPoolExecutor(1) as pool:
        watched_s = SETTLE_S + SECONDS + 1.5
        consoles = pool.submit(watch, relay.api_port, watched_s)
        relay.stream(RATE, SETTLE_S)
        step = relay.stream(RATE, SECONDS)
        relay.require_fresh_state()
        return step, consoles.result() / watched_s


def run() -> Iterator[Result]:
    own, bytes_per_s = measure_ours()
    with mavproxy() as relay:
        theirs = relay.stream(RATE, SECONDS)
    measure = f"CPU with {AIRCRAFT} aircraft at {RATE_HZ} Hz and {CONSOLES} web consoles"
    result = against_mavproxy(measure, "{:.1f}%", own.cpu_percent, theirs.cpu_percent, at_most=0.3)
    shares = f"forwarded {own.forwarded_share:.1%} and {theirs.forwarded_share:.1%}"
    figures = f"{result.figures} ({shares}; {bytes_per_s / 1e6:.1f} MB/s to the consoles)"
    yield result._replace(figures=figures, met=result.met and own.forwarded_share == 1)
