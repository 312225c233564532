"""What ArduPilot's passthrough values mean together, whether they came by S.Port or by CRSF."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Annotated, Final, Literal

import msgspec

from groundstation.formats.feeds.ardupilot.modes import mode_name
from groundstation.formats.feeds.ardupilot.passthrough_ids import (
    COORDINATE_ID,
    COORDINATE_STEPS_PER_DEGREE,
    LAYOUTS,
    PARAMETERS,
    TEXT_ID,
)
from groundstation.formats.feeds.ardupilot.passthrough_text import TextAssembler
from groundstation.formats.feeds.decoder import Options, Report, Summary
from groundstation.formats.feeds.summary import NO_POSITION, Precedence, Recent, blank, height, pick
from groundstation.wire.values import Message

# Ranks for `Precedence`. CRSF's own frames come between the passthrough values that are finer or coarser.
BETTER: Final = 0
NATIVE: Final = 1
WORSE: Final = 2

_VOLTAGE_WRAP_V: Final = 51.2
_FIXES: Final = ("none", "none", "2d", "3d")
_BETTER_FIXES: Final = ("3d", "dgps", "rtk_float", "rtk_fixed")


class PassthroughOptions(Options, frozen=True):
    unflagged_speed: Literal["unknown", "ground", "air"] = "unknown"
    lowest_voltage_v: Annotated[float, msgspec.Meta(ge=0, le=51.2)] = 0


class Passthrough:
    def __init__(self, options: PassthroughOptions, counts: Counter[str]) -> None:
        self.precedence = Precedence()
        self.has_fix = True
        self._options = options
        self._text = TextAssembler(counts)
        self._recent = Recent()
        self._parameters: dict[str, int | None] = dict.fromkeys(PARAMETERS.values())
        self._interpreters: dict[str, Callable[[Message, float], Summary]] = {
            "FRSKY_STATUS": self._status,
            "FRSKY_GPS_STATUS": self._gps_status,
            "FRSKY_BATTERY_1": self._main_battery,
            "FRSKY_BATTERY_2": self._second_battery,
            "FRSKY_HOME": self._home,
            "FRSKY_VELOCITY": self._velocity,
            "FRSKY_ATTITUDE": self._attitude,
            "FRSKY_PARAMETER": self._parameter,
            "FRSKY_RPM": self._rpm,
            "FRSKY_TERRAIN": self._terrain,
            "FRSKY_AIR_DATA": self._air_data,
        }

    def read(self, data_id: int, value: int, now: float) -> Iterator[Report]:
        if data_id == TEXT_ID:
            if report := self._text.add(value, now):
                yield report
        elif data_id == COORDINATE_ID:
            yield self._coordinate(value, now)
        elif data_id in LAYOUTS and (message := LAYOUTS[data_id].decode(value.to_bytes(4, "little"))):
            interpret = self._interpreters.get(message["type"])
            yield Report(message, interpret(message, now) if interpret else {})
        else:
            yield Report({"type": "FRSKY_OTHER", "data_id": data_id, "value": value})

    def _coordinate(self, value: int, now: float) -> Report:
        axis, limit = ("longitude", 180) if value >> 31 else ("latitude", 90)
        magnitude = (value & 0x3FFFFFFF) / COORDINATE_STEPS_PER_DEGREE
        signed = -magnitude if value >> 30 & 1 else magnitude
        degrees = signed if self.has_fix and magnitude <= limit else None
        self._recent.put(f"{axis}_deg", degrees, now)
        return Report({"type": f"FRSKY_{axis.upper()}", f"{axis}_deg": degrees}, self._recent.position(now))

    def _status(self, message: Message, now: float) -> Summary:
        message["mode_number"] %= 32
        message["mode"] = mode_name(self._parameters["mav_type"], message["mode_number"])
        return pick(message, "flying") | self.precedence.offer(
            BETTER if message["mode"] else WORSE, now, pick(message, "mode")
        )

    def _gps_status(self, message: Message, now: float) -> Summary:
        code, better_code = message.pop("fix_code"), message.pop("better_fix_code")
        fix = _BETTER_FIXES[better_code] if _FIXES[code] == "3d" else _FIXES[code]
        message |= {"gps_fix": fix, "gps_detected": code != 0}
        self.has_fix = fix != "none"
        if fix in ("none", "2d"):
            blank(message, "gps_altitude_m")
        if not self.has_fix:
            blank(message, "dop")
        coarse = pick(message, "satellites_tracked") | height(message["gps_altitude_m"], "msl")
        return {
            **self.precedence.offer(BETTER, now, pick(message, "gps_fix", "dop")),
            **self.precedence.offer(WORSE, now, coarse),
            **({} if self.has_fix else NO_POSITION),
        }

    def _main_battery(self, message: Message, now: float) -> Summary:
        if 0 < message["main_voltage_v"] < self._options.lowest_voltage_v:
            message["main_voltage_v"] = round(message["main_voltage_v"] + _VOLTAGE_WRAP_V, 1)
        _blank_absent_battery(message, "main")
        return self.precedence.offer(WORSE, now, pick(message, "main_voltage_v", "main_current_a"))

    def _second_battery(self, message: Message, now: float) -> Summary:
        _blank_absent_battery(message, "second")
        return {}

    def _home(self, message: Message, now: float) -> Summary:
        if not self.has_fix:
            blank(message, "home_distance_m", "home_bearing_deg")
        return self.precedence.offer(BETTER, now, height(message["height_above_home_m"], "home"))

    def _velocity(self, message: Message, now: float) -> Summary:
        # A clear flag means ground speed only on a vehicle that is seen to set it for airspeed.
        kind: str = self._options.unflagged_speed
        if message.pop("airspeed_flag"):
            kind = "air"
            self._recent.put("airspeed_flag", True, now)
        elif self._recent.get(now, "airspeed_flag"):
            kind = "ground"
        message["speed_kind"] = kind
        summary = self.precedence.offer(BETTER, now, pick(message, "climb_rate_mps", "yaw_deg"))
        if kind == "air":
            summary["indicated_airspeed_mps"] = message["horizontal_speed_mps"]
        elif kind == "ground":
            summary |= self.precedence.offer(
                BETTER, now, {"ground_speed_mps": message["horizontal_speed_mps"]}
            )
        return summary

    def _attitude(self, message: Message, now: float) -> Summary:
        # A vehicle without a rangefinder sends zero.
        message["agl_m"] = message["agl_m"] or None
        return self.precedence.offer(BETTER, now, pick(message, "roll_deg", "pitch_deg"))

    def _parameter(self, message: Message, now: float) -> Summary:
        if name := PARAMETERS.get(message["number"]):
            self._parameters[name] = message["value"]
        message |= self._parameters
        return {}

    def _rpm(self, message: Message, now: float) -> Summary:
        # ArduPilot lets the sign of the first sensor overwrite the second.
        if message["sensor_1_rpm"] < 0 and message["sensor_2_rpm"] == -10:
            blank(message, "sensor_2_rpm")
        return {}

    def _terrain(self, message: Message, now: float) -> Summary:
        if message["terrain_unhealthy"]:
            blank(message, "height_above_terrain_m")
        return {}

    def _air_data(self, message: Message, now: float) -> Summary:
        return pick(message, "indicated_airspeed_mps")


def _blank_absent_battery(message: Message, prefix: str) -> None:
    """A vehicle without a battery monitor sends all zeros."""
    names = f"{prefix}_voltage_v", f"{prefix}_current_a", "charge_used_mah"
    if not any(message[name] for name in names):
        blank(message, *names)
