"""Judges one height, or one stretch of flight, against the ground, the boundary and the mission limits."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, copysign, inf
from typing import Final, NamedTuple

from groundstation.geo.sphere import Place, distance_m, wrap_deg
from groundstation.piccolo.messages import Message
from groundstation.plans.checks.findings import Findings
from groundstation.plans.checks.situation import Surroundings

# The spacing of the finest tiles' posts.
STEP_M: Final = 30.0
# Bounds the work: a very long plan is sampled at wider steps.
MAX_SAMPLES: Final = 100_000
# Wider than this, and whole posts of a common tile are skipped.
COARSE_STEP_M: Final = 90.0
# Enough to draw a climb over ground that is taken to be flat.
FLAT_STEPS: Final = 8
# How far a terrain tile, or the field's height, can be from the truth. It is also the margin over the field.
GROUND_ERROR_M: Final = 15.0
# How far below its present height an aircraft that is already too low may go, while it climbs away.
WOBBLE_M: Final = 3.0
LOWEST_LAND_M: Final = -450.0
HIGHEST_FLIGHT_M: Final = 20_000.0


class Samples(NamedTuple):
    """Points along a stretch. They are lists of numbers, which are quick and need no garbage collection."""

    distances_m: list[float]
    latitudes_deg: list[float]
    longitudes_deg: list[float]
    altitudes_m: list[float]
    grounds_m: list[float | None]

    def place(self, at: int) -> Place:
        return Place(self.latitudes_deg[at], self.longitudes_deg[at])

    def clearances_m(self, unknown: float) -> list[float]:
        pairs = zip(self.altitudes_m, self.grounds_m, strict=True)
        return [unknown if ground_m is None else altitude_m - ground_m for altitude_m, ground_m in pairs]


@dataclass(slots=True)
class Stretch:
    """A leg, an orbit or a point. Its altitude changes at `gradient` from `start_m` until it is `end_m`."""

    name: str
    waypoint: int | None
    # Close enough together for the line between them to be straight in latitude and longitude.
    corners: Sequence[Place]
    start_m: float | None
    end_m: float | None
    gradient: float = 0.0
    # It begins at the aircraft, which must be let out of any trouble that it is already in.
    from_aircraft: bool = False
    # A final approach or a go-around, which is meant to come down to the ground.
    touches_down: bool = False


class Airspace:
    def __init__(
        self, surroundings: Surroundings, limits: Message, field_m: float | None, findings: Findings
    ) -> None:
        self.least_clearance_m = inf
        self._terrain, self._boundary = surroundings.terrain, surroundings.boundary
        self._margin_m = surroundings.settings.clearance_m
        self._field_m, self._findings = field_m, findings
        self._step_m = STEP_M
        # Each with the kind of finding and its name in words.
        self._floors = _known(
            (limits.get("altitude_min_m"), "mission_limits", "the mission limits' minimum"),
            (self._boundary.floor_m, "boundary_height", "the boundary's floor"),
        )
        self._ceilings = _known(
            (limits.get("altitude_max_m"), "mission_limits", "the mission limits' maximum"),
            (self._boundary.ceiling_m, "boundary_height", "the boundary's ceiling"),
        )
        self.floor_m = max((each[0] for each in self._floors), default=None)
        self.ceiling_m = min((each[0] for each in self._ceilings), default=None)

    def expect_length(self, length_m: float) -> None:
        self._step_m = max(STEP_M, length_m / MAX_SAMPLES)
        if self._terrain and self._step_m > COARSE_STEP_M:
            text = f"the plan is so long that the terrain was looked at only every {self._step_m:.0f} m"
            self._findings.add("warning", "terrain_coarse", text)

    def ground_m(self, place: Place) -> float | None:
        """The terrain's height, or failing that the field's."""
        height_m = self._terrain(*place) if self._terrain else None
        return self._field_m if height_m is None else height_m

    def check_altitude(
        self, name: str, altitude_m: float, waypoint: int | None, *, landing: bool = False
    ) -> None:
        """Of a waypoint or a target. A landing plan has to go below any floor."""
        add = self._findings.add
        for limit_m, kind, limit in () if landing else self._floors:
            if altitude_m < limit_m:
                text = f"{name} is at {altitude_m:.0f} m, below {limit} of {limit_m:.0f} m"
                add("danger", kind, text, [waypoint], None, limit_m - altitude_m)
        for limit_m, kind, limit in self._ceilings:
            if altitude_m > limit_m:
                text = f"{name} is at {altitude_m:.0f} m, above {limit} of {limit_m:.0f} m"
                add("danger", kind, text, [waypoint], None, altitude_m - limit_m)
        if not LOWEST_LAND_M <= altitude_m <= HIGHEST_FLIGHT_M:
            where = "lower than any land" if altitude_m < 0 else "higher than any such aircraft flies"
            add("danger", "impossible_altitude", f"{name} is at {altitude_m:.0f} m, {where}", [waypoint])

    def check_boundary(self, stretch: Stretch) -> None:
        if not self._boundary.areas:
            return
        escaping = stretch.from_aircraft
        for start, end in pairwise(stretch.corners):
            breaches = self._boundary.breaches(start, end)
            way_out = breaches.pop(0) if escaping and breaches and breaches[0].start == 0 else None
            escaping = way_out is not None and way_out.end == 1
            for breach in breaches:
                place = Place(
                    start[0] + (end[0] - start[0]) * breach.start,
                    start[1] + wrap_deg(end[1] - start[1]) * breach.start,
                )
                if breach.keep_out:
                    kind, text = (
                        "keep_out",
                        f"{stretch.name} is in the keep-out area {breach.keep_out.name!r}",
                    )
                else:
                    kind, text = "outside_boundary", f"{stretch.name} goes outside the boundary"
                self._findings.add("danger", kind, text, [stretch.waypoint], place)

    def fly(self, stretch: Stretch, *, judged: bool) -> Samples:
        """The stretch's heights. If it is `judged`, those too low or too high over the ground are found."""
        if stretch.end_m is None:
            return Samples([], [], [], [], [])
        samples = self._sample(stretch, stretch.end_m)
        if judged:
            self._judge(stretch, samples)
        return samples

    def _sample(self, stretch: Stretch, end_m: float) -> Samples:
        distances, latitudes, longitudes = [0.0], [stretch.corners[0][0]], [stretch.corners[0][1]]
        for start, end in pairwise(stretch.corners):
            length_m, begun_m = distance_m(start, end), distances[-1]
            steps = ceil(length_m / self._step_m)
            steps = steps if self._terrain else min(steps, FLAT_STEPS)
            (latitude, longitude), north, east = start, end[0] - start[0], wrap_deg(end[1] - start[1])
            parts = [step / steps for step in range(1, steps + 1)]
            distances += [begun_m + length_m * part for part in parts]
            latitudes += [latitude + north * part for part in parts]
            longitudes += [longitude + east * part for part in parts]
        terrain, count = self._terrain, len(distances)
        grounds = list(map(terrain, latitudes, longitudes)) if terrain else [self._field_m] * count
        altitudes, start_m = [end_m] * count, stretch.start_m
        if start_m is not None and start_m != end_m:
            gradient = copysign(stretch.gradient, end_m - start_m)
            changing = bisect_left(distances, (end_m - start_m) / gradient) if gradient else count
            altitudes[:changing] = [start_m + gradient * along_m for along_m in distances[:changing]]
        return Samples(distances, latitudes, longitudes, altitudes, grounds)

    def _judge(self, stretch: Stretch, samples: Samples) -> None:
        ground, margin_m = ("the terrain", self._margin_m) if self._terrain else ("the field", GROUND_ERROR_M)
        least_m = self._judge_clearances(stretch, samples, ground, margin_m)
        if not stretch.touches_down:
            self.least_clearance_m = min(self.least_clearance_m, least_m)
        if self._terrain and None in samples.grounds_m:
            text = f"there is no terrain height for part of {stretch.name}, so its clearance is not known"
            place = samples.place(samples.grounds_m.index(None))
            self._findings.add("warning", "terrain_unknown", text, [stretch.waypoint], place)
            in_gaps = [self._field_m if each is None else None for each in samples.grounds_m]
            self._judge_clearances(stretch, samples._replace(grounds_m=in_gaps), "the field", GROUND_ERROR_M)

    def _judge_clearances(self, stretch: Stretch, samples: Samples, ground: str, margin_m: float) -> float:
        """Return the least, which is infinite if the ground is nowhere known."""
        clearances, add = samples.clearances_m(unknown=inf), self._findings.add
        floor_m, ceiling_m = (
            -GROUND_ERROR_M if stretch.touches_down else margin_m,
            self._boundary.ceiling_agl_m,
        )
        now_m = clearances[0] if stretch.from_aircraft and clearances[0] < inf else None
        if (least_m := min(clearances)) < (floor_m if now_m is None else min(floor_m, now_m - WOBBLE_M)):
            at, text = clearances.index(least_m), f"{stretch.name} is {-least_m:.0f} m below {ground}"
            if least_m >= 0:
                text = f"{stretch.name} is only {least_m:.0f} m above {ground}"
                text += f", where {margin_m:.0f} m are needed"
            if at and samples.altitudes_m[at] < samples.altitudes_m[-1]:
                text += ", while the aircraft may still be climbing"
            add("danger", "low_clearance", text, [stretch.waypoint], samples.place(at), -least_m)
        if ceiling_m is not None:
            most_m = max(samples.clearances_m(unknown=-inf))
            if most_m > (ceiling_m if now_m is None else max(ceiling_m, now_m + WOBBLE_M)):
                text = f"{stretch.name} is {most_m:.0f} m above {ground}, where {ceiling_m:.0f} m are allowed"
                place = samples.place(clearances.index(most_m))
                add("danger", "boundary_height", text, [stretch.waypoint], place, most_m - ceiling_m)
        return least_m


def _known(*limits: tuple[float | None, str, str]) -> list[tuple[float, str, str]]:
    return [(height_m, kind, name) for height_m, kind, name in limits if height_m is not None]
