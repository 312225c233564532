"""The daemon's CPU while it polls three aircraft, and with nothing to poll."""

import time
from collections.abc import Iterator

from benchmarks.flying_site import SITE_CONFIG, flying_site
from benchmarks.processes import Meter, shipped_config
from benchmarks.results import Result
from tests.support.bench import simulator
from tests.support.console import TcpConsole
from tests.support.process import connect, daemon, free_port

SECONDS = 15


def cpu_percent(aircraft: list[int]) -> float:
    radio, port, api = free_port(), free_port(), free_port()
    config = shipped_config(f"udp://127.0.0.1:{radio}", port, api, aircraft, sections=SITE_CONFIG)
    with (
        flying_site() as folder,
        simulator(folder, f"udp-listen://127.0.0.1:{radio}", "--aircraft", "1-3"),
        daemon(folder, config) as process,
        TcpConsole(port) as console,
    ):
        connect(api).close()
        for address in aircraft:
            console.expect("TELEMETRY_HI_RES", address)
        time.sleep(2)
        meter, end = Meter(process.popen.pid), time.monotonic() + SECONDS
        console.read_until(lambda: time.monotonic() > end)
        return meter.cpu_percent()


def run() -> Iterator[Result]:
    for measure, aircraft, target in (
        ("polling three aircraft", [1, 2, 3], 3),
        ("with nothing to poll", [], 2),
    ):
        cpu = cpu_percent(aircraft)
        yield Result(f"CPU {measure}", f"{cpu:.1f}%", f"under {target}%", cpu < target)
