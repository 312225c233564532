"""The commands and settings that later firmware adds or changes, other than waypoints and mission limits."""

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations import commands, diagnostics, setup
from groundstation.piccolo.declarations.common import (
    EMPTY,
    LATER_ASSIST_MODES,
    TENTH_MILLIRADIAN,
    numbers,
    position,
)
from groundstation.wire.fields import Bits, Pad
from groundstation.wire.layout import Layout, Records
from groundstation.wire.values import Choice, Flag, Message, MessageError, Number

SAVE = Flag("save", "u8", default=False, doc="Keep it over a restart.")

_ENABLE = Layout(Flag("enable", "u8"), Pad(1))
# The first twelve lines go by servo channel now, so the ICD's names for them would be other pins.
_DIGITAL_LINES = " ".join([*(f"servo{number}" for number in range(12)), *setup.DIGITAL_LINES.split()[12:]])


class _Boundary(Layout):
    """A count, and then an anchor and that many points. With no points the packet ends at the count."""

    _HEADER = Layout(Pad(3), Number("count", "u8"))
    _POINTS = Records("points", Layout(*numbers("north_m east_m", "i16", 10)), 40, variable=True)

    def __init__(self) -> None:
        super().__init__(Pad(self._HEADER.size), *position(), self._POINTS)

    def decode(self, data: bytes) -> Message | None:
        if (header := self._HEADER.decode(data)) is None:
            return None
        if not header["count"]:
            return {"points": []}
        end = self.size + header["count"] * self._POINTS.record.size
        return super().decode(data[:end]) if len(data) >= end else None

    def pack(self, message: Message, report: bool) -> bytes:
        count = len(self._POINTS.raw_from(message, report)) // self._POINTS.record.size
        header = self._HEADER.pack({"count": count}, report)
        return header + super().pack(message, report)[len(header) :] if count else header


def _check_boundary(message: Message) -> None:
    if len(message["points"]) in (1, 2):
        raise MessageError("points: a boundary needs at least 3, or none to remove it")


ADDED = (
    PacketType(
        6,
        "PAYLOAD_MASS",
        "The mass of the payload.",
        Layout(Number("mass_kg", "f32", limits=(0, 1e6))),
        requests=(EMPTY,),
    ),
    PacketType(
        11,
        "THROTTLE_MIN",
        "The least throttle.",
        Layout(Number("throttle_percent", "u16", 0.1, limits=(0, 100))),
    ),
    PacketType(
        12,
        "MISSION_SETTINGS",
        "Sets three of the mission limits, and leaves what ends the flight alone.",
        Layout(*numbers("altitude_min_m altitude_max_m", "i16"), Number("flight_timeout_s", "u32")),
        check=setup.check_altitude_limits,
    ),
    PacketType(
        21,
        "BOUNDARY",
        "The aircraft's own boundary, as points north and east of an anchor. Give `points` alone, empty, "
        "for none.",
        _Boundary(),
        check=_check_boundary,
    ),
    PacketType(
        22,
        "USER_ACTION",
        "Drives whatever servo or line is given to the action.",
        Layout(Number("action", "u8", limits=(0, 7)), Flag("enable", "u8")),
    ),
)

_ICD = {each.name: each for each in (*commands.TYPES, *diagnostics.TYPES, *setup.TYPES)}

CHANGED = (
    _ICD["ALTIMETER_SETTING"].with_forms(
        Layout(
            setup.SEA_LEVEL_PRESSURE,
            Bits(
                "u8",
                Flag(
                    "fly_by_gps_altitude",
                    doc="False is the barometer. Left out, the station keeps what the last status showed.",
                ),
            ),
        )
    ),
    setup.external_io_setup(_DIGITAL_LINES, SAVE, withdrawn="brakes_servo"),
    _ICD["MANUAL_ASSIST_MODE"].with_forms(Layout(Choice("mode", "u8", LATER_ASSIST_MODES))),
    *(_ICD[name].with_forms(_ENABLE) for name in ("LIGHTS_CMD", "PARACHUTE_CMD", "DROP_CMD")),
    _ICD["RAW_VIBRATION_DATA"].with_forms(*_ICD["RAW_VIBRATION_DATA"].forms, requests=(EMPTY,)),
    PacketType(62, "FREQ_SWEEP_CMD", "Starts a frequency-sweep manoeuvre. It is never sent."),
    diagnostics.doublet_command(center_step_deg=TENTH_MILLIRADIAN),
)
