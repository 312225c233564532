"""How the routes and the WebSocket both show other traffic."""

from math import inf

import msgspec

from groundstation import schema
from groundstation.api.context import Context
from groundstation.core.traffic.targets import Target
from groundstation.core.traffic.viewpoint import Viewpoint


def show_receiver(context: Context) -> schema.TrafficReceiver:
    return context.station.traffic.status(_now(context))


async def show_targets(
    context: Context, viewpoint: Viewpoint | None = None, range_m: float = inf, height_m: float = inf
) -> list[msgspec.Raw]:
    """A target that has raised an alarm is shown however far it is from the viewpoint."""
    traffic, now = context.station.traffic, _now(context)
    intruders = traffic.intruders()

    def show(target: Target) -> object:
        limits = (inf, inf) if target in intruders else (range_m, height_m)
        if (seen := viewpoint.see(target, *limits) if viewpoint else {}) is None:
            return None
        shown = target.snapshot(max(now, target.place_at))
        return {**shown, "conflicts_with": intruders.get(target, []), **seen}

    return await context.pacer.encode_each(traffic.targets.placed(now), show)


def _now(context: Context) -> float:
    """A replay's targets age with its position, so that they stay on the map while it is paused."""
    replay = context.hub.replay
    return context.hub.now() if replay is None else float(replay.snapshot()["position_s"])
