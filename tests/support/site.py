"""A real daemon with an API, whose simulated aircraft are on a radio fast enough for a whole fleet."""

import json
from contextlib import ExitStack, contextmanager
from urllib.request import urlopen

from tests.support.bench import simulator
from tests.support.process import connect, daemon, free_port

TOKEN = "site-token"
BIT_RATE = 1_000_000


@contextmanager
def site(folder, sections, aircraft=(), *sim_arguments):
    """Its process has `url`, and `get(path)` for the API."""
    folder.mkdir(exist_ok=True)
    radio, api = free_port(), free_port()
    config = f'{sections}\n[api]\nlisten = "127.0.0.1:{api}"\ntoken = "{TOKEN}"\n'
    with ExitStack() as stack:
        if aircraft:
            config += f'[[link]]\nurl = "udp://127.0.0.1:{radio}"\naircraft = {list(aircraft)}\n'
            config += f"bit_rate = {BIT_RATE}\n"
            fleet = ("--aircraft", ",".join(map(str, aircraft)), "--bit-rate", BIT_RATE, *sim_arguments)
            stack.enter_context(simulator(folder, f"udp-listen://127.0.0.1:{radio}", *fleet))
        station = stack.enter_context(daemon(folder, config))
        connect(api).close()

        def get(path):
            with urlopen(f"{station.url}/api/v1/{path}", timeout=30) as response:
                return json.load(response)

        station.url, station.get = f"http://127.0.0.1:{api}", get
        yield station
