"""The pilot's sticks."""

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations.common import MILLIRADIAN, numbers
from groundstation.wire.fields import Pad
from groundstation.wire.layout import Layout
from groundstation.wire.values import Flag, Number

_MANUAL = Flag("manual", "u8", doc="The pilot is flying.")
_IGNITION = Flag("ignition", "u8")

TYPES = (
    PacketType(
        0,
        "PILOT_COMMAND_ANGLE",
        "Stick positions as surface angles. Later firmware no longer has it.",
        Layout(
            *numbers("aileron_deg elevator_deg", "i16", MILLIRADIAN, limits=(-180, 180)),
            Number("throttle_percent", "i16", 0.1, limits=(-100, 100)),
            *numbers("rudder_deg flap_deg", "i16", MILLIRADIAN, limits=(-180, 180)),
            _MANUAL,
            Pad(1),
            *numbers("brakes_percent parachute_percent", "i16", 0.1, limits=(0, 100)),
            _IGNITION,
        ),
    ),
    PacketType(
        1,
        "PILOT_COMMAND_PULSE",
        "Stick positions as pulse widths.",
        Layout(
            *numbers("aileron_us elevator_us throttle_us rudder_us flap_us", "u16"),
            _MANUAL,
            Pad(1),
            *numbers("brakes_us parachute_us", "u16"),
            _IGNITION,
        ),
    ),
)
