"""The station's telemetry for the vendor's later programs, which take GS_TELEMETRY's 0 V for failed rails."""

from datetime import UTC, datetime
from typing import Final

from groundstation.wire.values import Message

_GPS_EPOCH: Final = datetime(1980, 1, 6, tzinfo=UTC)
_LEAP_S: Final = 18
_WEEK_S: Final = 604_800
_UPTIME_WRAP_S: Final = 4_294_967
_NO_SOLUTION, _FIXED_POSITION, _SINGLE_POINT, _DIFFERENTIAL = 0, 1, 16, 17
_COPIED: Final = ("latitude_deg", "longitude_deg", "velocity_north_mps", "velocity_east_mps")
# The later packet has fewer bits for these.
_LIMITS: Final = {
    "height_m": (-1000, 100_000),
    "dop": (0, 12.6),
    "satellites_tracked": (0, 31),
    "satellites_visible": (0, 31),
}


def as_new_telemetry(telemetry: Message, uptime_s: float) -> Message:
    """GS_NEW_TELEMETRY with the position and time of a decoded GS_TELEMETRY, and no fault flag set."""
    return {
        "type": "GS_NEW_TELEMETRY",
        "uptime_s": uptime_s % _UPTIME_WRAP_S,
        "gps_solution_type": _solution_type(telemetry),
        **{name: value for name, value in telemetry.items() if name in _COPIED or _is_gps_status(name)},
        **{name: min(max(telemetry[name], low), high) for name, (low, high) in _LIMITS.items()},
        **_gps_time(telemetry),
    }


def _is_gps_status(name: str) -> bool:
    return name.startswith("gps_") and name != "gps_rail_v"


def _solution_type(telemetry: Message) -> int:
    if telemetry["gps_status"] in ("2d", "3d"):
        return _DIFFERENTIAL if telemetry["gps_differential"] else _SINGLE_POINT
    return _FIXED_POSITION if telemetry["gps_status"] == "position_hold" else _NO_SOLUTION


def _gps_time(telemetry: Message) -> Message:
    year, month, day, hour, minute = (telemetry[name] for name in ("year", "month", "day", "hour", "minute"))
    try:
        start_of_minute = datetime(year, month, day, hour, minute, tzinfo=UTC)
    except ValueError:
        return {}  # Without a GPS the date is zeros.
    seconds = telemetry["second"] + telemetry["hundredths"] / 100 + _LEAP_S
    week, time_of_week_s = divmod((start_of_minute - _GPS_EPOCH).total_seconds() + seconds, _WEEK_S)
    return {"gps_week": int(week), "gps_time_of_week_s": time_of_week_s}
