"""The station itself: its status, polling list, radio, events and replay."""

import re
from typing import Annotated, Final

import msgspec
from msgspec import UNSET, Meta, UnsetType

from groundstation import schema
from groundstation.api.parsing import Input, convert, read_object
from groundstation.api.problems import Problem, require_confirmation
from groundstation.api.routing import JSON, V1, Call, Routes, takes
from groundstation.core.commands.log import NotListed, Refused
from groundstation.core.consoles.station_stream import RADIO_REQUESTS
from groundstation.core.events import HISTORY
from groundstation.core.link.settings import Address
from groundstation.piccolo.framing import MAX_AIRCRAFT_ADDRESS, InnerParser, is_aircraft
from groundstation.piccolo.messages import STATION
from groundstation.piccolo.rules import HAZARDS
from groundstation.services.hub import Replay

routes: Final = Routes()


class Confirmation(Input):
    confirm: bool = False


class StationChange(Confirmation):
    pilot_address: Address | UnsetType | None = UNSET
    dynamic_enumeration: bool | UnsetType = UNSET


class Listing(Input):
    link: str | UnsetType = UNSET


class Unlisting(Confirmation):
    link: str | UnsetType = UNSET


class DgpsPosition(Input):
    """The base antenna, above the WGS 84 ellipsoid. `enable` switches the broadcast of corrections."""

    latitude_deg: Annotated[float, Meta(ge=-90, le=90)]
    longitude_deg: Annotated[float, Meta(ge=-180, le=180)]
    height_m: Annotated[float, Meta(ge=-1000, le=20_000)]
    enable: bool


class ReplayChange(Input):
    speed: Annotated[float, Meta(gt=0)] | UnsetType = UNSET
    paused: bool | UnsetType = UNSET
    position_s: Annotated[float, Meta(ge=0)] | UnsetType = UNSET


class Latest(Input):
    limit: Annotated[int, Meta(ge=1, le=HISTORY)] = 100


@routes.add("GET", "/healthz", returns=schema.Health)
async def get_health(call: Call) -> object:
    """Answers 200 whenever the daemon runs. It never needs the token."""
    all_open = all(link.is_open for link in call.context.station.links.values())
    return {"status": "ok" if all_open else "degraded", "replay": call.context.is_replay}


@routes.add("GET", V1 + "/station", returns=schema.Station)
async def get_station(call: Call) -> object:
    """The links, the polling list, the pilot, the base and every service."""
    return call.context.show_station()


@routes.add("PATCH", V1 + "/station", returns=schema.Station)
async def change_station(call: Call, body: StationChange) -> object:
    """Choose the pilot address, which needs `confirm`, or switch dynamic enumeration."""
    network = call.context.station.network
    if body.pilot_address is not UNSET:
        require_confirmation(body.confirm, "pilot_address", HAZARDS["PILOT_ADDRESS"])
        network.set_pilot(body.pilot_address, call.context.hub.now())
    if body.dynamic_enumeration is not UNSET:
        network.set_enumerating(body.dynamic_enumeration)
    return call.context.show_station()


@routes.add("PUT", V1 + "/station/aircraft/{address}", returns=schema.Station)
async def add_aircraft(call: Call, query: Listing, body: Listing) -> object:
    """Poll an aircraft: on one link, or else on all."""
    link = body.link or query.link or None
    call.context.station.network.add(_address(call), call.context.hub.now(), link)
    return call.context.show_station()


@routes.add("DELETE", V1 + "/station/aircraft/{address}", returns=schema.Station)
async def remove_aircraft(call: Call, query: Unlisting) -> object:
    """Stop polling an aircraft: on one link, or else on all. Needs `confirm=true`."""
    network = call.context.station.network
    aircraft = network.find(_address(call))
    require_confirmation(query.confirm, "removing an aircraft", HAZARDS["DEL_ADDRESS"])
    network.remove(aircraft.address, call.context.hub.now(), None if query.link is UNSET else query.link)
    return call.context.show_station()


@routes.add("PUT", V1 + "/station/dgps-position", returns=schema.Station)
async def set_dgps_position(call: Call, body: DgpsPosition) -> object:
    """Set the base's position, and switch the broadcast of corrections."""
    # Through the wire's rounding, so that consoles and the API show the same numbers.
    [packet] = InnerParser().feed(STATION.encode({"type": "DGPS_POSITION", **msgspec.structs.asdict(body)}))
    position, station = STATION.decode(packet.type_id, packet.payload, uplink=True), call.context.station
    station.base.set_position(position, call.context.hub.now())
    station.tell_consoles(position)
    return call.context.show_station()


@routes.add(
    "POST",
    V1 + "/links/{link}/radio",
    returns=schema.Message,
    openapi=takes({JSON: {"$ref": "#/components/schemas/AnyRadioRequest"}}),
)
async def ask_radio(call: Call) -> object:
    """Read or change a radio, or sweep its spectrum. Polling stops meanwhile, so it needs `confirm`."""
    context, link, message = call.context, call.request.match_info["link"], await read_object(call.request)
    confirm = convert({"confirm": message.pop("confirm", False)}, Confirmation).confirm
    if link not in context.links or context.modem is None:
        raise NotListed(f"there is no link named {link!r}")
    if message.get("type") not in RADIO_REQUESTS:
        raise Problem(422, "invalid", f"type: give one of {', '.join(RADIO_REQUESTS)}")
    STATION.encode(message)
    require_confirmation(confirm, message["type"], "takes the radio off line, and can cut the link")
    return await context.modem.request(message, link)


@routes.add("GET", V1 + "/events", returns=list[schema.Event])
async def list_events(call: Call, query: Latest) -> object:
    """The latest events, and every alarm not yet acknowledged. Oldest first."""
    context = call.context
    return await context.pacer.encode_each(context.alarms.with_recent(query.limit), context.show_event)


@routes.add("POST", V1 + "/events/{event}/acknowledge", returns=schema.Event)
async def acknowledge_event(call: Call) -> object:
    """Acknowledge an alarm, for every client."""
    if (event := call.context.alarms.find(_number(call.request.match_info["event"]))) is None:
        raise NotListed("there is no such event")
    call.context.alarms.acknowledge(event)
    return call.context.show_event(event)


@routes.add("PATCH", V1 + "/replay", returns=schema.Replay, in_replay=True)
async def control_replay(call: Call, body: ReplayChange) -> object:
    """Pause, resume, seek or change the speed of a replay."""
    replay = _replay(call)
    try:
        replay.control(**msgspec.to_builtins(body))
    except ValueError as error:
        raise Problem(422, "invalid", str(error)) from None
    return replay.snapshot()


@routes.add("GET", V1 + "/vehicles/{vehicle}/track", returns=schema.Track)
async def get_track(call: Call) -> object:
    """In a replay, where the vehicle has been up to the present position."""
    return {"points": _replay(call).track(call.vehicle_id())}


def _replay(call: Call) -> Replay:
    if (replay := call.context.hub.replay) is None:
        raise Refused("this station is live, and not a replay")
    return replay


def _address(call: Call) -> int:
    if not is_aircraft(address := _number(call.request.match_info["address"])):
        raise Problem(422, "invalid", f"address: give a whole number from 1 to {MAX_AIRCRAFT_ADDRESS}")
    return address


def _number(text: str) -> int:
    """0, which is no address and no event's id, for anything but plain digits."""
    return int(text) if re.fullmatch("[0-9]{1,18}", text) else 0
