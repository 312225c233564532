"""Distances and bearings on a sphere, which is within 0.6 % of the ellipsoid anywhere."""

from collections.abc import Mapping
from math import asin, atan2, cos, degrees, radians, sin, sqrt
from typing import Any, Final, NamedTuple

EARTH_RADIUS_M: Final = 6_371_008.8


class Place(NamedTuple):
    latitude_deg: float
    longitude_deg: float


def place_of(fields: Mapping[str, Any]) -> Place | None:
    """The place in a message or a vehicle's state, if it has one that is on the Earth."""
    latitude, longitude = fields.get("latitude_deg"), fields.get("longitude_deg")
    if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 180):
        return None
    return Place(latitude, longitude)


def wrap_deg(angle_deg: float) -> float:
    """From -180 up to, but not including, 180."""
    return (angle_deg + 180) % 360 - 180


def distance_m(start: Place, end: Place) -> float:
    north, east = radians(end[0] - start[0]), radians(end[1] - start[1])
    haversine = sin(north / 2) ** 2 + cos(radians(start[0])) * cos(radians(end[0])) * sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_M * asin(min(1.0, sqrt(haversine)))


def bearing_deg(start: Place, end: Place) -> float:
    """The course on which the great circle leaves `start`, from 0 to 360."""
    first, second, east = radians(start[0]), radians(end[0]), radians(end[1] - start[1])
    northward = cos(first) * sin(second) - sin(first) * cos(second) * cos(east)
    return degrees(atan2(sin(east) * cos(second), northward)) % 360


def moved(start: Place, course_deg: float, metres: float) -> Place:
    latitude, course, arc = radians(start[0]), radians(course_deg), metres / EARTH_RADIUS_M
    sine = max(-1.0, min(1.0, sin(latitude) * cos(arc) + cos(latitude) * sin(arc) * cos(course)))
    east = atan2(sin(course) * sin(arc) * cos(latitude), cos(arc) - sin(latitude) * sine)
    return Place(degrees(asin(sine)), wrap_deg(start[1] + degrees(east)))


def between(start: Place, end: Place, fraction: float) -> Place:
    """That part of the way along the great circle."""
    return moved(start, bearing_deg(start, end), fraction * distance_m(start, end))
