"""What is known of the software aboard one aircraft, and how its packets add to that."""

import re
from dataclasses import dataclass, replace
from typing import Any, Final, Literal

from groundstation.wire.values import Message

# Releases that are spoken to alike. 2.1 has the packets of 2.2, but for its waypoints.
Family = Literal["2.0", "2.1", "2.2"]

# The packets that can say something of the firmware.
_WITNESSES: Final = ("SYSTEM_VERSION", "SYSTEM_STATUS", "SYSTEM_STATUS_HI_RES", "SYSTEM_STATUS_LO_RES")
# A status has two more bits in this byte, whose meaning is not known.
_CONTROLLER_VERSION_BITS: Final = 0x3F


@dataclass(frozen=True, slots=True)
class Firmware:
    """None is "not known". A status can show the family before the aircraft has named its version."""

    version: str | None = None
    family: Family | None = None
    controller: str | None = None
    controller_version: int | None = None

    @classmethod
    def parse(cls, version: str) -> "Firmware":
        """Take a version as a user states it. Raises ValueError."""
        if not re.fullmatch(r"2(\.[0-9]{1,3}){1,2}", version):
            raise ValueError(f'{version!r} is not a Piccolo firmware version; write it like "2.0.4" or "2.2"')
        return cls(version, _family(2, int(version.split(".")[1])))

    @property
    def is_later(self) -> bool:
        """Whether it is known to be later than the ICD."""
        return self.family in ("2.1", "2.2")

    @property
    def waypoint_slots(self) -> int:
        return 1000 if self.family == "2.2" else 100

    def after(self, message: Message) -> "Firmware":
        """What is known once the aircraft has sent this. Its own word outranks what was stated for it."""
        if message["type"] not in _WITNESSES or "payload_hex" in message:
            return self
        known = self
        if message["type"] == "SYSTEM_VERSION":
            major, minor = message["major"], message["minor"]
            known = Firmware(f"{major}.{minor}.{message['sub']}", _family(major, minor))
        elif message.get("has_1000_waypoints") and self.family != "2.2":
            known = Firmware(family="2.2")
        elif message["type"] == "SYSTEM_STATUS" and not self.is_later:
            known = Firmware(family="2.1")
        if "controller" in message:
            version = message["controller_version"] & _CONTROLLER_VERSION_BITS
            known = replace(known, controller=message["controller"], controller_version=version)
        return known

    def snapshot(self) -> dict[str, Any]:
        return {
            "firmware": self.version,
            "controller": self.controller,
            "controller_version": self.controller_version,
            "waypoint_slots": self.waypoint_slots if self.family else None,
        }


def _family(major: int, minor: int) -> Family:
    if (major, minor) >= (2, 2):
        return "2.2"
    return "2.1" if (major, minor) == (2, 1) else "2.0"


UNKNOWN: Final = Firmware()
ICD: Final = Firmware.parse("2.0.4")
LATEST: Final = Firmware.parse("2.2.4")
