"""The steps of reading the mission limits, and of changing some of them (ICD 4.2.4.12)."""

from typing import Final

from groundstation.core.fleet.vehicles import Message
from groundstation.core.transfers.aircraft_cache import AircraftCache
from groundstation.core.transfers.exchange import Amended, Exchange, Steps, TransferError
from groundstation.piccolo import mission_limits
from groundstation.schema import Difference, TransferResult

REQUEST: Final = {"type": "MISSION_LIMITS"}
READ_TRIES: Final = 3


def download_limits(exchange: Exchange) -> Steps[TransferResult]:
    exchange.progress = 0, 1
    return {"limits": mission_limits.settings_in((yield from _read(exchange)))}


def change_limits(changes: Message, exchange: Exchange) -> Steps[TransferResult]:
    """Read the packet, alter these fields, send it back, and read it once more."""
    exchange.progress = 0, 3
    before = yield from _read(exchange)
    mission_limits.check_changes(changes, exchange.aircraft.catalogue)
    exchange.progress = 1, 3
    exchange.if_cut_short = lambda: "Read the limits to see whether they were changed"
    try:
        command = yield from exchange.deliver(before | changes)
        exchange.progress = 2, 3
        held = mission_limits.settings_in((yield from exchange.ask(REQUEST)))
    except TransferError as error:
        raise TransferError(f"{error}. {exchange.if_cut_short()}") from None
    differences = [
        Difference(name=name, given=value, aircraft=held.get(name))
        for name, value in mission_limits.settings_in(command.message).items()
        if held.get(name) != value
    ]
    if differences:
        reason = (
            f"objected: {command.objection}" if command.objection else "holds other limits than were sent"
        )
        raise Amended(f"the aircraft {reason}", {"limits": held, "differences": differences})
    return {"limits": held}


def missing_waypoints(changes: Message, cache: AircraftCache) -> list[str]:
    """Warnings for limits that would name a waypoint which the aircraft is known to lack."""
    return [
        f"{name}: the aircraft has no waypoint {index}"
        for name in ("lost_comms_waypoint", "autoland_waypoint")
        if cache.plan_complete and (index := changes.get(name)) is not None and index not in cache.waypoints
    ]


def _read(exchange: Exchange) -> Steps[Message]:
    """The limits as they will still be when the next command arrives."""
    # Eight of the bits are status on one firmware and settings on another.
    if not exchange.aircraft.identity.is_certain:
        yield from exchange.ask({"type": "SYSTEM_VERSION"})
    for _ in range(READ_TRIES):
        exchange.changed_by_others.clear()
        limits = yield from exchange.ask(REQUEST)
        if exchange.changed_by_others.isdisjoint(mission_limits.CHANGED_BY):
            return limits
    raise TransferError("someone else keeps changing the mission limits")
