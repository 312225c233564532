"""The time from starting the daemon to its first poll of an aircraft that only its saved state lists."""

import socket
import statistics
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.request import Request, urlopen

from benchmarks.flying_site import SITE_CONFIG, flying_site
from benchmarks.processes import TOKEN, shipped_config
from benchmarks.results import Result
from groundstation.piccolo.framing import StreamParser
from tests.support.process import Process, connect, daemon, free_port, wait_for

ADDRESS = 1234
RUNS = 5
PATIENCE_S = 30


def seconds_to_first_poll(folder: Path, radio: socket.socket) -> float:
    radio.setblocking(False)
    with suppress(BlockingIOError):
        while True:
            radio.recv(2048)
    radio.settimeout(PATIENCE_S)
    parser, began = StreamParser(), time.perf_counter()
    with Process(folder, "run", "--config", "station.toml"):
        while not any(each.destination == ADDRESS for each in parser.feed(radio.recv(2048))):
            if time.perf_counter() > began + PATIENCE_S:
                raise RuntimeError("the aircraft was never polled")
        return time.perf_counter() - began


def run() -> Iterator[Result]:
    with flying_site() as folder, socket.socket(type=socket.SOCK_DGRAM) as radio:
        radio.bind(("127.0.0.1", 0))
        url, api = f"udp://127.0.0.1:{radio.getsockname()[1]}", free_port()
        config = 'state_dir = "state"\n' + shipped_config(url, free_port(), api, [], sections=SITE_CONFIG)
        with daemon(folder, config), connect(api):
            route = f"http://127.0.0.1:{api}/api/v1/station/aircraft/{ADDRESS}"
            urlopen(Request(route, method="PUT", headers={"Authorization": f"Bearer {TOKEN}"})).close()
            saved = folder / "state" / "station.json"
            wait_for(lambda: saved.exists() and str(ADDRESS) in saved.read_text())
        seconds = statistics.median(seconds_to_first_poll(folder, radio) for _ in range(RUNS))
    yield Result("From a restart to the first poll", f"{seconds:.2f} s", "within 1 s", seconds <= 1)
