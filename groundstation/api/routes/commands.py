"""Commands and their life."""

import re
from typing import Annotated, Final

import structlog
from msgspec import Meta

from groundstation import schema
from groundstation.api.access import too_fast
from groundstation.api.parsing import Input, convert, read_object
from groundstation.api.problems import Problem
from groundstation.api.routing import JSON, V1, Call, Routes, json_response, takes
from groundstation.core.commands.log import (
    DEFAULT_TTL_S,
    HISTORY,
    MAX_TTL_S,
    Command,
    NotListed,
    Refused,
)
from groundstation.core.overtaking import overtaking
from groundstation.piccolo.aborts import URGENT
from groundstation.plans.checks.changes import CHECKED_TYPES, change_in

KEY_PATTERN: Final = "^[!-~]([ -~]{0,253}[!-~])?$"
_KEY_HEADER: Final = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A request repeated with the same key is one command.",
    "schema": {"type": "string", "pattern": KEY_PATTERN},
}

log = structlog.get_logger()
routes: Final = Routes()


class Delivery(Input):
    """The fields of a command's body that are not sent to the aircraft."""

    ttl_s: Annotated[float, Meta(gt=0, le=MAX_TTL_S)] = DEFAULT_TTL_S
    confirm: bool = False


class Recent(Input):
    limit: Annotated[int, Meta(ge=1, le=HISTORY)] = 100
    vehicle: str = ""


@routes.add(
    "POST",
    V1 + "/vehicles/{vehicle}/commands",
    returns=schema.Command,
    status=202,
    limits_own_rate=True,
    has_own_ttl=True,
    openapi=takes({JSON: {"$ref": "#/components/schemas/AnyCommand"}}) | {"parameters": [_KEY_HEADER]},
)
async def send_command(call: Call) -> object:
    """Queue a command. Its `ttl_s` counts from the request's first byte."""
    try:
        command = await _command_for(call)
    except Refused as error:
        log.info("command refused", path=call.request.path, source=call.source, reason=str(error))
        raise
    response = json_response(call.context.show_command(command), 202)
    response.headers["Location"] = f"{V1}/commands/{command.id}"
    return response


@routes.add("GET", V1 + "/commands", returns=list[schema.Command])
async def list_commands(call: Call, query: Recent) -> object:
    """The latest commands from the API and from consoles, oldest first."""
    context = call.context
    commands = context.station.commands.recent(HISTORY if query.vehicle else query.limit)
    chosen = [each for each in commands if query.vehicle in ("", str(each.address))]
    return await context.pacer.encode_each(chosen[-query.limit :], context.show_command)


@routes.add("GET", V1 + "/commands/{command}", returns=schema.Command)
async def get_command(call: Call) -> object:
    """What has become of a command."""
    if (command := call.context.station.commands.get(call.request.match_info["command"])) is None:
        raise NotListed(f"no such command is among the last {HISTORY} since the daemon started")
    return call.context.show_command(command)


def take_delivery(body: schema.Message) -> Delivery:
    """What is left of `body` is the message."""
    return convert({name: body.pop(name) for name in Delivery.__struct_fields__ if name in body}, Delivery)


async def _check(call: Call, message: schema.Message, confirm: bool) -> list[schema.Finding]:
    """Raises Refused. A command of a type that is not checked does not wait here at all."""
    name, station, address = message.get("type"), call.context.station, call.address()
    if not isinstance(name, str) or name not in CHECKED_TYPES:
        return []
    if (change := change_in(station.network.find(address).identity.build(message)[1])) is None:
        return []
    # The uplink itself cancels what an ABORT has overtaken.
    with overtaking(station, address, ["LAND_NOW"]) as overtaken_by:
        result = await call.context.hub.command_checker.require(name, change, address, confirm=confirm)
    if overtaken_by:
        raise Refused(f"LAND_NOW was commanded while this {name} was being checked, so it was not sent")
    return result["findings"]


async def _command_for(call: Call) -> Command:
    message, keys = await read_object(call.request), call.context.keys
    if call.over_rate and message.get("type") not in URGENT:
        raise too_fast()
    delivery = take_delivery(message)

    def queue(findings: list[schema.Finding]) -> Command:
        command = call.context.station.command(
            call.address(),
            message,
            call.source,
            call.began_at,
            ttl_s=delivery.ttl_s,
            confirm=delivery.confirm,
        )
        command.findings = findings
        return command

    if (key := call.request.headers.get("Idempotency-Key")) is None:
        return queue(await _check(call, message, delivery.confirm))
    if not re.fullmatch(KEY_PATTERN, key):
        raise Problem(422, "invalid", "Idempotency-Key: give 1 to 255 printable ASCII characters")
    request = (call.request.match_info["vehicle"], message, delivery)
    if not (command := keys.find(key, request)):
        await keys.write_down(key)
        findings = await _check(call, message, delivery.confirm)
        # A twin of this request may have got ahead meanwhile.
        command = keys.find(key, request) or queue(findings)
        keys.remember(key, request, command)
    return command
