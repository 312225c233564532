"""Finds waypoints that are far from the aircraft or from each other, and the slip that may explain it."""

from collections.abc import Collection
from typing import Final

from groundstation.geo.sphere import Place, distance_m
from groundstation.plans.checks.findings import Findings
from groundstation.plans.checks.situation import Waypoints, place_at

# Near the equator, Greenwich or the 180th meridian, a lost sign moves a waypoint only a little.
SUSPECT_M: Final = 25_000.0
# A correction is suggested if it brings the waypoint this many times closer.
MUCH_CLOSER: Final = 10
# A few will do to find the middle of a plan.
MAX_COMPARED: Final = 25


def check_positions(
    plan: Waypoints, scope: Collection[int], aircraft: Place | None, limit_m: float, findings: Findings
) -> None:
    if not scope:
        return
    places = {index: place_at(waypoint) for index, waypoint in plan.items()}
    centre = aircraft or _middle([places[index] for index in scope])
    on_long_legs = set()
    for index, waypoint in plan.items():
        following = waypoint["next_index"]
        if following not in plan or not (index in scope or following in scope):
            continue
        if (length_m := distance_m(places[index], places[following])) > limit_m:
            odd = max(index, following, key=lambda each: distance_m(centre, places[each]))
            hint = _correction(odd, places[odd], centre)
            text = f"the leg from waypoint {index} to {following} is {length_m / 1000:.0f} km long{hint}"
            findings.add("danger", "long_leg", text, (index, following), places[odd], length_m)
            on_long_legs.add(odd)
    for index in scope:
        place, away_m = places[index], distance_m(centre, places[index])
        if place == (0, 0) and (away_m > limit_m or not (aircraft or away_m)):
            text = f"waypoint {index} is at latitude 0, longitude 0, which is likely an empty row"
            findings.add("danger", "empty_position", text, [index], place)
        elif away_m > min(SUSPECT_M, limit_m) and (aircraft or index not in on_long_legs):
            hint, origin = _correction(index, place, centre), "the aircraft" if aircraft else "the others"
            if hint or away_m > limit_m:
                text = f"waypoint {index} is {away_m / 1000:.0f} km from {origin}{hint}"
                findings.add(
                    "danger" if away_m > limit_m else "warning", "far_waypoint", text, [index], place, away_m
                )


def _middle(places: list[Place]) -> Place:
    """The one that is nearest to the others. A few wrong places do not move it."""
    places = [place for place in places if place != (0, 0)] or places
    few = places[:: 1 + len(places) // MAX_COMPARED]
    return min(few, key=lambda place: sum(distance_m(place, other) for other in few))


def _correction(index: int, place: Place, centre: Place) -> str:
    latitude, longitude = place
    slips = {
        f"check the sign of waypoint {index}'s longitude: it may be {-longitude:.7g}": (latitude, -longitude),
        f"check the sign of waypoint {index}'s latitude: it may be {-latitude:.7g}": (-latitude, longitude),
        f"check the signs of waypoint {index}'s latitude and longitude": (-latitude, -longitude),
    }
    if abs(longitude) <= 90:
        slips["the latitude and longitude columns may be swapped"] = longitude, latitude
    away_m, hint = min((distance_m(centre, Place(*corrected)), hint) for hint, corrected in slips.items())
    return f"; {hint}" if away_m * MUCH_CLOSER < distance_m(centre, place) else ""
