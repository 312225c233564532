"""The 32-bit values of ArduPilot's FrSky passthrough, by data id."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Final

from groundstation.wire.fields import Bits
from groundstation.wire.layout import Layout
from groundstation.wire.values import Bind, Flag, Number, Scalar

COORDINATE_ID: Final = 0x0800
TEXT_ID: Final = 0x5000
COORDINATE_STEPS_PER_DEGREE: Final = 600_000


@dataclass(eq=False, repr=False)
class Scaled(Number):
    """From the low bit up: a power of ten, a mantissa, and perhaps a sign that is set for negative."""

    _: KW_ONLY
    exponent_bits: int
    mantissa_bits: int

    def expression(self, raw: str, bind: Bind) -> str:
        return self._scaled(f"{bind(self._steps)}({raw})")

    def _steps(self, raw: int) -> int:
        rest, exponent = divmod(raw, 1 << self.exponent_bits)
        negative, mantissa = divmod(rest, 1 << self.mantissa_bits)
        steps: int = mantissa * 10**exponent
        return -steps if negative else steps

    def to_raw(self, value: Any) -> int:
        """Rounds and saturates, as ArduPilot does."""
        steps, exponent = abs(value) / self.scale, 0
        raise_at = 1000 if self.mantissa_bits == 10 else 100 if self.mantissa_bits == 7 else 10
        while steps >= raise_at and exponent < (1 << self.exponent_bits) - 1:
            steps, exponent = steps / 10, exponent + 1
        mantissa: int = min(round(steps), (1 << self.mantissa_bits) - 1)
        return (int(value < 0) << self.mantissa_bits | mantissa) << self.exponent_bits | exponent


def _scaled(name: str, exponent: int, mantissa: int, scale: float = 1, *, sign: bool = False) -> Scaled:
    storage = f"u{exponent + mantissa + sign}"
    return Scaled(name, storage, scale, exponent_bits=exponent, mantissa_bits=mantissa)


def _value(type_name: str, *members: Scalar | int) -> Layout:
    """Members run from bit 0 up; a plain number skips so many bits."""
    return Layout(Bits("u32", *members, lsb_first=True), type_name=type_name, byte_order="little")


def _battery(type_name: str, prefix: str) -> Layout:
    return _value(
        type_name,
        Number(f"{prefix}_voltage_v", "u9", 0.1),
        _scaled(f"{prefix}_current_a", 1, 7, 0.1),
        Number("charge_used_mah", "u15"),
    )


LAYOUTS: Final = {
    0x5001: _value(
        "FRSKY_STATUS",
        Number("mode_number", "u5", offset=-1),
        *map(Flag, ("simple", "super_simple", "flying", "armed", "battery_failsafe")),
        Flag("ekf_failsafe"),
        1,
        *map(Flag, ("failsafe", "fence_enabled", "fence_breached")),
        4,
        _scaled("throttle_percent", 0, 6, 1 / 0.63, sign=True),
        Number("imu_temperature_c", "u6", offset=19),
    ),
    0x5002: _value(
        "FRSKY_GPS_STATUS",
        Number("satellites_tracked", "u4"),
        Number("fix_code", "u2"),
        _scaled("dop", 1, 7, 0.1),
        Number("better_fix_code", "u2"),
        6,
        _scaled("gps_altitude_m", 2, 7, 0.1, sign=True),
    ),
    0x5003: _battery("FRSKY_BATTERY_1", "main"),
    0x5004: _value(
        "FRSKY_HOME",
        _scaled("home_distance_m", 2, 10),
        _scaled("height_above_home_m", 2, 10, 0.1, sign=True),
        Number("home_bearing_deg", "u7", 3),
    ),
    0x5005: _value(
        "FRSKY_VELOCITY",
        _scaled("climb_rate_mps", 1, 7, 0.1, sign=True),
        _scaled("horizontal_speed_mps", 1, 7, 0.1),
        Number("yaw_deg", "u11", 0.2),
        Flag("airspeed_flag"),
    ),
    0x5006: _value(
        "FRSKY_ATTITUDE",
        Number("roll_deg", "u11", 0.2, offset=-180),
        Number("pitch_deg", "u10", 0.2, offset=-90),
        _scaled("agl_m", 1, 10, 0.01),
    ),
    0x5007: _value("FRSKY_PARAMETER", Number("value", "u24"), Number("number", "u8")),
    0x5008: _battery("FRSKY_BATTERY_2", "second"),
    0x5009: _value(
        "FRSKY_TRACK",
        Number("waypoint_index", "u10"),
        _scaled("target_distance_m", 2, 10),
        _scaled("cross_track_m", 1, 4, sign=True),
        1,
        Number("target_bearing_from_course_deg", "u3", 45),
    ),
    0x500A: _value("FRSKY_RPM", Number("sensor_1_rpm", "i16", 10), Number("sensor_2_rpm", "i16", 10)),
    0x500B: _value(
        "FRSKY_TERRAIN", _scaled("height_above_terrain_m", 2, 10, 0.1, sign=True), Flag("terrain_unhealthy")
    ),
    0x500C: _value(
        "FRSKY_WIND",
        Number("wind_from_deg", "u7", 3),
        _scaled("wind_speed_mps", 1, 7, 0.1),
        _scaled("apparent_wind_angle_deg", 0, 6, 3, sign=True),
        _scaled("apparent_wind_speed_mps", 1, 7, 0.1),
    ),
    0x500D: _value(
        "FRSKY_WAYPOINT",
        Number("waypoint_index", "u11"),
        _scaled("target_distance_m", 2, 10),
        Number("target_bearing_deg", "u7", 3),
    ),
    0x50F2: _value(
        "FRSKY_AIR_DATA",
        _scaled("indicated_airspeed_mps", 1, 7, 0.1),
        Number("throttle_percent", "u7"),
        _scaled("barometric_altitude_m", 2, 10, 0.1, sign=True),
    ),
}

PARAMETERS: Final = {
    1: "mav_type",
    2: "failsafe_voltage",
    3: "failsafe_capacity_mah",
    4: "battery_1_capacity_mah",
    5: "battery_2_capacity_mah",
    6: "features",
}
