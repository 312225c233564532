"""What a Piccolo message says in the terms that all vehicles share."""

import math
from typing import Any, Final

from groundstation.piccolo.autopilot import STATUS_TYPES as STATUS_TYPES
from groundstation.piccolo.declarations.common import KILLERS, LOOPS
from groundstation.piccolo.declarations.later.status import AIR_DATA_FAULTS, BOARD_FAULTS, IMU_FAULTS
from groundstation.piccolo.declarations.telemetry import LIMITS
from groundstation.piccolo.messages import Message

TELEMETRY_TYPES: Final = ("TELEMETRY_HI_RES", "TELEMETRY_LO_RES")

_COPIED: Final = ("indicated_airspeed_mps", "roll_deg", "pitch_deg", "yaw_deg", "satellites_tracked", "dop")
_NEED_A_FIX: Final = (
    "latitude_deg",
    "longitude_deg",
    "height_m",
    "ground_speed_mps",
    "course_deg",
    "climb_rate_mps",
)
# Any other mode counts as flying, an unknown one too: the answer guards commands meant for the ground.
_GROUND_MODES: Final = ("prelaunch", "rollout", "spindown")

_TELEMETRY_ALERTS: Final = (*LIMITS.split(), "agl_low")
# The flag with which later firmware says that an alarm means nothing in the present mode.
_MASKED_BY: Final = {
    "agl_low": "terrain_alarm_masked",
    **{
        f"{name}_{side}": f"{name}_alarm_masked"
        for name in ("altitude", "airspeed", "rpm")
        for side in ("low", "high")
    },
}
_STATUS_ALERTS: Final = (
    *f"{BOARD_FAULTS} {IMU_FAULTS} {KILLERS}".split(),
    *AIR_DATA_FAULTS,
    *("flight_termination", "aerodynamic_termination", "gps_timeout", "comms_timeout"),
    *("engine_killed", "parachute_deployed", "boundary_violated", "flight_timer_elapsed"),
)


def summarise(message: Message) -> dict[str, Any]:
    if "payload_hex" in message:
        return {}
    if message["type"] in TELEMETRY_TYPES:
        return summarise_telemetry(message)
    if message["type"] in STATUS_TYPES:
        return {
            "main_voltage_v": message["main_voltage_v"],
            "main_current_a": message["main_current_a"],
            "mode": message["mode"],
            "flying": message["mode"] not in _GROUND_MODES,
        }
    return {}


def summarise_telemetry(telemetry: Message) -> dict[str, Any]:
    """It needs only the packet's essentials."""
    summary = _navigation(telemetry) if "gps_status" in telemetry else {}
    for name in _COPIED:
        if name in telemetry:
            summary[name] = telemetry[name]
    return summary


def alerts(message: Message) -> set[str] | None:
    """The limits and failures that are set, or None for a message that reports none either way.

    Telemetry and status report different ones, so compare a set only with the last from the same kind.
    """
    if "payload_hex" in message:
        return None
    if message["type"] in TELEMETRY_TYPES:
        return {
            name
            for name in _TELEMETRY_ALERTS
            if message.get(name) and not message.get(_MASKED_BY.get(name, ""))
        }
    if message["type"] in STATUS_TYPES:
        return {name for name in _STATUS_ALERTS if message.get(name)} | {
            f"{name}_{side}"
            for position, name in zip(LOOPS, message.get("loop_names", LOOPS), strict=True)
            for side in ("below_min", "above_max")
            if message.get(f"{position}_{side}")
        }
    return None


def _navigation(telemetry: Message) -> dict[str, Any]:
    fix = telemetry["gps_status"]
    if fix not in ("2d", "3d", "propagating"):
        return {"gps_fix": "none", **dict.fromkeys(_NEED_A_FIX)}
    north, east = telemetry["velocity_north_mps"], telemetry["velocity_east_mps"]
    return {
        "gps_fix": "dgps" if fix == "3d" and telemetry["gps_differential"] else fix,
        "latitude_deg": telemetry["latitude_deg"],
        "longitude_deg": telemetry["longitude_deg"],
        "height_m": telemetry["height_m"],
        "height_datum": "wgs84",
        "ground_speed_mps": math.hypot(north, east),
        "course_deg": math.degrees(math.atan2(east, north)) % 360 if north or east else None,
        "climb_rate_mps": 0 - telemetry["velocity_down_mps"],
    }
