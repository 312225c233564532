"""SYSTEM_STATUS, and the bytes that firmware in between added to the ICD's two status packets."""

from functools import cache

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations.common import (
    ACTIONS,
    BAD_RAILS,
    CONTROLLER,
    FAULTS,
    KILLERS,
    LATER_ASSIST_MODES,
    LOOP_CONTROLS,
    LOOP_LIMITS,
    LOOP_STATES,
    LOOPS,
    NAVIGATION_HEALTH,
    POWER,
    SENSOR_BIASES,
    BitSet,
    flags,
    numbers,
    position,
)
from groundstation.wire.fields import Array, Bits, Field, Pad
from groundstation.wire.layout import Layout
from groundstation.wire.values import Choice, Flag, Message, Number, Scalar, Value

BOARD_FAULTS = f"{BAD_RAILS} radio_rail_bad board_temperature_bad temperatures_disagree"
IMU_FAULTS = "imu_1_bad imu_2_bad imu_3_bad"
AIR_DATA_FAULTS = [
    name
    for unit in (1, 2, 3)
    for name in (f"dynamic_pressure_{unit}_bad", f"static_pressure_{unit}_bad", f"air_data_{unit}_reversed")
]
CPU_LOAD = Bits("u8", 1, Number("cpu_load_percent", "u7"))
PILOT_GOOD = Number("pilot_good_percent", "u8", 100 / 255, doc="The share of good pilot data.")
PILOT_RATE = Number("pilot_rate_hz", "u8", 0.2)

_SOURCES = Bits(
    "u8",
    *flags("external_imu external_gps external_air_data magnetometer_installed agl_installed agl_in_range"),
    Choice("altitude_source", "u2", ("barometer", "gps"), doc="What the aircraft flies by."),
)
_ASSIST_MODE = Choice("assist_mode", "u4", LATER_ASSIST_MODES)
_USER_ACTIONS = BitSet("user_actions", 1, 8, doc="Those that are on.")
_USER_ACTIONS_DEFINED = BitSet("user_actions_defined", 1, 8)
_TEST_LEFT = Bits("u8", 3, Number("surface_test_left_s", "u5", 2, doc="0 is no test."))
_CONTROLLER_AND_TIMES: list[Field | Scalar] = [
    CONTROLLER,
    Number("controller_version", "u8"),
    Number("elapsed_time_s", "u16", 10, doc="Since prelaunch."),
    Number("flight_timeout_s", "u16", 10),
]


def _locks(third: Flag) -> Bits:
    return Bits(
        "u8", Number("surface_test_index", "u5"), third, *flags("auto_flare_disabled configuration_locked")
    )


def _equipment(sixth: Flag | int) -> Bits:
    return Bits(
        "u8",
        *flags("has_brakes has_launch_action_1 has_launch_action_2 has_drop has_lights"),
        sixth,
        *flags("has_parachute has_aerodynamic_termination"),
    )


def _track_point(prefix: str) -> list[Field | Scalar]:
    return [
        *position(prefix),
        Bits("u8", Flag(f"{prefix}above_ground")),
        Number(f"{prefix}altitude_m", "u24", 0.01, offset=-1000),
    ]


class _LoopLimits(Layout):
    """A minimum and a maximum for each loop in turn, shown as two lists."""

    _DOC = "As sent: the controller's own units, radians."

    def __init__(self, loops: int) -> None:
        super().__init__(Array(Number("pairs", "f16"), 2 * loops))
        self.values = {
            name: Array(Number(name, "f16", doc=self._DOC), len(LOOPS), variable=True)
            for name in ("loop_minimums", "loop_maximums")
        }
        self._loops = loops

    def decode(self, data: bytes) -> Message | None:
        fields = super().decode(data)
        return fields and {"loop_minimums": fields["pairs"][::2], "loop_maximums": fields["pairs"][1::2]}

    def pack(self, message: Message, report: bool) -> bytes:
        lists = [message.get(name, [0] * self._loops) for name in self.values]
        return super().pack(
            {"pairs": [limit for pair in zip(*lists, strict=False) for limit in pair]}, report
        )


_loop_limits = cache(_LoopLimits)

_BOTH_FORMS: list[Field | Scalar] = [
    *POWER,
    Bits("u24", *flags(f"{BOARD_FAULTS} no_internal_gps {IMU_FAULTS} {' '.join(AIR_DATA_FAULTS)}")),
    Bits("u8", Flag("airspeed_estimated", doc="The controller's estimate replaces the sensor.")),
    Number("board_temperature_c", "i8"),
    *(CPU_LOAD, PILOT_GOOD, PILOT_RATE, _SOURCES),
    Bits(
        "u16",
        *flags(NAVIGATION_HEALTH),
        Number("navigation_mode", "u4", doc="From 0: starting, buffering, AHRS, bounded, normal, aligning."),
    ),
    Number("novatel_solution_type", "u8"),
    Number("rssi_dbm", "i8"),
    Number("vswr", "u8", 0.02, null=0),
    Bits(
        "u16",
        Flag("autopilot_on", doc="False under manual control."),
        2,
        Number("loop_count", "u4"),
        Number("mode_number", "u5"),
        _ASSIST_MODE,
    ),
    Bits("u16", Choice("tracker_loop", "u2", LOOP_STATES), 3, Number("orbit_radius_m", "u11", 10)),
    *numbers("waypoint_to waypoint_from", "u16"),
    Number("eta_s", "u16", doc="To the waypoint, or left of a timed orbit."),
    LOOP_CONTROLS,
    Bits("u16", *flags(LOOP_LIMITS)),
    Bits("u16", *flags(f"boundary_violated {ACTIONS}"), 6, Flag("brakes_on")),
    _USER_ACTIONS,
    Bits("u8", *flags(f"{FAULTS} {KILLERS} flight_timer_elapsed")),
    _locks(Flag("has_1000_waypoints")),
    _TEST_LEFT,
]
_LONG_FORM: list[Field | Scalar] = [
    Bits("u16", 1, Number("uplink_ratio_percent", "u7", null=127)),
    Number("geoid_height_m", "i16", 0.01, doc="Height above the ellipsoid less height above sea level."),
    *SENSOR_BIASES,
    *numbers("horizontal_sigma_m vertical_sigma_m", "f16"),
    *_track_point("track_start_"),
    *_track_point("track_end_"),
    *_CONTROLLER_AND_TIMES,
    _equipment(Flag("has_launch_actions_3_4")),
    _USER_ACTIONS_DEFINED,
]
_SHORT = Layout(*_BOTH_FORMS, type_name="SYSTEM_STATUS")
_TARGET = Number("loop_targets", "f32", doc="As sent: the controller's own units, radians.")


@cache
def _long(loops: int) -> Layout:
    return Layout(*_BOTH_FORMS, *_LONG_FORM, Array(_TARGET, loops), type_name="SYSTEM_STATUS")


class _SystemStatus(PacketType):
    def __init__(self) -> None:
        everything = Layout(*_BOTH_FORMS, *_LONG_FORM)
        everything.values["loop_targets"] = Array(_TARGET, len(LOOPS), variable=True)
        everything.values |= _loop_limits(0).values
        self._long_only = everything.values.keys() - _SHORT.values.keys()
        everything.values["orbiting"] = Flag("orbiting", doc="From orbit_radius_m; ignored when encoding.")
        doc = (
            "Health, modes and failures. The fields from uplink_ratio_percent on come only in the long form."
        )
        super().__init__(58, "SYSTEM_STATUS", doc, everything, report_only=True)

    def decode(self, payload: bytes, uplink: bool) -> Message | None:
        if (message := _SHORT.decode(payload)) is None:
            return None
        size, loops = _SHORT.size, min(message["loop_count"], len(LOOPS))
        long = _long(loops)
        if (limits := _loop_limits(loops).decode(payload[long.size :])) and (whole := long.decode(payload)):
            message, size = whole | limits, long.size + _loop_limits(loops).size
        message["loop_count"] = loops
        message["orbiting"] = message["orbit_radius_m"] > 0
        if (message["vswr"] or 0) < 1:
            message["vswr"] = None
        return message | {"extra_hex": payload[size:].hex()} if payload[size:] else message

    def pack(self, form: Layout, message: Message, report: bool) -> bytes:
        if self._long_only.isdisjoint(message):
            return _SHORT.pack(message, report)
        loops = len(form.values["loop_targets"].raw_from(message, report))
        message = message | {"loop_count": loops}
        return _long(loops).pack(message, report) + _loop_limits(loops).pack(message, report)


SYSTEM_STATUS = _SystemStatus()

# What follows is added to types 71 and 72. Which release added what is not known, so each group is read
# only if the packet holds all of it.
_IN_EVERY_FORM = Layout(
    Pad(6),
    Bits("u8", 5, *flags("radio_rail_bad temperatures_disagree")),
    Pad(1),
    _SOURCES,
    Pad(4),
    Number("geoid_height_m", "i8"),
    Pad(10),
    Bits("u8", 7, Flag("flight_timer_elapsed")),
    Number("orbit_radius_m", "u8", 10),
)
_LOCKS = _locks(Flag("wide_orbit"))
_LONG_FORM_LOCKS = Layout(Pad(39), _LOCKS)
_PILOT_GROUP = Layout(PILOT_GOOD, PILOT_RATE)
_WAYPOINT_GROUP = Layout(Pad(1), Number("waypoint_from", "u8"), Pad(1), Number("waypoint_to", "u8"))
_SHORT_GROUPS = (
    Layout(_LOCKS, CPU_LOAD, Bits("u8", 4, _ASSIST_MODE)),
    _PILOT_GROUP,
    Layout(_USER_ACTIONS, _TEST_LEFT),
    _WAYPOINT_GROUP,
)
_LONG_GROUPS = (
    Layout(*_CONTROLLER_AND_TIMES),
    Layout(CPU_LOAD, Bits("u8", 4, _ASSIST_MODE)),
    _PILOT_GROUP,
    Layout(_USER_ACTIONS, _equipment(1), _USER_ACTIONS_DEFINED, _TEST_LEFT),
    _WAYPOINT_GROUP,
)
ADDED_VALUES: dict[str, Value] = {
    name: value
    for group in (_IN_EVERY_FORM, _SHORT_GROUPS[0], _loop_limits(0), *_LONG_GROUPS)
    for name, value in group.values.items()
    if name != "wide_orbit"
}


def read_additions(payload: bytes, start: int, loops: int | None) -> tuple[Message, int]:
    """The later fields of a type 71 or 72, and where they end. `loops` is None for the short form."""
    fields = _IN_EVERY_FORM.decode(payload) or {}
    for group in _SHORT_GROUPS if loops is None else (_loop_limits(loops), *_LONG_GROUPS):
        if (more := group.decode(payload[start:])) is None:
            break
        fields |= more
        start += group.size
    if loops is not None and "cpu_load_percent" in fields:
        fields |= _LONG_FORM_LOCKS.decode(payload) or {}
    if fields.pop("wide_orbit", False):
        fields["orbit_radius_m"] *= 5
    return fields, start
