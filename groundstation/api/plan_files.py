"""A plan file in a request or an answer."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Final, TypeVar

from aiohttp import web
from msgspec import Meta

from groundstation.api.parsing import Input, convert, read_body
from groundstation.api.problems import Problem
from groundstation.api.routing import JSON, Call, takes
from groundstation.core.transfers.plan import fit_to
from groundstation.plans.files.complete import (
    MAX_HEIGHT_M,
    MIN_HEIGHT_M,
    End,
    ImportedPlan,
    Options,
    complete,
)
from groundstation.plans.files.draft import NeedsOption
from groundstation.plans.plan import MAX_PLAN_BYTES, FileFormat, dump_plan, read_draft
from groundstation.schema import Message
from groundstation.services.plans.parsing import parse_aside
from groundstation.transports.threads import in_thread, shorten_switch_interval

MAX_CHOICES: Final = 200
_MEDIA_TYPES: Final = {
    "json": JSON,
    "csv": "text/csv",
    "plan": "application/octet-stream",
    "kml": "application/vnd.google-earth.kml+xml",
}
_CODES: Final = {
    "home_altitude_m": "needs-home-altitude",
    "altitude_m": "needs-altitude",
    "skip_unsupported": "unsupported-items",
    "line": "needs-line",
}

# For the OpenAPI document.
ANY_FILE: Final = {"application/octet-stream": {"type": "string", "format": "binary"}}
TAKES_PLAN_FILE: Final = takes(
    {JSON: {"$ref": "#/components/schemas/PlanFile"}, "text/csv": {"type": "string"}, **ANY_FILE}
)
GIVES_PLAN_FILE: Final = {
    "responses": {
        "200": {
            "content": {_MEDIA_TYPES[each]: {"schema": {"type": "string"}} for each in ("csv", "plan", "kml")}
        }
    }
}

Height = Annotated[float, Meta(ge=MIN_HEIGHT_M, le=MAX_HEIGHT_M)]
T = TypeVar("T")


class PlanOptions(Input):
    home_altitude_m: Height | None = None
    altitude_m: Height | None = None
    skip_unsupported: bool = False
    line: str | None = None
    end: End | None = None


class PlanFormat(Input):
    format: FileFormat = "json"


class _Confirmation(Input):
    confirm: bool


async def read_plan(call: Call, query: PlanOptions) -> tuple[ImportedPlan, bool]:
    """The file in the body, and whether it is our JSON and says `"confirm": true` beside its waypoints."""
    is_for_aircraft = "vehicle" in call.request.match_info
    firmware = call.context.station.network.find(call.address()).firmware if is_for_aircraft else None
    raw = await read_body(call.request, MAX_PLAN_BYTES)
    options = Options(query.home_altitude_m, query.altitude_m, query.skip_unsupported, query.end)

    def read() -> tuple[ImportedPlan, bool]:
        draft = parse_aside(partial(read_draft, line=query.line), raw)
        plan = complete(draft, options, call.context.hub.terrain, firmware)
        return plan, convert({"confirm": draft.confirm}, _Confirmation).confirm

    try:
        return await off_the_loop(call, read)
    except NeedsOption as need:
        detail = f"{need} ({need.option})"
        raise Problem(422, _CODES[need.option], detail, choices=need.choices[:MAX_CHOICES]) from None


async def plan_response(call: Call, waypoints: Sequence[Message], file_format: FileFormat) -> web.Response:
    text = await off_the_loop(call, lambda: dump_plan(waypoints, file_format))
    return web.Response(text=text, content_type=_MEDIA_TYPES[file_format])


async def off_the_loop(call: Call, work: Callable[[], T]) -> T:
    shorten_switch_interval()
    # One at a time: the event loop competes with every running thread for the interpreter.
    async with call.context.thread_turn:
        return await in_thread(work)


async def fit_to_aircraft(call: Call, waypoints: list[Message]) -> list[Message]:
    """As the aircraft in the path will hold them, once its firmware is known."""
    firmware = call.context.station.network.find(call.address()).firmware
    return await off_the_loop(call, lambda: fit_to(firmware, waypoints)) if firmware.family else waypoints
