"""Sends aircraft off their plan and back to it."""

import asyncio
from typing import Annotated, Final, Literal

from msgspec import Meta

from groundstation import schema
from groundstation.api.parsing import Input
from groundstation.api.problems import Problem
from groundstation.api.routing import V1, Call, Routes
from groundstation.core.commands.log import NotListed, Refused
from groundstation.core.guidance import Request
from groundstation.core.link.settings import MAX_AIRCRAFT
from groundstation.geo.sphere import Place
from groundstation.piccolo.messages import MessageError
from groundstation.piccolo.waypoints import MAX_WAYPOINTS
from groundstation.services.checker import Dangerous

_PLACE: Final = ("latitude_deg", "longitude_deg")
_ORBIT: Final = ("altitude_m", "radius_m", "orbit_right")
_FIELDS: Final = {
    "fly_to": (*_PLACE, *_ORBIT),
    "orbit": (*_PLACE, *_ORBIT),
    "hold": _ORBIT,
    "resume": ("waypoint",),
    "return": (),
}

routes: Final = Routes()


class Asking(Input):
    preview: bool = False
    confirm: bool = False


class ForOne(Asking, kw_only=True):
    """`altitude_m` is above sea level, and is the present one if left out."""

    action: schema.GuidanceAction
    latitude_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Meta(ge=-180, le=180)] | None = None
    altitude_m: Annotated[float, Meta(ge=-1000, le=31_000)] | None = None
    radius_m: Annotated[float, Meta(ge=20, le=2550)] | None = None
    orbit_right: bool | None = None
    waypoint: Annotated[int, Meta(ge=0, lt=MAX_WAYPOINTS)] | None = None


class ForSeveral(Asking, kw_only=True):
    action: Literal["hold", "return"]
    vehicles: Annotated[list[str | int], Meta(min_length=1, max_length=MAX_AIRCRAFT)]


@routes.add("POST", V1 + "/vehicles/{vehicle}/guidance", returns=schema.Guidance, is_logged=False)
async def guide(call: Call, body: ForOne) -> object:
    """Fly to a place, orbit it, hold, resume the plan or return. It answers when the aircraft has."""
    for name in (*_PLACE, *_ORBIT, "waypoint"):
        is_given, is_taken = getattr(body, name) is not None, name in _FIELDS[body.action]
        if is_given and not is_taken:
            raise Problem(422, "invalid", f"{name}: {body.action} does not take it")
        if is_taken and not is_given and name in _PLACE:
            raise Problem(422, "invalid", f"{name}: missing; {body.action} needs a place")
    latitude, longitude = body.latitude_deg, body.longitude_deg
    place = None if latitude is None or longitude is None else Place(latitude, longitude)
    request = Request(
        body.action, place, body.altitude_m, body.radius_m, bool(body.orbit_right), body.waypoint
    )
    return await _guide(call, call.address(), request, body)


@routes.add("POST", V1 + "/guidance", returns=list[schema.Guidance], is_logged=False)
async def guide_several(call: Call, body: ForSeveral) -> object:
    """Hold or return several aircraft. One that cannot does not stop the others."""
    listed = {aircraft.id: address for address, aircraft in call.context.station.network.aircraft.items()}

    async def guide_one(vehicle: str) -> object:
        await call.context.pacer.breathe()
        outcome = {"vehicle": vehicle, "action": body.action, "target": None, "check": None}
        try:
            if vehicle not in listed:
                raise NotListed(f"{vehicle!r} is not a Piccolo that the station polls")
            return await _guide(call, listed[vehicle], Request(body.action), body)
        except Dangerous as error:
            return outcome | {"state": "needs_confirmation", "reason": str(error), "check": error.check}
        except (Refused, MessageError) as error:
            return outcome | {"state": "refused", "reason": str(error)}

    outcomes = await asyncio.gather(*map(guide_one, dict.fromkeys(map(str, body.vehicles))))
    return await call.context.pacer.encode_each(outcomes, lambda each: each)


async def _guide(call: Call, address: int, request: Request, body: Asking) -> schema.Guidance:
    guidance = call.context.hub.guidance
    if body.preview:
        return await guidance.preview(address, request)
    outcome = await guidance.carry_out(
        address, request, f"{call.source}, {request.action}", confirm=body.confirm
    )
    call.log_change()
    return outcome
