"""What a command does to the plan, on either firmware."""

from collections.abc import Sequence

from groundstation.core.fleet.vehicles import Message
from groundstation.piccolo.declarations.navigation import LANDING_WAYPOINTS
from groundstation.piccolo.waypoints import listing_in, waypoints_in


def overwritten_by(command: Message) -> Sequence[int]:
    if command["type"] == "CREATE_SIMPLE_LANDING" and "first_index" in command:
        return range(command["first_index"], command["first_index"] + LANDING_WAYPOINTS)
    return [waypoint["index"] for waypoint in waypoints_in(command)]


def announced_by(command: Message) -> set[int] | None:
    """The waypoints of the block that it opens, if it opens one."""
    listing = listing_in(command)
    return set(listing.indices) if listing and listing.action == "block_transfer" else None


def deletes(command: Message) -> bool:
    listing = listing_in(command)
    return listing is not None and listing.action == "delete"


def changes_plan(command: Message) -> bool:
    return deletes(command) or announced_by(command) is not None or bool(overwritten_by(command))
