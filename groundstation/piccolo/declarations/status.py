"""SYSTEM_STATUS_HI_RES and SYSTEM_STATUS_LO_RES: 30 common bytes, then in the long form one target a loop."""

from collections.abc import Callable, Sequence
from functools import cache

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations.common import (
    ASSIST_MODES,
    LOOP_STATES,
    LOOPS,
    MILLIRADIAN,
    coarse_position,
    flags,
    numbers,
    position,
)
from groundstation.wire.fields import Array, Bits, Field, Pad
from groundstation.wire.layout import Layout
from groundstation.wire.units import DEGREES_PER_RADIAN
from groundstation.wire.values import Choice, Flag, Message, Number, Scalar

MODES = (
    "prelaunch",
    "transition",
    "liftoff",
    "climbout",
    "flying",
    "landing",
    "final_approach",
    "short_final",
    "touchdown",
    "rollout",
)
BAD_RAILS = "first_stage_rail_bad digital_rail_bad analog_rail_bad cpu_rail_bad gps_rail_bad"
LOOP_LIMITS = " ".join(f"{loop}_below_min {loop}_above_max" for loop in LOOPS)
KILLERS = "killed_by_pilot killed_by_autopilot killed_by_operator"

_LOOP_COUNT_AT = 20
_SMALLEST_LONG_SIZE = 44

_COMMON: list[Field | Scalar] = [
    Bits("u24", Number("main_current_a", "u12", 0.001), Number("main_voltage_v", "u12", 0.01)),
    Bits("u24", Number("servo_current_a", "u12", 0.001), Number("servo_voltage_v", "u12", 0.01)),
    Bits("u8", *flags(BAD_RAILS)),
    Number("board_temperature_c", "i8"),
    Bits("u8", *flags("external_imu external_gps external_air_data external_magnetometer")),
    Bits(
        "u16",
        *flags("position_good velocity_good baro_good true_airspeed_good agl_good magnetometer_good"),
        *flags("heading_good attitude_good gyro_bias_good accel_bias_good mag_bias_good wind_good"),
        Number("navigation_mode", "u4", doc="The ICD gives two different lists of meanings."),
    ),
    Bits("u8", Number("novatel_solution_status", "u5"), Number("novatel_ins_status", "u3")),
    Number("novatel_solution_type", "u8"),
    Pad(1),
    Number("rssi_dbm", "i8"),
    Number("vswr", "u8", 0.02, null=0),
    Bits("u16", *(Choice(f"{loop}_loop", "u2", LOOP_STATES) for loop in LOOPS)),
    Bits("u16", *flags(LOOP_LIMITS)),
    Bits("u8", 4, Number("loop_count", "u4")),
    Bits(
        "u8",
        Flag("autopilot_on", doc="False under manual control."),
        Choice("assist_mode", "u2", ASSIST_MODES),
        Number("mode_number", "u5"),
    ),
    Bits(
        "u16",
        1,
        *flags("launch_action_1 launch_action_2 drop_deployed lights_on engine_killed"),
        *flags("parachute_deployed parachute_pending aerodynamic_termination"),
        Number("brakes_percent", "u7"),
    ),
    Bits("u8", *flags("flight_termination deadman_on gps_timeout comms_timeout"), *flags(KILLERS)),
    Pad(1),
    Bits("u16", Choice("tracker_loop", "u2", LOOP_STATES), *numbers("waypoint_from waypoint_to", "u7")),
    Bits("u16", Flag("orbiting"), Number("eta_s", "u15", doc="To the waypoint, or left of a timed orbit.")),
]
_SHORT = Layout(*_COMMON, Pad(2))

_FILTER: list[Field | Scalar] = [
    *numbers("roll_rate_bias_dps pitch_rate_bias_dps yaw_rate_bias_dps", "i8", MILLIRADIAN),
    *numbers("accel_x_bias_mps2 accel_y_bias_mps2 accel_z_bias_mps2", "i8", 0.01),
    *numbers("mag_x_bias_mgauss mag_y_bias_mgauss mag_z_bias_mgauss", "i8"),
    Pad(1),
    *numbers("horizontal_sigma_m vertical_sigma_m", "f16"),
]

_MODE = Choice("mode", "u5", MODES, doc="mode_number, as the fixed-wing generation 2 controller names it.")
_NAMED_TARGETS = {
    "target_airspeed_mps": 1,
    "target_altitude_m": 1,
    "target_bank_deg": DEGREES_PER_RADIAN,
    "target_flaps_deg": DEGREES_PER_RADIAN,
    "target_heading_deg": DEGREES_PER_RADIAN,
    "target_vertical_rate_mps": 1,
}


class _Status(PacketType):
    def __init__(self, type_id: int, name: str, track: Sequence[Field | Scalar], target_storage: str) -> None:
        target = Number("loop_targets", target_storage, doc="As sent: the controller's own units, radians.")
        self._long: Callable[[int], Layout] = cache(
            lambda loops: Layout(*_COMMON, *_FILTER, *track, Array(target, loops))
        )
        everything = Layout(*_COMMON, *_FILTER, *track)
        everything.values["loop_targets"] = Array(target, len(LOOPS), variable=True)
        self._long_only = everything.values.keys() - _SHORT.values.keys()
        derived = numbers(" ".join(_NAMED_TARGETS), "f32", doc="From loop_targets; ignored when encoding.")
        everything.values |= {value.name: value for value in (*derived, _MODE)}
        doc = "Health, modes and failures. The fields from roll_rate_bias_dps on come only in the long form."
        super().__init__(type_id, name, doc, everything, report_only=True)

    def decode(self, payload: bytes, uplink: bool) -> Message | None:
        layout = _SHORT
        if len(payload) >= _SMALLEST_LONG_SIZE:
            long = self._long(payload[_LOOP_COUNT_AT] & 0x0F)
            layout = long if len(payload) >= long.size else _SHORT
        fields = layout.decode(payload)
        if fields is None:
            return None
        mode = fields["mode_number"]
        message = {"type": self.name, "mode": _MODE.by_number.get(mode, f"unknown_{mode}"), **fields}
        for (name, scale), target in zip(
            _NAMED_TARGETS.items(), fields.get("loop_targets", ()), strict=False
        ):
            message[name] = None if target is None else round(target * scale, 4)
        if len(payload) > layout.size:
            message["extra_hex"] = payload[layout.size :].hex()
        return message

    def pack(self, form: Layout, message: Message, report: bool) -> bytes:
        if "mode" in message and message["mode"] != f"unknown_{message.get('mode_number')}":
            message = message | {"mode_number": _MODE.to_raw(message["mode"])}
        if self._long_only.isdisjoint(message):
            return _SHORT.pack(message, report)
        loops = len(form.values["loop_targets"].raw_from(message, report))
        return self._long(loops).pack(message | {"loop_count": loops}, report)


TYPES = (
    _Status(
        71,
        "SYSTEM_STATUS_HI_RES",
        [
            *position("track_start_"),
            Pad(1),
            Number("track_start_altitude_m", "u24", 0.01, offset=-1000),
            *position("track_end_"),
            Pad(1),
            Number("track_end_altitude_m", "u24", 0.01, offset=-1000),
        ],
        "f32",
    ),
    _Status(
        72,
        "SYSTEM_STATUS_LO_RES",
        [
            *numbers("track_start_altitude_m track_end_altitude_m", "u16", 0.5, offset=-1000),
            *coarse_position("track_start_"),
            *coarse_position("track_end_"),
        ],
        "f16",
    ),
)
