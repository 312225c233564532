"""What the station's own GPS receiver has said lately, gathered from its NMEA sentences."""

import math
from datetime import datetime
from typing import Any, Final

from groundstation.wire.values import Message

FRESH_S: Final = 5.0
_MAX_KINDS: Final = 32
_KEPT: Final = ("GGA", "RMC", "VTG", "GSA", "GSV")
# What GS_TELEMETRY can carry. A reading outside these is a fault, and counts as missing.
_LIMITS: Final = {
    "height_m": (-10_000, 100_000),
    "velocity_north_mps": (-327, 327),
    "velocity_east_mps": (-327, 327),
    "satellites_tracked": (0, 255),
    "satellites_visible": (0, 255),
    "dop": (0, 6553),
}


class BaseFix:
    def __init__(self) -> None:
        self.heard_at: float | None = None
        self._latest: dict[str, tuple[Message, float]] = {}

    def update(self, sentence: Message, now: float) -> None:
        self.heard_at = now
        kind = sentence["type"]
        # Each constellation counts its own satellites in view.
        key = kind + sentence["talker"] if kind == "GSV" else kind
        if kind in _KEPT and (key in self._latest or kind != "GSV" or len(self._latest) < _MAX_KINDS):
            self._latest[key] = sentence, now

    def position_sentence(self, now: float) -> str:
        """The type that `readings` takes the position from."""
        return "GGA" if "GGA" in self._latest and now - self._latest["GGA"][1] <= FRESH_S else "RMC"

    def readings(self, now: float) -> Message:
        """Only what is fresh and known; the rest is left out."""
        if not self._latest:
            return {}
        fresh = {key: sentence for key, (sentence, at) in self._latest.items() if now - at <= FRESH_S}
        gga, rmc, gsa = (fresh.get(kind, {}) for kind in ("GGA", "RMC", "GSA"))
        in_view = [each["satellites_visible"] for each in fresh.values() if each["type"] == "GSV"]
        readings = {
            "satellites_tracked": gga.get("satellites_tracked"),
            "satellites_visible": sum(filter(None, in_view)) if in_view else None,
            "gps_fix": _quality(gga, rmc, gsa),
        }
        placed = gga or rmc
        if readings["gps_fix"] not in (None, "none") and placed["latitude_deg"] is not None:
            readings |= {
                "latitude_deg": placed["latitude_deg"],
                "longitude_deg": placed["longitude_deg"],
                "height_m": gga.get("height_m"),
                "dop": gsa.get("dop") or gga.get("hdop"),
                "time_utc": _time(rmc),
                **_velocity(rmc if rmc.get("valid") else fresh.get("VTG", {})),
            }
        return {name: value for name, value in readings.items() if _is_usable(name, value)}


def _is_usable(name: str, value: Any) -> bool:
    if value is None:
        return False
    return name not in _LIMITS or _LIMITS[name][0] <= value <= _LIMITS[name][1]


def _quality(gga: Message, rmc: Message, gsa: Message) -> str | None:
    if not gga:
        # RMC alone gives no height.
        return ("2d" if rmc["valid"] else "none") if rmc else None
    is_flat = gsa.get("gps_fix") == "2d" or gga["height_m"] is None
    return "2d" if is_flat and gga["gps_fix"] not in ("none", "position_hold") else str(gga["gps_fix"])


def _time(rmc: Message) -> datetime | None:
    if not (rmc.get("date_utc") and rmc["time_utc"]):
        return None
    return datetime.fromisoformat(f"{rmc['date_utc']}T{rmc['time_utc']}Z")


def _velocity(motion: Message) -> Message:
    speed, course = motion.get("ground_speed_mps"), motion.get("course_deg")
    if speed is None or (course is None and speed != 0):
        return {}
    angle = math.radians(course or 0)
    return {
        "velocity_north_mps": round(speed * math.cos(angle), 3),
        "velocity_east_mps": round(speed * math.sin(angle), 3),
    }
