"""How the routes and the WebSocket both show other traffic."""

from collections.abc import Callable, Mapping

import msgspec

from groundstation import schema
from groundstation.api.context import Context
from groundstation.core.traffic.targets import Target


def show_receiver(context: Context) -> schema.TrafficReceiver:
    return context.station.traffic.status(_now(context))


async def show_targets(
    context: Context, see: Callable[[Target], Mapping[str, object] | None] = lambda _: {}
) -> list[msgspec.Raw]:
    """`see` gives more fields for a target, or None to leave it out."""
    traffic, now = context.station.traffic, _now(context)
    intruders = traffic.intruders()

    def show(target: Target) -> object:
        if (seen := see(target)) is None:
            return None
        shown = target.snapshot(max(now, target.place_at))
        return {**shown, "conflicts_with": intruders.get(target, []), **seen}

    return await context.pacer.encode_each(traffic.targets.placed(now), show)


def _now(context: Context) -> float:
    """A replay's targets age with its position, so that they stay on the map while it is paused."""
    replay = context.hub.replay
    return context.hub.now() if replay is None else float(replay.snapshot()["position_s"])
