"""What a plan is: waypoints that an aircraft can store, each leading to another of them."""

from collections.abc import Iterable
from typing import Any, Final

from groundstation.documents import DocumentError
from groundstation.piccolo import waypoints as stored
from groundstation.piccolo.declarations.navigation import WAYPOINT
from groundstation.piccolo.firmware import Firmware
from groundstation.piccolo.messages import Message, MessageError

MAX_WAYPOINTS: Final = stored.MAX_WAYPOINTS
VALUES: Final = stored.FIELDS

_LEADING: Final = ("index", "next_index", "latitude_deg", "longitude_deg", "altitude_m")
FIELDS: Final = (*_LEADING, *(name for name in VALUES if name not in _LEADING))
# The fields that only firmware 2.2 has.
LATER_FIELDS: Final = tuple(name for name in FIELDS if name not in WAYPOINT.values)

_EARLIEST, _LATEST = Firmware(family="2.0"), Firmware(family="2.2")
_EARLIEST_LIMITS: Final = {"index": 99, "next_index": 99, "orbit_radius_m": 2550}


def firmware_for(waypoints: Iterable[dict[str, Any]]) -> Firmware:
    """What to judge a plan by when the aircraft is not known: the earliest firmware that could hold it."""
    for fields in waypoints:
        if any(fields.get(name, VALUES[name].default) is not VALUES[name].default for name in LATER_FIELDS):
            return _LATEST
        for name, limit in _EARLIEST_LIMITS.items():
            if isinstance(value := fields.get(name), int | float) and value > limit:
                return _LATEST
    return _EARLIEST


def as_stored(place: str, fields: dict[str, Any], firmware: Firmware | None = None) -> Message:
    """The waypoint as the aircraft will echo it. `place` says where it stands in its file: "row 3"."""
    try:
        return stored.as_stored(fields, firmware or firmware_for([fields]))
    except MessageError as error:
        raise DocumentError(f"{place}: {error}{_swap_hint(fields)}") from None


def _swap_hint(fields: dict[str, Any]) -> str:
    match fields:
        case {"latitude_deg": int() | float() as latitude, "longitude_deg": int() | float() as longitude}:
            if abs(longitude) <= 90 < abs(latitude) <= 180:
                return "; are the latitude and the longitude swapped?"
    return ""


def check_links(waypoints: dict[str, Message]) -> None:
    """The waypoints are given by their place in the file."""
    places: dict[int, str] = {}
    for place, waypoint in waypoints.items():
        if (first := places.setdefault(waypoint["index"], place)) != place:
            raise DocumentError(f"{place}: index: {waypoint['index']} is already used by {first}")
    for place, waypoint in waypoints.items():
        if waypoint["next_index"] not in places:
            raise DocumentError(f"{place}: next_index: the plan has no waypoint {waypoint['next_index']}")
    for place, waypoint in waypoints.items():
        if not waypoint["landing_point"]:
            continue
        ahead = place
        for _ in waypoints:
            ahead = places[waypoints[ahead]["next_index"]]
            if ahead != place and waypoints[ahead]["landing_point"]:
                raise DocumentError(
                    f"{place}: landing_point: leads to another at {ahead}; a landing plan has one"
                )


def orbit_radius_m(waypoint: Message) -> float:
    """The radius that is flown."""
    return float(waypoint.get("orbit_radius_m", 0) * (5 if waypoint.get("wide_orbit") else 1))
