"""Numbers a vehicle's modes, and lists their names for the clients that ask."""

import zlib
from typing import Final

from groundstation.core.outputs.mavlink.protocol import Message, mav
from groundstation.piccolo.controllers import ICD_MODES

MAX_MODES: Final = 64
UNKNOWN: Final = "unknown"
# MAVSDK reads the upper half of any mode as PX4's main mode and sub-mode.
_AS_PX4: Final = {
    "manual": (1, 0),
    "prelaunch": (4, 1),
    **dict.fromkeys(("transition", "liftoff", "climbout", "takeoff"), (4, 2)),
    "loiter": (4, 3),
    **dict.fromkeys(("flying", "auto"), (4, 4)),
    "rtl": (4, 5),
    **dict.fromkeys(("landing", "final_approach", "short_final", "touchdown", "rollout", "land"), (4, 6)),
}
# Not 0, which would leave a small number for MAVProxy to read as one of ArduPlane's modes.
_NOT_PX4: Final = (255, 0)


def mode_number(name: str) -> int:
    """The lower half, which PX4 leaves unused, tells apart the modes that share an upper half."""
    main, sub = _AS_PX4.get(name, _NOT_PX4)
    return sub << 24 | main << 16 | zlib.crc32(name.encode()) & 0xFFFF


class Modes:
    """The list grows as modes are seen. A client learns of that from its length."""

    def __init__(self, format: str) -> None:
        self.names = [UNKNOWN, *((*ICD_MODES, "manual") if format == "piccolo" else ())]

    def number(self, name: str | None) -> int:
        if name and name not in self.names and len(self.names) < MAX_MODES:
            self.names.append(name)
        return mode_number(name or UNKNOWN)

    def describe(self, index: float) -> list[Message]:
        """They count from 1, and 0 asks for all."""
        return [
            mav.MAVLink_available_modes_message(
                len(self.names),
                place,
                mav.MAV_STANDARD_MODE_NON_STANDARD,
                mode_number(name),
                mav.MAV_MODE_PROPERTY_NOT_USER_SELECTABLE,
                name.replace("_", " ").capitalize().encode("ascii", "replace")[:34],
            )
            for place, name in enumerate(self.names, 1)
            if index in (0, place)
        ]
