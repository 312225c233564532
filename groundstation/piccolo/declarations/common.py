"""Fields and names that several packets share."""

from typing import Any

from groundstation.wire.fields import Bits, Field
from groundstation.wire.layout import Layout
from groundstation.wire.units import DEGREES_PER_RADIAN
from groundstation.wire.values import Choice, Flag, Number, Scalar

MILLIRADIAN = DEGREES_PER_RADIAN / 1000
TENTH_MILLIRADIAN = DEGREES_PER_RADIAN / 10_000
MILLIARCSECOND = 1 / 3_600_000

WAYPOINT_COUNT = 100
# The first six are those of the fixed-wing generation 2 controller, which leaves two unused.
LOOPS = ("airspeed", "altitude", "bank", "flaps", "heading", "vertical_rate", "seventh", "eighth")
LOOP_STATES = ("off", "on", "auto")
ASSIST_MODES = ("standard", "lateral", "longitudinal", "all")
CONTROLLERS = ("legacy_fixed_wing", "neural_net_helicopter", "fixed_wing_gen2", "pid_helicopter")
RADIO_TYPES = ("mhx_910", "mhx_2400", "mhx_920", "mhx_2420", "mhx_420", "mhx_320", "mhx_1320", "extend_900")

EMPTY = Layout()
# Guards commands that must not happen by accident.
CHECK_WORD = 0x89ABCDEF


def flags(names: str, **options: Any) -> list[Flag]:
    return [Flag(name, **options) for name in names.split()]


def numbers(names: str, storage: str, scale: float = 1, **options: Any) -> list[Number]:
    return [Number(name, storage, scale, **options) for name in names.split()]


def position(prefix: str = "") -> list[Number]:
    return [
        Number(f"{prefix}latitude_deg", "i32", MILLIARCSECOND, limits=(-90, 90)),
        Number(f"{prefix}longitude_deg", "i32", MILLIARCSECOND, limits=(-180, 180)),
    ]


def coarse_position(prefix: str = "") -> list[Number]:
    return [
        Number(f"{prefix}latitude_deg", "u24", 360 / 2**24, offset=-180, limits=(-90, 90)),
        Number(f"{prefix}longitude_deg", "u24", 360 / 2**24, offset=-180, circular=True),
    ]


def waypoint_index(name: str, **options: Any) -> Number:
    return Number(name, "u8", limits=(0, WAYPOINT_COUNT - 1), **options)


def date(prefix: str) -> list[Number]:
    return [Number(f"{prefix}year", "u16"), Number(f"{prefix}month", "u8"), Number(f"{prefix}day", "u8")]


GPS_STATUS = Bits(
    "u16",
    Choice(
        "gps_status",
        "u3",
        {
            0: "none",
            2: "bad_geometry",
            3: "acquiring",
            4: "position_hold",
            5: "propagating",
            6: "2d",
            7: "3d",
        },
    ),
    *flags("gps_dead_reckoned gps_sbas"),
    1,
    *flags("gps_fast_acquisition gps_unfiltered gps_cold_start gps_differential"),
    *flags("gps_position_locked gps_surveying gps_too_few_satellites"),
    Choice("gps_antenna", "u2", ("good", "overcurrent", "undercurrent", "unpowered")),
)

SOFTWARE_AND_BOARD: list[Field | Scalar] = [
    *numbers("major minor sub", "u8"),
    Bits("u8", Number("patch", "u7", doc="Later firmware only."), Flag("released")),
    *date("software_"),
    *numbers("serial_number board_revision", "u32"),
]

RADIO_SETTINGS = Layout(
    Number("channel", "u8", limits=(0, 57), doc="Hopping pattern."),
    Number("power_w", "u8", 0.01),
    Choice("speed", "u8", {0: "default", 1: "narrow", 3: "wide"}),
    Choice("radio_type", "u8", RADIO_TYPES, report_only=True),
    Number("frequency_mhz", "f32", limits=(0, 10_000), doc="Hopping radios ignore it."),
)
