"""How long a Piccolo can still fly, and how long the way home would take."""

from math import atan2, cos, hypot, radians, sin, sqrt
from typing import Final

from groundstation.core.alerts.readings import Readings
from groundstation.geo.sphere import Place, bearing_deg, distance_m

AVERAGE_S: Final = 60.0
SETTLE_S: Final = 10.0
# Less than this is a hover or a roll on the ground, and says nothing of the speed home.
SLOWEST_CRUISE_MPS: Final = 8.0
# Against a wind that is too strong the time home is very long, but it stays a number.
LEAST_HEADWAY_MPS: Final = 0.5


class Average:
    """The mean of the readings so far, and then of about the last minute."""

    def __init__(self) -> None:
        self._mean = self._span_s = 0.0
        self._read_at: float | None = None

    @property
    def value(self) -> float | None:
        return self._mean if self._span_s >= SETTLE_S else None

    def add(self, value: float, read_at: float) -> None:
        step_s = 0.0 if self._read_at is None else min(read_at - self._read_at, SETTLE_S / 2)
        self._read_at = read_at
        if step_s > 0:
            self._span_s = min(AVERAGE_S, self._span_s + step_s)
            self._mean += (value - self._mean) * step_s / self._span_s


class Endurance:
    def __init__(self) -> None:
        self.left_s: float | None = None
        self.time_home_s: float | None = None
        self.home_distance_m: float | None = None
        self.has_home = False
        # The level's field, and whether it has ever been above zero.
        self._level_name = ""
        self.level_was_set = False
        self._use_per_h, self._airspeed = Average(), Average()

    def update(self, readings: Readings, home: Place | None) -> None:
        telemetry, place = readings.telemetry, readings.place
        self.home_distance_m = distance_m(place, home) if place and home else None
        self.has_home, self.left_s = home is not None, self._left_s(readings)
        airspeed_mps = telemetry.get("indicated_airspeed_mps", 0) / sqrt(telemetry.get("density_ratio") or 1)
        if airspeed_mps >= SLOWEST_CRUISE_MPS and readings.airborne:
            self._airspeed.add(airspeed_mps, readings.telemetry_at)
        self.time_home_s = None
        if place and home and readings.airborne and (cruise_mps := self._airspeed.value):
            wind = telemetry.get("wind_from_south_mps", 0), telemetry.get("wind_from_west_mps", 0)
            self.time_home_s = distance_m(place, home) / _headway(cruise_mps, bearing_deg(place, home), *wind)

    def _left_s(self, readings: Readings) -> float | None:
        telemetry = readings.telemetry
        if "fuel_kg" in telemetry:
            name, use_per_h = "fuel_kg", telemetry["fuel_flow_g_per_h"] / 1000
        elif "charge_wh" in telemetry:
            name, use_per_h = "charge_wh", telemetry["power_w"]
        else:
            return None
        if name != self._level_name or not readings.airborne:
            self._use_per_h = Average()
        self.level_was_set = telemetry[name] > 0 or (self.level_was_set and name == self._level_name)
        self._level_name = name
        # The full throttle of a take-off and the idle of an approach say nothing of the way home.
        mode = readings.vehicle.state["mode"] or ""
        if mode == "flying" or mode.startswith("unknown"):
            self._use_per_h.add(use_per_h, readings.telemetry_at)
        mean = self._use_per_h.value
        return 3600 * telemetry[name] / mean if mean and mean > 1e-6 and self.level_was_set else None


def _headway(airspeed_mps: float, course_deg: float, wind_north_mps: float, wind_east_mps: float) -> float:
    """The speed over the ground along a course, in air that moves north and east at these speeds."""
    wind_mps = hypot(wind_north_mps, wind_east_mps)
    angle = atan2(wind_east_mps, wind_north_mps) - radians(course_deg)
    spare = airspeed_mps**2 - (wind_mps * sin(angle)) ** 2
    return max(LEAST_HEADWAY_MPS, sqrt(spare) + wind_mps * cos(angle) if spare > 0 else 0.0)
