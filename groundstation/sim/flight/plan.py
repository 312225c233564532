"""Waypoints as the simulated aircraft flies them, and the plans it starts with."""

import math
from dataclasses import dataclass
from typing import Final

from groundstation.sim.flight.airframe import Point

HOME: Final = Point(45.70, -121.50, 150.0)
# How far sea level is above the ellipsoid there.
GEOID_HEIGHT_M: Final = -19.79
RUNWAY_HEADING: Final = math.radians(90)
CIRCUIT_CORNERS: Final = 6
LANDING_START: Final = 90
LOST_COMMS_WAYPOINT: Final = 99

GLIDE_SLOPE: Final = math.radians(4)
APPROACH_M: Final = 900.0
GO_AROUND_M: Final = 500.0
CROSSWIND_M: Final = 400.0


@dataclass(frozen=True, slots=True)
class Waypoint:
    point: Point
    next: int
    orbit_radius_m: float = 0.0
    orbit_time_s: float = 0.0
    orbit_right: bool = False
    orbit_above: bool = False
    orbit_below: bool = False
    landing: bool = False
    slope: bool = False
    preturn: bool = False
    lights: bool = False
    drop: bool = False
    parachute: bool = False


Plan = dict[int, Waypoint]


def chain(plan: Plan, start: int | None) -> list[int]:
    """The waypoints flown from `start` on, until the plan repeats or breaks off."""
    indices: dict[int, None] = {}
    while start in plan and start not in indices:
        indices[start] = None
        start = plan[start].next
    return list(indices)


def landing_plan(touchdown: Point, heading: float, clockwise: bool, start: int) -> Plan:
    """Go-around, crosswind, downwind, base, final and touchdown: a closed pattern from index `start`."""
    side = heading + (math.pi / 2 if clockwise else -math.pi / 2)
    height = APPROACH_M * math.tan(GLIDE_SLOPE)
    go_around = touchdown.moved(heading, GO_AROUND_M, height)
    final = touchdown.moved(heading, -APPROACH_M, height)
    abeam = touchdown.moved(side, CROSSWIND_M, height)
    corners = (go_around, go_around.moved(side, CROSSWIND_M), abeam, final.moved(side, CROSSWIND_M), final)
    plan = {index: Waypoint(point, index + 1, preturn=True) for index, point in enumerate(corners, start)}
    plan[start + len(corners)] = Waypoint(touchdown, start, landing=True, slope=True)
    return plan


def starting_plan(slot: int) -> Plan:
    """A circuit that no other slot shares, a landing pattern and an orbit for when the link is lost."""
    golden_angle = math.pi * (3 - math.sqrt(5))
    centre = HOME.moved(slot * golden_angle, 700 * math.sqrt(slot + 1), 150 + 25 * (slot % 16))
    turn = math.tau / CIRCUIT_CORNERS * (-1 if slot % 2 else 1)
    radius = 450 + 50 * (slot % 4)
    plan = {
        index: Waypoint(
            centre.moved(slot + index * turn, radius), (index + 1) % CIRCUIT_CORNERS, preturn=True
        )
        for index in range(CIRCUIT_CORNERS)
    }
    plan |= landing_plan(HOME, RUNWAY_HEADING, False, LANDING_START)
    over_home = HOME._replace(height_m=centre.height_m)
    plan[LOST_COMMS_WAYPOINT] = Waypoint(over_home, LOST_COMMS_WAYPOINT, orbit_radius_m=200)
    return plan
