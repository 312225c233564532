"""Which commands need to know the aircraft's firmware first. Commands here come from `decode`."""

from typing import Final

from groundstation.piccolo.autopilot import ADDED_TYPES
from groundstation.piccolo.declarations.setup import DIGITAL_LINES
from groundstation.piccolo.firmware import Firmware
from groundstation.piccolo.messages import AUTOPILOT, Message

_ADDED: Final = frozenset(each.name for each in ADDED_TYPES)
_NEED_1000_WAYPOINTS: Final = ("WAYPOINTS", "WAYPOINT_LIST_RANGE")
_RENUMBERED_LINES: Final = (*DIGITAL_LINES.split()[:12], *(f"servo{number}" for number in range(12)))
_WAYPOINT_FIELDS: Final = {
    "TRACK": ("waypoint",),
    "MISSION_LIMITS": ("lost_comms_waypoint", "autoland_waypoint"),
    "CREATE_SIMPLE_LANDING": ("first_index",),
}


def changed_meaning(command: Message) -> str | None:
    """How the same bytes mean something else on another firmware; None if they do not."""
    if AUTOPILOT.is_request(command):
        return None
    match command:
        case {"type": "MISSION_LIMITS"}:
            return "eight status bits of firmware 2.0 are settings later, and some of those end the flight"
        case {"type": "ALTIMETER_SETTING"}:
            return "on later firmware it also chooses between flying by the barometer and by GPS altitude"
        case {"type": "MANUAL_ASSIST_MODE", "mode": "longitudinal" | "lateral_longitudinal"}:
            return "the number for longitudinal on firmware 2.0 means lateral and longitudinal later"
        case {"type": "EXTERNAL_IO_SETUP", "line": line} if line in _RENUMBERED_LINES:
            return "later firmware gives the first twelve lines to other pins"
        case {"type": "DOUBLET_CMD", "center_deg": center} if center:
            return "later firmware counts the centre in steps a tenth the size"
    return None


def missing_type(command: Message, firmware: Firmware) -> str | None:
    """The firmware that this type of command needs, unless the aircraft is known to have it."""
    if command["type"] in _NEED_1000_WAYPOINTS and firmware.family != "2.2":
        return "2.2"
    return "2.1" if command["type"] in _ADDED and not firmware.is_later else None


def misread_waypoint(command: Message) -> int | None:
    """A waypoint number of which firmware before 2.2 would read only the low byte."""
    numbers = (command.get(name) or 0 for name in _WAYPOINT_FIELDS.get(command["type"], ()))
    return next((number for number in numbers if number > 0xFF), None)
