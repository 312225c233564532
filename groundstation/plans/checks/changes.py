"""What a command would change."""

from collections.abc import Iterable
from typing import Final

from groundstation.piccolo.declarations.navigation import LANDING_WAYPOINTS
from groundstation.piccolo.messages import Message
from groundstation.piccolo.waypoints import listing_in, waypoints_in
from groundstation.plans.checks.situation import Change

# As a client may spell them. No other command is checked, and so none can be held up by a check.
CHECKED_TYPES: Final = frozenset(
    (
        "WAYPOINT",
        "WAYPOINTS",
        "WAYPOINT_LIST",
        "WAYPOINT_LIST_RANGE",
        "TRACK",
        "AUTOPILOT_LOOP",
        "CREATE_SIMPLE_LANDING",
    )
)


def upload_of(waypoints: Iterable[Message]) -> Change:
    return Change(written={waypoint["index"]: waypoint for waypoint in waypoints})


def change_in(command: Message) -> Change | None:
    """For a command as decoded from the wire. None if it changes nothing that is checked."""
    if command["type"] not in CHECKED_TYPES or "payload_hex" in command:
        return None
    if waypoints := waypoints_in(command):
        return upload_of(waypoints)
    if listing := listing_in(command):
        return Change(deleted=set(listing.indices)) if listing.action == "delete" else None
    match command:
        case {"type": "TRACK", "waypoint": index}:
            return Change(track=index)
        case {"type": "AUTOPILOT_LOOP", "control": "on", "value": float() | int()}:
            return Change(targets={command["loop"]: command["value"]})
        case {"type": "CREATE_SIMPLE_LANDING", "first_index": first}:
            return _landing(command, first)
    return None


def _landing(command: Message, first: int) -> Change:
    """The aircraft lays out the pattern itself, so only the touchdown point is known."""
    last = first + LANDING_WAYPOINTS - 1
    touchdown = {"type": "WAYPOINT", "index": last, "next_index": last, "landing_point": True}
    touchdown |= {name: command[name] for name in ("latitude_deg", "longitude_deg", "altitude_m")}
    return Change({last: touchdown}, set(range(first, last)), limits={"autoland_waypoint": last})
