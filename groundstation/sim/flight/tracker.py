"""Steering along one leg of a plan, and round the orbit at its end."""

import math
from typing import Final

from groundstation.sim.flight.airframe import Airframe, Point, clamp
from groundstation.sim.flight.plan import Waypoint

LOOK_AHEAD_S: Final = 4.0
PRETURN_S: Final = 3.0
HEIGHT_REACHED_M: Final = 3.0
HOLDING_RADIUS_M: Final = 150.0


class Leg:
    """After `update`, `course`, `turn_rate`, `height_m` and `climb_mps` are what the leg asks for."""

    def __init__(self, origin: int, start: Point, index: int, waypoint: Waypoint) -> None:
        self.origin = origin
        self.start = start
        self.index = index
        self.waypoint = waypoint
        self.bearing, self.length_m = start.towards(waypoint.point)
        self.remaining_m = self.length_m
        self.off_track_m = 0.0
        self.orbiting = False
        self.orbited_s = 0.0
        self.finished = False
        self.course = self.bearing
        self.turn_rate = 0.0
        self.height_m = waypoint.point.height_m
        self.climb_mps = 0.0

    def holding(self) -> "Leg":
        """An endless orbit of this leg's waypoint, for a plan that breaks off there."""
        orbit = Waypoint(self.waypoint.point, self.index, orbit_radius_m=HOLDING_RADIUS_M)
        return Leg(self.origin, self.start, self.index, orbit)

    def seconds_left(self, speed_mps: float) -> float:
        """To the waypoint, or in a timed orbit; zero in an endless one."""
        if self.orbiting:
            return max(0.0, self.waypoint.orbit_time_s - self.orbited_s)
        return max(0.0, self.remaining_m) / max(speed_mps, 1.0)

    def update(self, airframe: Airframe, dt: float) -> None:
        waypoint = self.waypoint
        bearing, distance = airframe.position.towards(waypoint.point)
        speed = max(airframe.speed_mps, 10.0)
        look_ahead = speed * LOOK_AHEAD_S
        self.remaining_m = distance * math.cos(bearing - self.bearing)
        self.off_track_m = distance * math.sin(bearing - self.bearing)
        self.height_m, self.climb_mps, self.turn_rate = waypoint.point.height_m, 0.0, 0.0
        if not waypoint.orbit_radius_m:
            self.course = self.bearing + math.atan2(self.off_track_m, look_ahead)
            self.finished = self.remaining_m <= (speed * PRETURN_S if waypoint.preturn else 0.0)
            if (waypoint.slope or waypoint.landing) and self.length_m:
                self._follow_slope(speed)
            return
        side = 1 if waypoint.orbit_right else -1
        outside = distance - waypoint.orbit_radius_m
        self.course = bearing - side * math.atan2(look_ahead, outside)
        self.remaining_m = outside
        self.orbiting |= outside < look_ahead / 2
        if self.orbiting:
            self.turn_rate = side * speed / waypoint.orbit_radius_m
            self.orbited_s += dt
            self.finished = self._orbit_is_over(airframe.position.height_m - waypoint.point.height_m)

    def _follow_slope(self, speed_mps: float) -> None:
        gradient = (self.start.height_m - self.waypoint.point.height_m) / self.length_m
        self.height_m += gradient * clamp(self.remaining_m, 0.0, self.length_m)
        if 0 < self.remaining_m < self.length_m:
            self.climb_mps = -gradient * speed_mps

    def _orbit_is_over(self, above_m: float) -> bool:
        waypoint = self.waypoint
        if waypoint.orbit_time_s and self.orbited_s >= waypoint.orbit_time_s:
            return True
        too_high = waypoint.orbit_above and above_m > HEIGHT_REACHED_M
        too_low = waypoint.orbit_below and above_m < -HEIGHT_REACHED_M
        return (waypoint.orbit_above or waypoint.orbit_below) and not (too_high or too_low)
