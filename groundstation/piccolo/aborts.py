"""Which commands could undo an ABORT or an ENGINE_KILL, if the aircraft ran them afterwards."""

from typing import Final

from groundstation.piccolo.messages import Message
from groundstation.piccolo.rules import is_request
from groundstation.piccolo.waypoints import listing_in

# These go ahead of every other command that waits.
URGENT: Final = ("ABORT", "ENGINE_KILL")
# These are sent even to an aircraft that is lost, since it may still hear.
BLIND: Final = (*URGENT, "PARACHUTE_CMD", "LAND_NOW", "TRACK")

_STARTS_THE_ENGINE: Final = frozenset(
    ("LAUNCH_NOW", "PRE_LAUNCH_MODE", "SYSTEM_RESET", "SURFACE_TEST", "DOUBLET_CMD")
)
# A change of waypoints counts, since it can rewrite the lost-link plan that an ABORT turns to.
_STEERS: Final = frozenset(
    ("TRACK", "AUTOPILOT_LOOP", "LAND_NOW", "WAYPOINT", "WAYPOINTS", "CREATE_SIMPLE_LANDING")
)


def is_stop(command: Message) -> bool:
    """Whether it is an ABORT, or an ENGINE_KILL that kills."""
    return command["type"] == "ABORT" or (command["type"] == "ENGINE_KILL" and bool(command.get("kill")))


def could_undo(stop: Message, command: Message) -> bool:
    name = command["type"]
    if name == "PARACHUTE_CMD" or is_stop(command) or is_request(command) or command.get("axis") == "cancel":
        return False
    if name in _STARTS_THE_ENGINE or name == "ENGINE_KILL" or "payload_hex" in command:
        return True
    # With the engine stopped, the operator still needs to steer the glide.
    if stop["type"] != "ABORT":
        return False
    if name == "BRAKES_CMD":
        return bool(command["brakes_percent"] < 100)
    return steers(command)


def steers(command: Message) -> bool:
    """Whether it changes where the aircraft flies, now or when it next follows its waypoints."""
    if is_request(command):
        return False
    listing = listing_in(command)
    return command["type"] in _STEERS or (
        listing is not None and listing.action in ("delete", "block_transfer")
    )
