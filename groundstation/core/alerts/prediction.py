"""Where a vehicle is going: along its plan if it is seen to follow it, or else on round its present turn."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from math import degrees, isfinite, radians, sin
from typing import Final

from groundstation.core.alerts.readings import FRESH_S, MAX_SPEED_MPS, Readings
from groundstation.core.fleet.vehicles import Message
from groundstation.geo.approach import TrackPoint, track_times
from groundstation.geo.sphere import Place, bearing_deg, distance_m, moved, wrap_deg
from groundstation.plans.checks.situation import Waypoints, place_at, route_from
from groundstation.plans.waypoints import orbit_radius_m

# Low-resolution telemetry has speeds in whole metres a second, so less than these may be rounding.
SLOWEST_CLIMB_MPS: Final = 1.05
SLOWEST_TURN_DPS: Final = 1.5
TURN_MEASURED_OVER_S: Final = 2.0
ON_COURSE_DEG: Final = 25.0
# Nearer than this to its waypoint, it is turning on to the next leg.
TURNING_S: Final = 4.0
MAX_WAYPOINTS_AHEAD: Final = 12


class Predictor:
    def __init__(self) -> None:
        self._courses: deque[tuple[float, float]] = deque(maxlen=16)

    def predict(self, readings: Readings, plan: Waypoints, now: float, ahead_s: float) -> list[TrackPoint]:
        """From now on. It is empty if too little is known, and its heights are 0 if only they are not."""
        state, place, read_at = readings.vehicle.state, readings.place, readings.place_at
        speed_mps, course_deg = state["ground_speed_mps"], state["course_deg"]
        if place is None or now - readings.vehicle.measured_at("ground_speed_mps") > FRESH_S:
            return []
        if speed_mps is None or not 0 <= speed_mps <= MAX_SPEED_MPS or (course_deg is None and speed_mps > 1):
            return []
        course_deg, times = course_deg or 0.0, track_times(now, now + ahead_s)
        if not isfinite(course_deg):
            return []
        turn_dps, seconds = self._turn_dps(course_deg, read_at), [time - read_at for time in times]
        route = _route_ahead(readings.status, plan)
        if legs := _legs_followed(place, course_deg, speed_mps, route):
            places = list(_along(place, legs, [speed_mps * each for each in seconds]))
        elif turn_dps is not None:
            places = [_round_turn(place, course_deg, speed_mps, turn_dps, each) for each in seconds]
        else:
            return []
        heights = _heights(readings, route, seconds)
        return [TrackPoint(*point) for point in zip(times, places, heights, strict=False)]

    def _turn_dps(self, course_deg: float, read_at: float) -> float | None:
        courses = self._courses
        if not courses or read_at > courses[-1][0]:
            courses.append((read_at, course_deg))
        for time, earlier_deg in reversed(courses):
            if TURN_MEASURED_OVER_S <= read_at - time <= FRESH_S:
                turn_dps = wrap_deg(course_deg - earlier_deg) / (read_at - time)
                return turn_dps if abs(turn_dps) >= SLOWEST_TURN_DPS else 0.0
        return None


def _route_ahead(status: Message, plan: Waypoints) -> list[Message]:
    steered = "on" in (status.get("heading_loop"), status.get("bank_loop"))
    if not status.get("autopilot_on") or steered or status["tracker_loop"] == "off":
        return []
    route = [plan[index] for index in islice(route_from(status["waypoint_to"], plan), MAX_WAYPOINTS_AHEAD)]
    return route + route[:1] if route and route[-1]["next_index"] == route[0]["index"] else route


def _legs_followed(place: Place, course_deg: float, speed_mps: float, route: list[Message]) -> list[Message]:
    """A status can be seconds old, so the aircraft may have passed the waypoint that it names."""
    for number, waypoint in enumerate(route[:2]):
        target, radius_m = place_at(waypoint), orbit_radius_m(waypoint)
        range_m = distance_m(place, target) - radius_m
        is_near = range_m <= TURNING_S * speed_mps
        if radius_m and is_near:
            break
        if is_near or abs(wrap_deg(bearing_deg(place, target) - course_deg)) <= ON_COURSE_DEG:
            return route[number:]
    return []


def _along(start: Place, route: list[Message], distances_m: list[float]) -> Iterator[Place]:
    """It ends early where the route does, or reaches an orbit."""
    wanted_m, flown_m = deque(distances_m), 0.0
    for waypoint in route:
        target, radius_m = place_at(waypoint), orbit_radius_m(waypoint)
        course_deg, length_m = bearing_deg(start, target), distance_m(start, target) - radius_m
        while wanted_m and wanted_m[0] - flown_m <= length_m:
            yield moved(start, course_deg, wanted_m.popleft() - flown_m)
        if radius_m or waypoint.get("landing_point") or not wanted_m:
            return
        start, flown_m = target, flown_m + length_m


def _round_turn(start: Place, course_deg: float, speed_mps: float, turn_dps: float, seconds: float) -> Place:
    half = radians(turn_dps * seconds / 2)
    return moved(start, course_deg + degrees(half), speed_mps * seconds * (sin(half) / half if half else 1))


def _heights(readings: Readings, route: list[Message], seconds: list[float]) -> list[float]:
    """It levels off at its waypoint's altitude, if that is where it is climbing or descending to."""
    height_m, climb_mps = readings.height.height_msl_m, readings.vehicle.state["climb_rate_mps"] or 0
    if height_m is None or not SLOWEST_CLIMB_MPS <= abs(climb_mps) <= MAX_SPEED_MPS:
        return [height_m or 0.0] * len(seconds)
    lasts_s, baro_m = seconds[-1], readings.telemetry.get("baro_altitude_m")
    if readings.status.get("altitude_loop") == "on":
        target_m = readings.status.get("target_altitude_m")
    else:
        target_m = route[0]["altitude_m"] if route and not route[0].get("altitude_above_ground") else None
    if target_m is not None and baro_m is not None and (target_m - baro_m) / climb_mps >= 0:
        lasts_s = (target_m - baro_m) / climb_mps
    return [height_m + climb_mps * min(each, lasts_s) for each in seconds]
