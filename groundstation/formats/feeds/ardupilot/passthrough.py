"""What ArduPilot's passthrough values mean together, whether they came by S.Port or by CRSF."""

import math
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
from groundstation.formats.feeds.summary import (
    FRESH_S,
    NO_POSITION,
    SLOW_SOURCE_S,
    Precedence,
    Recent,
    blank,
    height,
    pick,
)
from groundstation.wire.values import Message

# Ranks for `Precedence`. CRSF's own frames come between the passthrough values that are finer or coarser.
BETTER: Final = 0
NATIVE: Final = 1
WORSE: Final = 2

# Passthrough's voltage wraps, and its current and satellite count saturate. CRSF's fix is inferred, its
# mode is spelt otherwise, and its ground speed is 23% low from older firmware.
_UNLIKE: Final = (
    *("main_voltage_v", "main_current_a", "satellites_tracked"),
    *("gps_fix", "mode", "ground_speed_mps"),
)
_VOLTAGE_WRAP_V: Final = 51.2
_FIXES: Final = ("none", "none", "2d", "3d")
_BETTER_FIXES: Final = ("3d", "dgps", "rtk_float", "rtk_fixed")


class PassthroughOptions(Options, frozen=True):
    unflagged_speed: Literal["unknown", "ground", "air"] = "unknown"
    lowest_voltage_v: Annotated[float, msgspec.Meta(ge=0, le=51.2)] = 0


class Passthrough:
    def __init__(self, options: PassthroughOptions, counts: Counter[str]) -> None:
        self.precedence = Precedence(_UNLIKE)
        self.has_fix = True
        self._options = options
        self._text = TextAssembler(counts)
        self._recent = Recent()
        self._airspeed_flagged_at = self._status_at = -math.inf
        self._mode_text = self._mode_text_at_status = ""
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
            "FRSKY_WAYPOINT": self._waypoint,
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

    def take_mode_text(self, text: str, now: float) -> Summary:
        """CRSF's own word for the mode. It stands in for passthrough's as soon as that is out of date."""
        self._mode_text = text.removesuffix("*").lower()  # The star marks a disarmed vehicle.
        if self._mode_text != self._mode_text_at_status and now - self._status_at > FRESH_S:
            self.precedence.release("mode")
        return self.precedence.offer(NATIVE, now, {"mode": self._mode_text or None})

    def _coordinate(self, value: int, now: float) -> Report:
        axis, limit = ("longitude", 180) if value >> 31 else ("latitude", 90)
        magnitude = (value & 0x3FFFFFFF) / COORDINATE_STEPS_PER_DEGREE
        signed = -magnitude if value >> 30 & 1 else magnitude
        degrees = signed if self.has_fix and magnitude <= limit else None
        self._recent.put(f"{axis}_deg", degrees, now)
        return Report({"type": f"FRSKY_{axis.upper()}", f"{axis}_deg": degrees}, self._recent.position(now))

    def _status(self, message: Message, now: float) -> Summary:
        number = message["mode_number"] = message["mode_number"] % 32
        mav_type = self._parameters["mav_type"]
        name = None if mav_type is None else mode_name(mav_type, number)
        message["mode"] = None if mav_type is None else name or f"unknown_{number}"
        self._status_at, self._mode_text_at_status = now, self._mode_text
        # Offering None withdraws the name that was given before, so that the vehicle's own text can speak.
        mode = self.precedence.offer(BETTER, now, {"mode": name})
        if name is None:
            mode = self.precedence.offer(WORSE, now, pick(message, "mode"))
        return pick(message, "flying") | mode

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
        message["home_bearing_deg"] %= 360
        if not self.has_fix:
            # A vehicle that does not know where it is sends all zeros, at whatever height.
            if not (message["home_distance_m"] or message["height_above_home_m"]):
                blank(message, "height_above_home_m")
            blank(message, "home_distance_m", "home_bearing_deg")
        return self.precedence.offer(BETTER, now, height(message["height_above_home_m"], "home"))

    def _velocity(self, message: Message, now: float) -> Summary:
        # A clear flag means ground speed only on a vehicle that is seen to set it for airspeed.
        kind: str = self._options.unflagged_speed
        if message.pop("airspeed_flag"):
            kind = "air"
            self._airspeed_flagged_at = now
        elif now - self._airspeed_flagged_at <= SLOW_SOURCE_S:
            kind = "ground"
        message["speed_kind"] = kind
        message["yaw_deg"] %= 360
        summary = self.precedence.offer(BETTER, now, pick(message, "climb_rate_mps", "yaw_deg"))
        if kind == "air":
            summary["true_airspeed_mps"] = message["horizontal_speed_mps"]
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

    def _waypoint(self, message: Message, now: float) -> Summary:
        # A vehicle that is not heading for anything sends all zeros.
        names = "waypoint_index", "target_distance_m", "target_bearing_deg"
        if not any(message[name] for name in names):
            blank(message, *names)
        return {}

    def _air_data(self, message: Message, now: float) -> Summary:
        return pick(message, "indicated_airspeed_mps")


def _blank_absent_battery(message: Message, prefix: str) -> None:
    """A vehicle without a battery monitor sends all zeros."""
    names = f"{prefix}_voltage_v", f"{prefix}_current_a", "charge_used_mah"
    if not any(message[name] for name in names):
        blank(message, *names)
