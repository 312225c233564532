"""Vehicles, their links and their raw streams."""

from typing import Final, get_args

from groundstation import schema
from groundstation.api.parsing import Input, read_body
from groundstation.api.problems import Problem, require_confirmation
from groundstation.api.routing import V1, Call, Routes, takes
from groundstation.core.commands.log import NotListed, Refused
from groundstation.core.link.outbox import QUEUE_BYTES
from groundstation.piccolo.framing import Stream

STREAMS: Final = {name: Stream[name.upper()] for name in get_args(schema.StreamName)}

routes: Final = Routes()


class Detail(Input):
    messages: bool = True


class Pin(Input):
    link: str | None
    confirm: bool = False


@routes.add("GET", V1 + "/vehicles", returns=list[schema.Vehicle])
async def list_vehicles(call: Call, query: Detail) -> object:
    """Every vehicle. `messages=false` leaves out the latest message of each type."""
    context, fleet = call.context, call.context.hub.fleet.vehicles
    return await context.pacer.encode_each(
        fleet, lambda each: context.show_vehicle(each, messages=query.messages) if each in fleet else None
    )


@routes.add("GET", V1 + "/vehicles/{vehicle}", returns=schema.Vehicle)
async def get_vehicle(call: Call, query: Detail) -> object:
    """One vehicle."""
    return call.context.show_vehicle(call.vehicle_id(), messages=query.messages)


@routes.add("GET", V1 + "/vehicles/{vehicle}/preflight", returns=schema.Preflight)
async def preflight(call: Call) -> object:
    """Whether the aircraft is fit to launch: pass, fail or unknown for each check."""
    if call.context.is_replay:
        raise Refused("a replay has no aircraft to check")
    return await call.context.hub.preflight.check(call.address())


@routes.add("PUT", V1 + "/vehicles/{vehicle}/link", returns=schema.Vehicle)
async def pin_link(call: Call, body: Pin) -> object:
    """Hold the uplink to one link, which needs `confirm`; or with null, let the station choose."""
    context, address = call.context, call.address()
    if body.link is not None:
        require_confirmation(body.confirm, "pinning a link", "cuts the uplink if that link fails")
    context.station.network.pin(address, body.link, context.hub.now())
    return context.show_vehicle(str(address), messages=False)


@routes.add(
    "POST",
    V1 + "/vehicles/{vehicle}/streams/{stream}",
    returns=schema.Queued,
    status=202,
    openapi=takes({"application/octet-stream": {"type": "string", "format": "binary"}}),
)
async def send_to_stream(call: Call) -> object:
    """Queue the body's bytes on a payload or gimbal stream: all of them, or none."""
    if (stream := STREAMS.get(call.request.match_info["stream"])) is None:
        raise NotListed(f"there is no such stream; use {', '.join(STREAMS)}")
    if not (data := await read_body(call.request, QUEUE_BYTES)):
        raise Problem(422, "invalid", "the body is empty; send the bytes themselves")
    call.context.station.send_data(call.address(), stream, data, call.context.hub.now(), call.began_at)
    return {"queued_bytes": len(data)}
