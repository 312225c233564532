"""Fields and names that several packets share."""

from typing import Any

from groundstation.wire.fields import Bits, Block, Field
from groundstation.wire.layout import Layout
from groundstation.wire.units import DEGREES_PER_RADIAN
from groundstation.wire.values import Choice, Flag, Number, Scalar, Schema

MILLIRADIAN = DEGREES_PER_RADIAN / 1000
TENTH_MILLIRADIAN = DEGREES_PER_RADIAN / 10_000
MILLIARCSECOND = 1 / 3_600_000

WAYPOINT_COUNT = 100
# From firmware 2.2.
MAX_WAYPOINTS = 1000
# The first six are those of the fixed-wing generation 2 controller, which leaves two unused.
LOOPS = ("airspeed", "altitude", "bank", "flaps", "heading", "vertical_rate", "seventh", "eighth")
LOOP_STATES = ("off", "on", "auto")
ASSIST_MODES = ("standard", "lateral", "longitudinal", "all")
LATER_ASSIST_MODES = ("standard", "lateral", "lateral_longitudinal", "all", "sensor_navigation")
CONTROLLERS = {
    **dict(enumerate(("legacy_fixed_wing", "neural_net_helicopter", "fixed_wing_gen2", "pid_helicopter"))),
    **{4: "lighter_than_air", 5: "fixed_wing_gen3", 6: "boat", 7: "multirotor", 255: "navigator"},
}
CONTROLLER = Choice("controller", "u8", CONTROLLERS)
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


def waypoint_index(name: str, storage: str = "u8", slots: int = WAYPOINT_COUNT, **options: Any) -> Number:
    return Number(name, storage, limits=(0, slots - 1), **options)


class BitSet(Block):
    """The numbers below `count` whose bits are set, from the top bit of the first byte."""

    def __init__(self, name: str, size: int, count: int, **options: Any) -> None:
        super().__init__(name, size, **options)
        self._count = count
        self._member = Number(name, "u16", limits=(0, count - 1))

    def from_raw(self, data: bytes) -> list[int]:
        return [index for index in range(self._count) if data[index // 8] & 0x80 >> index % 8]

    def to_raw(self, value: Any) -> bytes:
        if not isinstance(value, list | tuple) or len(value) > self._count:
            raise self.refuse(value)
        indices = {int(self._member.to_raw(index)) for index in value}
        return sum(1 << 8 * self.size - 1 - index for index in indices).to_bytes(self.size)

    def schema(self) -> Schema:
        return {"type": "array", "items": self._member.schema(), "maxItems": self._count}

    def describe(self) -> str:
        return f"a list of indices from 0 to {self._count - 1}"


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

SOFTWARE: list[Field | Scalar] = [
    *numbers("major minor sub", "u8"),
    Bits("u8", Number("patch", "u7", doc="Later firmware only."), Flag("released")),
    *date("software_"),
]
SOFTWARE_AND_BOARD = [*SOFTWARE, *numbers("serial_number board_revision", "u32")]

RADIO_SETTINGS = Layout(
    Number("channel", "u8", limits=(0, 57), doc="Hopping pattern."),
    Number("power_w", "u8", 0.01),
    Choice("speed", "u8", {0: "default", 1: "narrow", 3: "wide"}),
    Choice("radio_type", "u8", RADIO_TYPES, report_only=True),
    Number("frequency_mhz", "f32", limits=(0, 10_000), doc="Hopping radios ignore it."),
)

# The parts that every kind of status packet has.
BAD_RAILS = "first_stage_rail_bad digital_rail_bad analog_rail_bad cpu_rail_bad gps_rail_bad"
NAVIGATION_HEALTH = (
    "position_good velocity_good baro_good true_airspeed_good agl_good magnetometer_good "
    "heading_good attitude_good gyro_bias_good accel_bias_good mag_bias_good wind_good"
)
LOOP_LIMITS = " ".join(f"{loop}_below_min {loop}_above_max" for loop in LOOPS)
ACTIONS = (
    "launch_action_1 launch_action_2 drop_deployed lights_on engine_killed "
    "parachute_deployed parachute_pending aerodynamic_termination"
)
FAULTS = "flight_termination deadman_on gps_timeout comms_timeout"
KILLERS = "killed_by_pilot killed_by_autopilot killed_by_operator"
POWER = [
    Bits("u24", Number(f"{supply}_current_a", "u12", 0.001), Number(f"{supply}_voltage_v", "u12", 0.01))
    for supply in ("main", "servo")
]
LOOP_CONTROLS = Bits("u16", *(Choice(f"{loop}_loop", "u2", LOOP_STATES) for loop in LOOPS))
SENSOR_BIASES = [
    *numbers("roll_rate_bias_dps pitch_rate_bias_dps yaw_rate_bias_dps", "i8", MILLIRADIAN),
    *numbers("accel_x_bias_mps2 accel_y_bias_mps2 accel_z_bias_mps2", "i8", 0.01),
]
