"""The data of Kestrel packets 248 (navigation) and 249 (standard telemetry), from offset 6."""

from typing import Final

from groundstation.wire.fields import Bits
from groundstation.wire.layout import Layout
from groundstation.wire.units import DEGREES_PER_RADIAN
from groundstation.wire.values import Choice, Flag, Number

NAVIGATION_TYPE: Final = 248
TELEMETRY_TYPE: Final = 249

_MODES: Final = (
    *("manual", "altitude", "navigate", "home", "rally", "loiter", "takeoff", "land", "circle_land"),
    *("circle_land_now", "pitch_roll_stick", "takeoff_to_waypoint", "stick_landing", "generic_landing"),
    *("stick_takeoff", "stick_takeoff_to_waypoint", "follow", "lost_link_landing", "safe"),
)
_STATUS_FLAGS: Final = (
    *("servos_ready", "pressure_sensors_ready", "home_set", "has_gps_fix", "servo_calibration", "rc_mode"),
    *("logger_holds_data", "gps_detected", "unsaved_settings", "link_lost", "low_battery", "rc_not_assigned"),
    *("temperature_compensation", "waypoints_loaded", "flying", "magnetometer_calibration"),
)
_SYSTEM_FLAGS: Final = (
    *("msl_altitude_calibrated", "home_altitude_set", "altitude_override", "airspeed_override"),
    *("flare_enabled", "side_camera_selected", "holding_servo_position", "holding_servo_angle"),
    *("servo_calibration_unsaved", "agl_valid"),
)
UTC_FIELDS: Final = ("utc_year", "utc_month", "utc_day", "utc_hour", "utc_minute", "utc_second")


def _altitude(name: str) -> Number:
    return Number(name, "u16", 1 / 6, offset=-1000)


def _speed(name: str) -> Number:
    return Number(name, "u16", 1 / 20, offset=-10)


def _angle(name: str, storage: str, per_radian: int = 1000) -> Number:
    return Number(name, storage, DEGREES_PER_RADIAN / per_radian)


def _place(prefix: str) -> tuple[Number, Number]:
    return Number(f"{prefix}_latitude_deg", "f32"), Number(f"{prefix}_longitude_deg", "f32")


NAVIGATION: Final = Layout(
    _speed("ground_speed_mps"),
    _altitude("gps_altitude_m"),
    _angle("course_deg", "u16"),
    Number("takeoff_countdown", "u8"),
    Number("gyro_temperature_c", "u8", 1 / 2.8, offset=-10),
    Number("latitude_deg", "f32"),
    Bits("u16", Number("gimbal_mode", "u2"), 1, *map(Flag, _SYSTEM_FLAGS), lsb_first=True),
    Number("longitude_deg", "f32"),
    *_place("home"),
    Number("waypoint_index", "u8"),
    Number("navigation_state", "u8"),
    *_place("target"),
    Number("eta_s", "f32"),
    Number("target_distance_m", "f32"),
    _angle("target_bearing_deg", "u16"),
    Number("feedback_loops", "u16"),
    _angle("wind_from_deg", "u16"),
    Number("wind_speed_mps", "u8", 1 / 6),
    Number("io_pins", "u16"),
    *(Number(name, "u8") for name in UTC_FIELDS),
    Number("uptime_s", "f32"),
    _altitude("home_altitude_m"),
    type_name="KESTREL_NAVIGATION",
    byte_order="little",
)

TELEMETRY: Final = Layout(
    _altitude("altitude_m"),
    _speed("indicated_airspeed_mps"),
    _angle("roll_deg", "i16"),
    _angle("pitch_deg", "i16"),
    _angle("yaw_deg", "u16"),
    _angle("turn_rate_dps", "i16"),
    Number("signal_strength_db", "u8"),
    Number("rc_packets_per_s", "u8", 1 / 2),
    Number("main_current_a", "u8", 1 / 3),
    Number("main_voltage_v", "u8", 1 / 5),
    Bits("u16", *map(Flag, _STATUS_FLAGS), lsb_first=True),
    Number("satellites_tracked", "u8"),
    Choice("altitude_tracker", "u8", {0: "off", 3: "climb", 4: "hold", 5: "descend"}),
    _altitude("commanded_altitude_m"),
    Number("commanded_speed_mps", "u8", 1 / 2, offset=-10),
    _angle("commanded_roll_deg", "i16"),
    _angle("commanded_pitch_deg", "i16"),
    _angle("commanded_heading_deg", "u16"),
    _angle("commanded_turn_rate_dps", "i16"),
    _angle("aileron_deg", "i8", 70),
    _angle("elevator_deg", "i8", 70),
    Number("throttle_percent", "u8"),
    _angle("rudder_deg", "i8", 70),
    Choice("mode", "u8", _MODES),
    Number("failsafe_flags", "u16"),
    _angle("compass_deg", "u16"),
    Number("flight_time_s", "f32"),
    Number("uptime_s", "f32"),
    Number("system_flags", "u16"),
    _angle("gimbal_azimuth_deg", "u16"),
    _angle("gimbal_elevation_deg", "u16"),
    _angle("roll_rate_dps", "i8", 80),
    _angle("pitch_rate_dps", "i8", 80),
    _angle("yaw_rate_dps", "i8", 80),
    _altitude("msl_altitude_m"),
    *_place("gimbal_target"),
    type_name="KESTREL_TELEMETRY",
    byte_order="little",
)

LAYOUTS: Final = {NAVIGATION_TYPE: NAVIGATION, TELEMETRY_TYPE: TELEMETRY}
