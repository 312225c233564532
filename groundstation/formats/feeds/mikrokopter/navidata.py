"""MikroKopter's NaviData: the 82-byte structure, and the V2 sets that replace it in later firmware."""

from typing import Final

from groundstation.wire.fields import Bits, Field, Pad
from groundstation.wire.layout import Layout
from groundstation.wire.values import Choice, Flag, Number, Scalar

FIRST_SET: Final = 10

ERROR_TEXTS: Final = (
    *("No error", "FlightCtrl incompatible", "Compass incompatible", "No contact with FlightCtrl"),
    *("No contact with compass", "No contact with GPS", "Bad compass value", "RC signal lost", "SPI error"),
    *("No contact with NaviCtrl", "Nick gyro fault", "Roll gyro fault", "Yaw gyro fault"),
    *("Nick accelerometer fault", "Roll accelerometer fault", "Z accelerometer fault"),
    *("Pressure sensor fault", "I2C bus fault", "Motor controller missing", "Mixer fault", "Carefree fault"),
    *("GPS lost", "Magnetic error", "Motor restart", "Motor controller limiting", "Waypoint out of range"),
    *("No SD card", "Logging aborted", "Flying range exceeded", "Maximum altitude exceeded", "No GPS fix"),
    *("Compass not calibrated", "Motor controller self-test failed", "No external compass"),
    *("Compass sensor fault", "Failsafe position", "Redundancy fault", "Redundancy test"),
    *("GPS update rate too low", "CAN bus fault", "5 V RC supply fault", "Power supply fault"),
    *("Accelerometer not calibrated", "Parachute", "Outside fly zone", "No fly zone"),
)


def _flags(names: str) -> Bits:
    return Bits("u8", *map(Flag, names.split()), lsb_first=True)


def _place(prefix: str = "") -> tuple[Number, Number]:
    return Number(f"{prefix}longitude_deg", "i32", 1e-7), Number(f"{prefix}latitude_deg", "i32", 1e-7)


def _status(name: str) -> Choice:
    return Choice(name, "u8", ("invalid", "new", "processed"))


def _height(name: str) -> Number:
    return Number(name, "i16", 0.05)


def _bytes(*names: str) -> list[Number]:
    return [Number(name, "u8") for name in names]


_NAVI_FLAGS: Final = _flags(
    "free position_hold coming_home range_limit no_serial_link target_reached manual_control gps_good"
)
_TILT: Final = Number("pitch_deg", "i8"), Number("roll_deg", "i8")

NAVIDATA: Final = Layout(
    Number("version", "u8"),
    *_place(),
    Number("gps_altitude_m", "i32", 0.001),
    _status("position_status"),
    *_place("target_"),
    Number("target_altitude_raw", "i32"),
    _status("target_status"),
    Number("reported_target_distance_m", "u16", 0.1),
    Number("target_bearing_deg", "i16"),
    *_place("home_"),
    Number("home_altitude_m", "i32", 0.001),
    _status("home_status"),
    Number("reported_home_distance_m", "u16", 0.1),
    Number("home_bearing_deg", "i16"),
    *_bytes("waypoint_number", "waypoint_count", "satellites_tracked"),
    _height("height_above_home_m"),
    Number("variometer", "i16"),
    Number("flight_time_s", "u16"),
    Number("main_voltage_v", "u8", 0.1),
    Number("ground_speed_mps", "u16", 0.01),
    Number("course_deg", "i16"),
    Number("compass_deg", "i16"),
    *_TILT,
    Number("rc_quality", "u8"),
    _flags(
        "motors_on flying calibrating starting emergency_landing low_battery vario_trim_up vario_trim_down"
    ),
    _NAVI_FLAGS,
    *_bytes("error_code", "operating_radius_m"),
    Number("climb_rate_mps", "i16", 0.01),
    Number("hold_time_s", "u8"),
    _flags("carefree altitude_control rc_failsafe output_1 output_2"),
    _height("commanded_height_m"),
    Number("throttle", "u8"),
    Number("main_current_a", "u16", 0.1),
    Number("charge_used_mah", "u16"),
    type_name="MK_NAVIDATA",
    byte_order="little",
)

# Before this version, the byte at this offset is the RC signal strength and not these flags.
LATER_FLAGS_VERSION: Final = 5
LATER_FLAGS_OFFSET: Final = 74
LATER_FLAGS: Final = ("carefree", "altitude_control", "rc_failsafe", "output_1", "output_2")


def _set(name: str, *fields: Field | Scalar) -> Layout:
    return Layout(
        Number("set", "u8"),
        *_place(),
        _height("height_above_home_m"),
        Number("ground_speed_mps", "u8", 0.1),
        _flags(
            "carefree altitude_control calibrating output_1 output_2 low_battery "
            "vario_trim_up vario_trim_down"
        ),
        *fields,
        type_name=f"MK_NAVIDATA_{name}",
        byte_order="little",
    )


UNKNOWN_SET: Final = _set("COMMON")
SETS: Final = {
    10: _set("TINY", Number("camera_character", "u8"), Pad(1)),
    11: _set(
        "FLAGS",
        _flags(
            "motors_on flying rc_failsafe starting emergency_landing waiting_for_takeoff automatic_start "
            "automatic_landing"
        ),
        _NAVI_FLAGS,
        Pad(1),
        *_bytes("error_code", "speech_code", "vario_character", "gps_mode_character", "motor_limit"),
    ),
    12: _set("TARGET", *_place("target_"), Number("target_altitude_raw", "i16"), Number("rc_quality", "u8")),
    13: _set(
        "HOME",
        *_place("home_"),
        Number("home_altitude_raw", "i16"),
        Number("operating_radius_m", "u16"),
        Number("cell_count", "u8"),
        Number("descent_range_m", "u8", 10),
        Number("manual_range_m", "u8", 10),
        Pad(2),
    ),
    14: _set(
        "DEVIATION",
        Number("flight_time_s", "u16"),
        Number("home_distance_m", "u16", 0.1),
        Number("home_bearing_deg", "u8", 2),
        Number("target_distance_m", "u16", 0.1),
        Number("target_bearing_deg", "u8", 2),
        *_TILT,
        Number("satellites_tracked", "u8"),
    ),
    15: _set(
        "WAYPOINT", *_bytes("waypoint_number", "waypoint_count", "hold_time_s", "event_channel"), Pad(1)
    ),
    16: _set(
        "VOLATILE",
        Number("main_voltage_v", "u16", 0.1),
        Number("main_current_a", "u16", 0.1),
        Number("charge_used_mah", "u16"),
        Number("variometer", "i8"),
        Number("course_deg", "u8", 2),
        Number("compass_deg", "u8", 2),
        Number("throttle", "u8"),
        Number("shutter_count", "u16"),
        _height("commanded_height_m"),
    ),
}
