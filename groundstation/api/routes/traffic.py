"""Other air traffic."""

from math import inf
from typing import Annotated, Final

from msgspec import Meta

from groundstation import schema
from groundstation.api.parsing import Input
from groundstation.api.problems import Problem
from groundstation.api.routing import V1, Call, Routes
from groundstation.api.traffic import show_receiver, show_targets
from groundstation.core.commands.log import NotListed
from groundstation.core.traffic.viewpoint import Viewpoint

routes: Final = Routes()


class Around(Input):
    vehicle: Annotated[str, Meta(description="Adds where each target is, as seen from it.")] | None = None
    range_m: Annotated[float, Meta(ge=0, le=20_000_000, description="From the vehicle.")] | None = None
    height_m: Annotated[float, Meta(ge=0, le=50_000, description="Above or below the vehicle.")] | None = None


@routes.add("GET", V1 + "/traffic", returns=list[schema.TrafficTarget])
async def list_traffic(call: Call, query: Around) -> object:
    """The targets with a position of the last 30 s. GET /traffic/receiver says whether any could be heard."""
    context, station = call.context, call.context.station
    if query.vehicle is None:
        if (query.range_m, query.height_m) != (None, None):
            raise Problem(422, "invalid", "in the query: vehicle: missing; range and height count from it")
        return await show_targets(context)
    if query.vehicle not in station.fleet.vehicles:
        raise NotListed(f"there is no vehicle {query.vehicle!r}; GET {V1}/vehicles lists them")
    viewpoint = Viewpoint(station.fleet.vehicles[query.vehicle], station.heights, context.hub.now())
    range_m, height_m = (inf if each is None else each for each in (query.range_m, query.height_m))
    return await show_targets(context, viewpoint, range_m, height_m)


@routes.add("GET", V1 + "/traffic/receiver", returns=schema.TrafficReceiver)
async def get_traffic_receiver(call: Call) -> object:
    """Only while its state is `live` does an empty list of targets mean that none is heard."""
    return show_receiver(call.context)
