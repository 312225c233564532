"""One way to speak of waypoints, whatever the firmware: as WAYPOINT and WAYPOINT_LIST messages.

Firmware 2.2 carries them in WAYPOINTS and WAYPOINT_LIST_RANGE instead, and has three other fields.
"""

from collections.abc import Sequence
from typing import Final, NamedTuple

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations import navigation
from groundstation.piccolo.declarations.common import MAX_WAYPOINTS
from groundstation.piccolo.declarations.later.navigation import LIST_RANGE, RECORD, RECORDS_A_PACKET
from groundstation.piccolo.firmware import Firmware
from groundstation.wire.layout import Layout, refuse_unknown
from groundstation.wire.values import Message, MessageError

__all__ = [
    "FIELDS",
    "MAX_WAYPOINTS",
    "SPELLINGS",
    "WINDOW",
    "Listing",
    "as_stored",
    "in_spelling_of",
    "listing_in",
    "to_messages",
    "waypoints_in",
]

# On firmware 2.2, the most waypoints that may be unacknowledged.
WINDOW: Final = 3 * RECORDS_A_PACKET
# Every field that a waypoint can have on some firmware, with the limits of 2.2 where both have it.
FIELDS: Final = navigation.WAYPOINT.values | RECORD.values

_ICD_ONLY: Final = [name for name in FIELDS if name not in RECORD.values]
_LATER_ONLY: Final = [name for name in FIELDS if name not in navigation.WAYPOINT.values]

# For schemas alone: what `in_spelling_of` takes under the ICD's two names when the firmware is 2.2.
_ANY_WAYPOINT: Final = Layout()
_ANY_WAYPOINT.values, _ANY_WAYPOINT.variable = FIELDS, True
SPELLINGS: Final = (
    PacketType(8, "WAYPOINT", "", _ANY_WAYPOINT),
    PacketType(9, "WAYPOINT_LIST", "", *LIST_RANGE.forms),
)


class Listing(NamedTuple):
    action: str
    indices: list[int]


def waypoints_in(message: Message) -> list[Message]:
    """The waypoints that a decoded message carries, going up or coming down."""
    if "payload_hex" in message:
        return []
    if message["type"] == "WAYPOINTS":
        return [{"type": "WAYPOINT", **record} for record in message["waypoints"]]
    return [message] if message["type"] == "WAYPOINT" else []


def listing_in(message: Message) -> Listing | None:
    if message["type"] not in ("WAYPOINT_LIST", "WAYPOINT_LIST_RANGE") or "payload_hex" in message:
        return None
    return Listing(message["action"], message.get("waypoints", []))


def to_messages(waypoints: Sequence[Message], firmware: Firmware) -> list[Message]:
    """The fewest messages that carry these waypoints. Raises MessageError."""
    if firmware.family != "2.2":
        return [_as_icd(waypoint) for waypoint in waypoints]
    records = [_as_record(waypoint) for waypoint in waypoints]
    return [
        {"type": "WAYPOINTS", "waypoints": records[start : start + RECORDS_A_PACKET]}
        for start in range(0, len(records), RECORDS_A_PACKET)
    ]


def as_stored(waypoint: Message, firmware: Firmware) -> Message:
    """The waypoint as that firmware would give it back. Raises MessageError if it cannot hold it."""
    if firmware.family == "2.2":
        layout, fields = RECORD, _as_record(waypoint)
    else:
        layout, fields = navigation.WAYPOINT, _as_icd(waypoint)
    stored = {"type": "WAYPOINT", **(layout.decode(layout.encode(fields)) or {})}
    if not stored["hover"] or firmware.family != "2.2":
        navigation.check_waypoint(stored)
    return stored


def in_spelling_of(firmware: Firmware, message: Message) -> Message:
    """A WAYPOINT or WAYPOINT_LIST as the message that this firmware takes. Any other is left as it is."""
    if message.get("type") == "WAYPOINT":
        return to_messages([message], firmware)[0]
    if message.get("type") == "WAYPOINT_LIST" and firmware.family == "2.2":
        return message | {"type": "WAYPOINT_LIST_RANGE"}
    return message


def _as_record(waypoint: Message) -> Message:
    refuse_unknown([name for name in waypoint if name != "type"], FIELDS)
    camera_target, wind_interval, wide_orbit = (FIELDS[name].raw_from(waypoint, False) for name in _ICD_ONLY)
    if camera_target:
        raise MessageError("camera_target: firmware 2.2 has no such flag")
    record = {name: value for name, value in waypoint.items() if name in RECORD.values}
    if wind_interval:
        record["wind_finding"] = True
    if wide_orbit:
        record["orbit_radius_m"] = 50 * navigation.WAYPOINT.values["orbit_radius_m"].raw_from(waypoint, False)
    return record


def _as_icd(waypoint: Message) -> Message:
    for name in _LATER_ONLY:
        if waypoint.get(name, FIELDS[name].default) is not FIELDS[name].default:
            hint = "; give wind_interval_m" if name == "wind_finding" else ""
            raise MessageError(f"{name}: only firmware 2.2 has it{hint}")
    return {"type": "WAYPOINT"} | {name: value for name, value in waypoint.items() if name not in _LATER_ONLY}
