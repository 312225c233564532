"""The body of every request that changes something, given to its route without a socket."""

import asyncio
import json
from types import SimpleNamespace

from structlog.testing import capture_logs

from fuzz.shapes import edit_seeds, edited, pick
from fuzz.target import target
from fuzz.targets.files import BACKUPS, PLAN, PLAN_TABLE, as_json
from fuzz.targets.piccolo import AIRCRAFT, EXAMPLES
from fuzz.targets.station import LOOP, assert_sound, new_station
from groundstation.api.context import Context
from groundstation.api.problems import as_problem
from groundstation.api.routes import ROUTES
from groundstation.api.routing import Call
from groundstation.config.api import ApiConfig
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.services.hub import Hub

POSITION = {"latitude_deg": 45.7, "longitude_deg": -121.5, "height_m": 150, "enable": True}
REQUESTS = [
    ("PATCH", "/station", {"pilot_address": AIRCRAFT, "dynamic_enumeration": True, "confirm": True}),
    ("PUT", "/station/aircraft/{address}", {"link": "backup"}),
    ("PUT", "/station/dgps-position", POSITION),
    ("PUT", "/vehicles/{vehicle}/link", {"link": "radio", "confirm": True}),
    ("PUT", "/vehicles/{vehicle}/plan", PLAN | {"confirm": True}),
    ("PATCH", "/vehicles/{vehicle}/parameters", BACKUPS[0] | {"confirm": True}),
    ("POST", "/vehicles/{vehicle}/parameters/compare", BACKUPS[1]),
    ("PATCH", "/vehicles/{vehicle}/limits", {"limits": {"altitude_max_m": 900}, "confirm": True}),
    ("PATCH", "/replay", {"speed": 2, "paused": True, "position_s": 1}),
    *(
        ("POST", "/vehicles/{vehicle}/commands", message | {"ttl_s": 5, "confirm": True})
        for catalogue, message in EXAMPLES
        if catalogue is AUTOPILOT
    ),
]


def seeds():
    yield from (b"\0" + seed for seed in edit_seeds(REQUESTS))
    yield from (bytes([1, index]) + as_json(body) for index, (*_, body) in enumerate(REQUESTS[:12]))
    yield b"\x01\x04" + PLAN_TABLE.encode()


def request_with(body):
    content = asyncio.StreamReader()
    content.feed_data(body)
    content.feed_eof()
    return SimpleNamespace(
        content=SimpleNamespace(readany=content.read),
        content_length=len(body),
        headers={},
        query={},
        path="/",
        remote="fuzz",
        match_info={"vehicle": str(AIRCRAFT), "address": "7"},
    )


async def answer(method, path, body):
    [route] = [each for each in ROUTES if (each.method, each.path) == (method, f"/api/v1{path}")]
    context = Context(ApiConfig(), Hub(new_station(), lambda: 0.0), "token", None)
    try:
        response = await route.answer(Call(context, request_with(body), 0.0, False))
    except Exception as error:
        if (problem := as_problem(error)) is None:
            raise
        assert json.loads(problem.encode())["status"] < 500
        assert not context.station.commands.recent(1)
        return None
    assert_sound(context.station, 0.0)
    return json.loads(response.body)


@target(seeds)
def api(data):
    """A body is accepted, or is refused as the client's fault and sends nothing."""
    is_raw, data = pick((False, True), data)
    (method, path, document), data = pick(REQUESTS, data)
    body = data if is_raw else as_json(edited(document, data))
    with capture_logs():
        return LOOP.run_until_complete(answer(method, path, body))
