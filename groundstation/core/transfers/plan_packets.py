"""What a packet says about the plan, in the forms of either firmware."""

from collections.abc import Sequence
from typing import Final

from groundstation.core.fleet.vehicles import Message
from groundstation.piccolo.declarations.navigation import LANDING_WAYPOINTS

LIST_TYPES: Final = ("WAYPOINT_LIST", "WAYPOINT_LIST_RANGE")
TYPES: Final = ("WAYPOINT", "WAYPOINTS", *LIST_TYPES)


def waypoints_in(message: Message) -> list[Message]:
    """The waypoints that it carries, each as a WAYPOINT message."""
    if message["type"] == "WAYPOINTS":
        return [{"type": "WAYPOINT", **record} for record in message.get("waypoints", ())]
    return [message] if message["type"] == "WAYPOINT" and "index" in message else []


def action_of(message: Message) -> str | None:
    """The action of a waypoint list; None for any other message."""
    return message.get("action") if message["type"] in LIST_TYPES else None


def overwritten_by(command: Message) -> Sequence[int]:
    if command["type"] == "CREATE_SIMPLE_LANDING" and "first_index" in command:
        return range(command["first_index"], command["first_index"] + LANDING_WAYPOINTS)
    return [waypoint["index"] for waypoint in waypoints_in(command)]


def changes_plan(command: Message) -> bool:
    return action_of(command) in ("delete", "block_transfer") or bool(overwritten_by(command))
