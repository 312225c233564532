"""A vehicle's state as MAVLink messages. What is not known goes as the protocol's own "unknown"."""

from math import cos, isfinite, nan, radians, sin
from typing import Final

from groundstation.core.outputs.mavlink.protocol import Message, mav
from groundstation.core.outputs.view import View
from groundstation.geo.sphere import Place, place_of, wrap_deg

_UNKNOWN_U16: Final = 0xFFFF
_I16, _U16, _I32 = (-32_767, 32_767), (0, 0xFFFE), (-(2**31) + 1, 2**31 - 1)
_FIX_TYPES: Final = {"2d": 2, "3d": 3, "dgps": 4, "rtk_float": 5, "rtk_fixed": 6}
_VEHICLE_TYPES: Final = {
    **dict.fromkeys(("piccolo", "kestrel", "sea"), mav.MAV_TYPE_FIXED_WING),
    "mikrokopter": mav.MAV_TYPE_QUADROTOR,
}


def heartbeat(view: View, mode_number: int) -> Message:
    is_up, vehicle = view.readings.airborne, view.vehicle
    is_helicopter = "helicopter" in (vehicle.firmware.controller or "")
    state = (
        mav.MAV_STATE_CRITICAL if view.alarms else mav.MAV_STATE_ACTIVE if is_up else mav.MAV_STATE_STANDBY
    )
    return mav.MAVLink_heartbeat_message(
        mav.MAV_TYPE_HELICOPTER
        if is_helicopter
        else _VEHICLE_TYPES.get(vehicle.format, mav.MAV_TYPE_GENERIC),
        mav.MAV_AUTOPILOT_GENERIC,
        mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mav.MAV_MODE_FLAG_SAFETY_ARMED * is_up,
        mode_number,
        state,
        3,
    )


def attitude(view: View, time_ms: int) -> list[Message]:
    if view.get("roll_deg") is None or view.get("pitch_deg") is None:
        return []
    heading_deg, telemetry = _heading_deg(view), view.readings.telemetry
    angles = (
        view.get("roll_deg"),
        view.get("pitch_deg"),
        None if heading_deg is None else wrap_deg(heading_deg),
    )
    rates = (telemetry.get(f"{axis}_rate_dps") for axis in ("roll", "pitch", "yaw"))
    return [mav.MAVLink_attitude_message(time_ms, *(radians(_float(each)) for each in (*angles, *rates)))]


def position(view: View, time_ms: int) -> list[Message]:
    """Its heights have no "unknown". They go as 0, and `gps` then reports a fix in two dimensions."""
    if (place := view.readings.place) is None:
        return []
    msl_m, heading_deg, climb_mps = (
        view.readings.height.height_msl_m,
        _heading_deg(view),
        view.get("climb_rate_mps"),
    )
    speed_mps, course_deg = view.get("ground_speed_mps"), view.get("course_deg")
    along_mps, course = (0, 0.0) if course_deg is None else (speed_mps or 0, radians(course_deg))
    velocity = along_mps * cos(course), along_mps * sin(course), -(climb_mps or 0)
    airspeed_mps = view.get("indicated_airspeed_mps")
    return [
        mav.MAVLink_global_position_int_message(
            time_ms,
            *degrees_e7(place),
            _whole(msl_m, 1000, _I32),
            _whole(_above_home_m(view), 1000, _I32),
            *(_whole(each, 100, _I16) for each in velocity),
            _centidegrees(heading_deg),
        ),
        mav.MAVLink_vfr_hud_message(
            _float(view.get("true_airspeed_mps") if airspeed_mps is None else airspeed_mps),
            _float(speed_mps),
            _whole(heading_deg, 1, _I16) % 360,
            0,
            _float(msl_m),
            _float(climb_mps),
        ),
    ]


def gps(view: View, time_ms: int) -> Message:
    place, msl_m = view.readings.place, view.readings.height.height_msl_m
    fix_type = _FIX_TYPES.get(view.get("gps_fix"), 3) if msl_m is not None else 2
    return mav.MAVLink_gps_raw_int_message(
        1000 * time_ms,
        fix_type if place else mav.GPS_FIX_TYPE_NO_FIX,
        *degrees_e7(place or Place(0, 0)),
        _whole(msl_m, 1000, _I32),
        _whole(view.get("dop"), 100, _U16, _UNKNOWN_U16),
        _UNKNOWN_U16,
        _whole(view.get("ground_speed_mps"), 100, _U16, _UNKNOWN_U16),
        _centidegrees(view.get("course_deg")),
        _whole(view.get("satellites_tracked"), 1, (0, 254), 255),
        _whole(view.ellipsoid_height_m, 1000, _I32),
    )


def status(view: View) -> list[Message]:
    """No sensor is listed, since to list one is to say whether it is healthy."""
    volts, centiamps = view.get("main_voltage_v"), _whole(view.get("main_current_a"), 100, _I16, -1)
    # A battery of over 65 V is split between two of the cells.
    millivolts = _whole(volts, 1000, (0, 2 * _U16[1]), _UNKNOWN_U16)
    cells = [millivolts] if volts is None or millivolts <= _U16[1] else [_U16[1], millivolts - _U16[1]]
    landed = mav.MAV_LANDED_STATE_UNDEFINED if view.get("flying") is None else mav.MAV_LANDED_STATE_ON_GROUND
    return [
        mav.MAVLink_sys_status_message(0, 0, 0, 0, min(millivolts, _UNKNOWN_U16), centiamps, -1, *[0] * 6),
        mav.MAVLink_battery_status_message(
            0, 0, 0, _I16[1], (cells + [_UNKNOWN_U16] * 9)[:10], centiamps, -1, -1, -1
        ),
        mav.MAVLink_extended_sys_state_message(
            0, mav.MAV_LANDED_STATE_IN_AIR if view.readings.airborne else landed
        ),
    ]


def home(view: View) -> list[Message]:
    if (found := _home(view)) is None:
        return []
    place, millimetres = degrees_e7(found[0]), _whole(found[1], 1000, _I32)
    return [mav.MAVLink_home_position_message(*place, millimetres, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)]


def degrees_e7(place: Place) -> tuple[int, int]:
    return _whole(place.latitude_deg, 10**7, _I32), _whole(place.longitude_deg, 10**7, _I32)


def _home(view: View) -> tuple[Place, float] | None:
    """Where it last stood on the ground, or else where the station stands."""
    station, heights = view.station, view.station.heights
    if (field_m := heights.field_m(view.vehicle)) is not None:
        return heights.fields[view.vehicle.id].place, field_m
    location = station.base.location(view.now)
    if (
        location
        and (place := place_of(location._asdict()))
        and (msl_m := heights.station_m(view.now)) is not None
    ):
        return place, msl_m
    return None


def _above_home_m(view: View) -> float | None:
    height = view.readings.height
    if view.get("height_datum") == "home":
        return _float(view.get("height_m"))
    if height.height_msl_m is not None and (found := _home(view)):
        return height.height_msl_m - found[1]
    return height.height_agl_m


def _heading_deg(view: View) -> float | None:
    yaw_deg: float | None = view.get("yaw_deg")
    return view.get("course_deg") if yaw_deg is None else yaw_deg


def _centidegrees(angle_deg: float | None) -> int:
    return _UNKNOWN_U16 if angle_deg is None else _whole(angle_deg, 100, _I32) % 36_000


def _whole(value: float | None, scale: int, limits: tuple[int, int], unknown: int = 0) -> int:
    """pymavlink raises for a value that does not fit its field."""
    if value is None or not isfinite(value):
        return unknown
    return round(max(limits[0], min(value * scale, limits[1])))


def _float(value: float | None) -> float:
    return value if value is not None and abs(value) < 1e38 else nan
