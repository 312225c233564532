"""Follows a plan as the aircraft would fly it: legs, climbs and orbits."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import ceil, inf, tau
from typing import Final

from groundstation.geo.sphere import Place, between, distance_m, moved
from groundstation.piccolo.messages import Message
from groundstation.plans.checks.airspace import Airspace, Samples, Stretch
from groundstation.plans.checks.routes import Routes
from groundstation.plans.checks.situation import AircraftState, CheckSettings, place_at, route_from
from groundstation.plans.waypoints import orbit_radius_m
from groundstation.schema import ProfilePoint

# Steeper than the controller descends, since the sooner down the nearer the ground.
DESCENT_GRADIENT: Final = 0.3
# Over this length a great circle is within a few metres of a straight line in latitude and longitude.
STRAIGHT_M: Final = 10_000.0
ORBIT_CORNERS: Final = 24
# Where a route ends, the aircraft has to circle.
CIRCLING_RADIUS_M: Final = 150.0
PROFILE_POINTS: Final = 400


@dataclass(slots=True)
class Flown:
    """One way through the plan."""

    length_m: float = 0.0
    orbiting_s: float = 0.0
    profile: list[ProfilePoint] = field(default_factory=list)


class FlightPath:
    """Each leg of the plan is flown once, and judged if either of its ends is in the change's scope."""

    def __init__(
        self, routes: Routes, aircraft: AircraftState, airspace: Airspace, settings: CheckSettings
    ) -> None:
        self._plan, self._scope, self._landing_plans = routes.after, routes.scope, routes.landing_plans()
        self._aircraft, self._airspace = aircraft, airspace
        self._gradient, self._limit_m = settings.climb_gradient, settings.max_distance_km * 1000
        self._visited: set[int] = set()
        # Added to the name of a leg or a waypoint while an altitude target stands in for its own.
        self._held = ""
        length_m = sum(
            min(self._limit_m, self._length_m(each)) + tau * orbit_radius_m(each)
            for each in self._plan.values()
        )
        airspace.expect_length(length_m)
        self._profile_step_m = length_m / PROFILE_POINTS

    def from_aircraft(self, first: int, held_m: float | None, *, whole: bool, lateral: bool = True) -> Flown:
        """From where the aircraft is: the `whole` route, or only until it has climbed to the plan.

        With `held_m` it flies at that altitude throughout. Without `lateral`, areas are ignored.
        """
        aircraft, flown = self._aircraft, Flown()
        place = aircraft.place if aircraft.airborne else None
        altitude_m = aircraft.altitude_m if place else None
        origin: Message | None = None
        seen = set()
        self._held = "" if held_m is None else f", at the altitude target of {held_m:.0f} m,"
        for waypoint in self._circuit(first):
            wanted_m = self.altitude_of(waypoint) if held_m is None else held_m
            if place:
                altitude_m = self._fly_leg(
                    flown, origin, place, altitude_m, waypoint, wanted_m, True, lateral
                )
            if waypoint["index"] in seen:
                self._mark(flown, waypoint, wanted_m)
                break
            seen.add(waypoint["index"])
            altitude_m = self._fly_at(flown, waypoint, altitude_m, wanted_m, True, lateral)
            if not whole and altitude_m == wanted_m:
                break
            origin, place = waypoint, place_at(waypoint)
        self._held = ""
        return flown

    def from_waypoint(self, first: int) -> Flown:
        flown = Flown()
        origin: Message | None = None
        altitude_m, is_short = None, False
        for waypoint in self._circuit(first):
            index, wanted_m = waypoint["index"], self.altitude_of(waypoint)
            judged = index in self._scope
            if origin:
                judged |= is_short or origin["index"] in self._scope
                altitude_m = self._fly_leg(
                    flown, origin, place_at(origin), altitude_m, waypoint, wanted_m, judged
                )
            if index in self._visited:
                self._mark(flown, waypoint, wanted_m)
                break
            self._visited.add(index)
            altitude_m = self._fly_at(
                flown,
                waypoint,
                altitude_m,
                wanted_m,
                index in self._scope or (judged and altitude_m != wanted_m),
            )
            origin, is_short = waypoint, judged and altitude_m != wanted_m
        return flown

    def skip(self, first: int) -> None:
        """The route from `first` has been flown from the aircraft, and ways into it do not matter."""
        route = set(route_from(first, self._plan))
        self._visited |= route
        self._scope = self._scope - route

    def the_rest(self) -> None:
        """Fly every leg in scope that no route so far has taken."""
        for index, waypoint in self._plan.items():
            if index not in self._visited and (index in self._scope or waypoint["next_index"] in self._scope):
                self.from_waypoint(index)

    def check_altitudes(self) -> None:
        for index in sorted(self._scope):
            if (altitude_m := self.altitude_of(self._plan[index])) is not None:
                self._airspace.check_altitude(
                    f"waypoint {index}", altitude_m, index, landing=index in self._landing_plans
                )

    def altitude_of(self, waypoint: Message) -> float | None:
        """Above sea level. None for a height above ground whose own height is not known."""
        altitude_m: float = waypoint["altitude_m"]
        if not (waypoint.get("altitude_above_ground") and self._aircraft.knows_above_ground):
            return altitude_m
        ground_m = self._airspace.ground_m(place_at(waypoint))
        return None if ground_m is None else ground_m + altitude_m

    def _circuit(self, first: int) -> Iterator[Message]:
        """The route, and then the waypoint at which it begins to repeat."""
        last = None
        for index in route_from(first, self._plan):
            yield (last := self._plan[index])
        if last and self._length_m(last):
            yield self._plan[last["next_index"]]

    def _length_m(self, origin: Message) -> float:
        following = self._plan.get(origin["next_index"], origin)
        return distance_m(place_at(origin), place_at(following))

    def _fly_leg(
        self,
        flown: Flown,
        origin: Message | None,
        start: Place,
        start_m: float | None,
        waypoint: Message,
        wanted_m: float | None,
        judged: bool,
        lateral: bool = True,
    ) -> float | None:
        """Return the altitude on arrival. With no `origin`, the leg begins at the aircraft."""
        index, end = waypoint["index"], place_at(waypoint)
        length_m, begun_m = distance_m(start, end), flown.length_m
        flown.length_m += length_m
        if length_m > self._limit_m:
            return wanted_m  # A danger already, and it would take long to follow.
        lands = bool(waypoint.get("landing_point"))
        rise_m = 0.0 if wanted_m is None or start_m is None else wanted_m - start_m
        gradient = self._gradient if rise_m > 0 else DESCENT_GRADIENT
        if (waypoint.get("slope") or lands) and length_m:
            gradient = min(gradient, abs(rise_m) / length_m)
        name = (
            f"the leg from waypoint {origin['index']} to {index}"
            if origin
            else f"the way to waypoint {index}"
        )
        leg = Stretch(
            name + self._held, index, line(start, end), start_m, wanted_m, gradient, from_aircraft=not origin
        )
        leg.touches_down = lands or bool(origin and origin.get("landing_point"))
        if judged and lateral:
            self._airspace.check_boundary(leg)
        flown.profile += thinned(self._airspace.fly(leg, judged=judged), begun_m, self._profile_step_m)
        if start_m is not None and rise_m > self._gradient * length_m:
            return start_m + self._gradient * length_m
        return wanted_m

    def _fly_at(
        self,
        flown: Flown,
        waypoint: Message,
        arrival_m: float | None,
        wanted_m: float | None,
        judged: bool,
        lateral: bool = True,
    ) -> float | None:
        """The waypoint, or its orbit at the lowest that it is flown. Return the altitude on leaving."""
        index, centre, lands = waypoint["index"], place_at(waypoint), bool(waypoint.get("landing_point"))
        ends_route = waypoint["next_index"] == index or waypoint["next_index"] not in self._plan
        radius_m = orbit_radius_m(waypoint) or (CIRCLING_RADIUS_M if ends_route and not lands else 0)
        lowest_m = wanted_m if arrival_m is None or wanted_m is None else min(arrival_m, wanted_m)
        if judged:
            name, corners = f"waypoint {index}", [centre, centre]
            if radius_m:
                name = f"the orbit at {name}"
                corners = [
                    moved(centre, 360 * each / ORBIT_CORNERS, radius_m) for each in range(ORBIT_CORNERS + 1)
                ]
            stretch = Stretch(name + self._held, index, corners, lowest_m, lowest_m, touches_down=lands)
            if lateral:
                self._airspace.check_boundary(stretch)
            self._airspace.fly(stretch, judged=True)
        self._mark(flown, waypoint, lowest_m)
        time_s = waypoint.get("orbit_time_s", 0) if orbit_radius_m(waypoint) else 0
        flown.orbiting_s += time_s
        if not radius_m or lowest_m is None or wanted_m is None:
            return lowest_m
        if time_s and not waypoint.get("orbit_while_below"):
            return min(wanted_m, lowest_m + time_s * self._aircraft.speed_mps * self._gradient)
        is_left_at_once = waypoint.get("orbit_while_above") and not waypoint.get("orbit_while_below")
        return lowest_m if is_left_at_once else wanted_m

    def _mark(self, flown: Flown, waypoint: Message, altitude_m: float | None) -> None:
        if altitude_m is not None:
            samples = self._airspace.fly(
                Stretch("", None, [place_at(waypoint)], None, altitude_m), judged=False
            )
            flown.profile.append(_point(samples, 0, flown.length_m, waypoint["index"]))


def line(start: Place, end: Place) -> list[Place]:
    pieces = ceil(distance_m(start, end) / STRAIGHT_M)
    return [start, *(between(start, end, piece / pieces) for piece in range(1, pieces)), end]


def thinned(samples: Samples, begun_m: float, step_m: float) -> list[ProfilePoint]:
    """About one in every `step_m`: the nearest to the ground, or one whose ground is not known."""
    if not (clearances := samples.clearances_m(unknown=-inf)):
        return []
    size = ceil(len(clearances) * step_m / (samples.distances_m[-1] or 1)) or 1
    kept = set() if begun_m else {0}
    for first in range(0, len(clearances), size):
        kept.add(clearances.index(min(clearances[first : first + size]), first))
    return [_point(samples, at, begun_m, None) for at in sorted(kept)]


def _point(samples: Samples, at: int, begun_m: float, waypoint: int | None) -> ProfilePoint:
    ground_m = samples.grounds_m[at]
    return {
        "distance_m": round(begun_m + samples.distances_m[at], 1),
        "altitude_m": round(samples.altitudes_m[at], 1),
        "ground_m": None if ground_m is None else round(ground_m, 1),
        "waypoint": waypoint,
    }
