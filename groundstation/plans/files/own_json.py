"""Our own JSON plan."""

from collections.abc import Iterable
from typing import Any, Final

from groundstation import documents
from groundstation.documents import DocumentError
from groundstation.piccolo.messages import Message
from groundstation.plans.files.draft import REMARKS, Draft, Entry
from groundstation.plans.files.headings import explain_unknown_field
from groundstation.plans.waypoints import FIELDS, VALUES

PLAN_FORMAT: Final = "groundstation-plan"
_KEYS: Final = frozenset((*FIELDS, *REMARKS, "type", "extra_hex"))


def read(document: Any) -> Draft:
    waypoints = documents.content_of(document, PLAN_FORMAT, "waypoints")
    if not isinstance(waypoints, list):
        raise DocumentError("waypoints: give a list")
    draft = Draft("json", confirm=document.get("confirm", False))
    for position, waypoint in enumerate(waypoints):
        place = f"waypoints[{position}]"
        if not isinstance(waypoint, dict) or waypoint.get("type", "WAYPOINT") != "WAYPOINT":
            raise DocumentError(f"{place}: give an object with a waypoint's fields")
        for name in waypoint:
            if name not in _KEYS:
                raise DocumentError(f"{place}: {explain_unknown_field(name)}")
        draft.add(Entry(place, {name: value for name, value in waypoint.items() if name not in REMARKS}))
    return draft


def write(waypoints: Iterable[Message]) -> str:
    brief = [
        {name: value for name, value in row.items() if value != VALUES[name].default} for row in waypoints
    ]
    return documents.write_json(PLAN_FORMAT, waypoints=brief)
