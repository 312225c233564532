"""How late frames start under load, against a bare asyncio timer running at the same time.

The radio is fast, so that replies are in early and every frame is started by the daemon's own timer.
"""

import asyncio
import json
import socket
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AsyncExitStack

import aiohttp

from benchmarks.flying_site import SITE_CONFIG, flying_site
from benchmarks.processes import shipped_config
from benchmarks.results import Result, percentile
from groundstation.piccolo.framing import Stream
from tests.support.bench import simulator
from tests.support.console import to
from tests.support.process import GROUNDSTATION, Process, connect, daemon, free_port

SECONDS = 30
CLIENTS = 50
FRAME_S = 0.02
BIT_RATE = 1_000_000
# A tiny file system of the daemon's own, filled before it starts.
ON_A_FULL_DISK = [
    *("unshare", "--map-root-user", "--mount", "sh", "-c"),
    "mkdir recordings && mount -t tmpfs -o size=4k none recordings "
    '&& head -c 4096 /dev/zero >recordings/x && exec "$@"',
    *("sh", *GROUNDSTATION),
]


def bare_timer() -> list[float]:
    async def tick() -> list[float]:
        late = []
        for _ in range(int(SECONDS / FRAME_S)):
            due = time.monotonic() + FRAME_S
            await asyncio.sleep(FRAME_S)
            late.append(time.monotonic() - due)
        return late

    return asyncio.run(tick())


async def watch(api: int) -> list[float]:
    """One client collects the frames. The others take what a web console takes, and throw it away."""
    url, late = f"http://127.0.0.1:{api}/api/v1/ws", []

    async def drain(socket: aiohttp.ClientWebSocketResponse) -> None:
        async for _ in socket:
            pass

    async with aiohttp.ClientSession() as session, AsyncExitStack() as stack:
        topics = f"{url}?topics=vehicles,events,commands,station,frames"
        sockets = [await stack.enter_async_context(session.ws_connect(topics)) for _ in range(CLIENTS)]
        tasks = [asyncio.create_task(drain(each)) for each in sockets]
        frames = await stack.enter_async_context(session.ws_connect(f"{url}?topics=frames"))
        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            late += [
                frame["lateness_s"] for frame in json.loads(await frames.receive_str()).get("frames", ())
            ]
        if any(task.done() for task in tasks):
            raise RuntimeError("a WebSocket client was dropped")
        for task in tasks:
            task.cancel()
    return late


def stall(station: Process, port: int) -> socket.socket:
    """Connect a console that never reads, and have payload echoed until its buffers are full."""
    console = socket.socket()
    console.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    console.connect(("127.0.0.1", port))
    deadline = time.monotonic() + 120
    while not station.events("console_stalled"):
        if time.monotonic() > deadline:
            raise RuntimeError("the console never stalled")
        console.sendall(to(1, bytes(255), Stream.PAYLOAD) * 8)
        time.sleep(0.1)
    return console


def measure(count: int) -> tuple[list[float], list[float]]:
    radio, port, api = free_port(), free_port(), free_port()
    link = f"bit_rate = {BIT_RATE}\nmin_frame_s = {FRAME_S}"
    config = shipped_config(
        f"udp://127.0.0.1:{radio}", port, api, list(range(1, count + 1)), link, SITE_CONFIG
    )
    fleet = ("--aircraft", f"1-{count}", "--bit-rate", BIT_RATE, "--turnaround-ms", 0, "--echo-payload")
    with (
        flying_site() as folder,
        simulator(folder, f"udp-listen://127.0.0.1:{radio}", *fleet),
        daemon(folder, config, command=ON_A_FULL_DISK) as station,
        connect(api),
        stall(station, port),
        ProcessPoolExecutor(1) as pool,
    ):
        if not any("space" in line["event"] or "full" in line["event"] for line in station.log()):
            raise RuntimeError("the disk is not full")
        bare = pool.submit(bare_timer)
        return asyncio.run(watch(api)), bare.result()


def run() -> Iterator[Result]:
    for count in (3, 80):
        ours, bare = (percentile(late, 99) * 1000 for late in measure(count))
        figures = f"{ours:.1f} ms; a bare timer {bare:.1f} ms"
        yield Result(
            f"Frame lateness p99 under load, {count} aircraft", figures, "within 2 ms", ours <= bare + 2
        )
