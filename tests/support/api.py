"""The API in two settings: in this process over a station in virtual time, and in a real daemon."""

import asyncio
import json
import time
from contextlib import asynccontextmanager, contextmanager, suppress
from types import SimpleNamespace
from urllib.request import urlopen

import aiohttp

from groundstation.api.routes import ROUTES
from groundstation.api.service import ApiService
from groundstation.config.api import ApiConfig
from groundstation.services.hub import Hub
from tests.support.bench import flying
from tests.support.flight_line import FlightLine
from tests.support.process import connect, free_port, wait_for

TOKEN = "s3cret/token+="
BEARER = {"Authorization": f"Bearer {TOKEN}"}
LIGHTS = {"type": "LIGHTS_CMD", "enable": True}


def changes():
    """The method and a path of every route that changes something."""
    for route in ROUTES:
        if route.method != "GET":
            names = dict.fromkeys(("vehicle", "address", "event", "transfer", "link", "stream"), 1)
            yield route.method, route.path.removeprefix("/api/v1").format(**names)


def circuit(count, altitude_m=300):
    return [
        {"latitude_deg": 45.7 + index / 1000, "longitude_deg": -121.5, "altitude_m": altitude_m}
        for index in range(count)
    ]


async def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        await asyncio.sleep(0.005)


async def fly_until(line, condition, limit_s=300):
    """Moves virtual time in small steps, letting tasks act on each."""
    end = line.now + limit_s
    while not condition():
        assert line.now < end, "the condition never came true"
        line.run(0.02)
        for _ in range(4):
            await asyncio.sleep(0)


class Rig:
    """Time stands still until the test runs `line`."""

    def __init__(self, line, service, port, session):
        self.line, self.service = line, service
        self.context, self.hub = service.context, service.context.hub
        self.port, self.session = port, session
        self.url = f"http://127.0.0.1:{port}"

    async def call(self, method, path, body=None, headers=BEARER, **options):
        path = path if path in ("/healthz", "/metrics") else f"/api/v1{path}"
        options |= {} if body is None else {"json": body}
        async with self.session.request(method, self.url + path, headers=headers, **options) as response:
            text = await response.text()
        content = json.loads(text) if "json" in response.content_type and text else text
        return SimpleNamespace(status=response.status, body=content, headers=response.headers)

    async def get(self, path):
        reply = await self.call("GET", path, headers={})
        assert reply.status == 200, reply.body
        return reply.body

    async def command(self, message, vehicle=1, key=None):
        headers = BEARER | ({"Idempotency-Key": key} if key else {})
        return await self.call("POST", f"/vehicles/{vehicle}/commands", message, headers)

    async def finish(self, reply):
        assert reply.status == 202, reply.body
        transfer = self.context.transfers.recent[reply.body["id"]]
        await fly_until(self.line, lambda: transfer.state != "running")
        return await self.get(f"/transfers/{transfer.id}")

    def websocket(self, query="", **options):
        return self.session.ws_connect(f"{self.url}/api/v1/ws?{query}", **options)

    async def raw(self):
        return await asyncio.open_connection("127.0.0.1", self.port)


async def next_of(socket, kind):
    async with asyncio.timeout(30):
        while (message := await socket.receive_json())["type"] != kind:
            pass
    return message


@asynccontextmanager
async def serving(line=None, state_dir=None, pretend_listen=None, **config):
    """`pretend_listen` sets the access rules of that address, while only loopback is opened."""
    line = line or FlightLine()
    line.run(3)
    port = free_port()
    settings = ApiConfig(f"127.0.0.1:{port}", **config)
    if pretend_listen:

        class Published(ApiConfig, frozen=True):
            on_loopback = ApiConfig(pretend_listen).on_loopback

        settings = Published(settings.listen, **config)
    service = ApiService(settings, Hub(line.station, lambda: line.now), TOKEN, state_dir)
    task = asyncio.create_task(service.run())
    try:
        (await asyncio.to_thread(connect, port)).close()
        async with aiohttp.ClientSession() as session:
            yield Rig(line, service, port, session)
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


@contextmanager
def station_with_api(folder, *sim_arguments):
    """A real daemon, which makes its own token, and a real simulator whose aircraft has been heard."""
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with flying(folder, *sim_arguments, rest=f'[api]\nlisten = "127.0.0.1:{port}"') as (process, _):
        connect(port).close()

        def heard():
            with urlopen(f"{url}/api/v1/vehicles/1234") as response:
                vehicle = json.load(response)
            return vehicle["mode"] and vehicle["height_m"] is not None

        wait_for(heard)
        token = (folder / "state" / "api-token").read_text().strip()
        yield SimpleNamespace(url=url, token=token, process=process, config=folder / "station.toml")
