"""Judges one height, or one stretch of flight, against the ground, the boundary and the mission limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, inf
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


class Sample(NamedTuple):
    distance_m: float
    altitude_m: float
    ground_m: float | None
    place: tuple[float, float]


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

    def altitude_m(self, along_m: float) -> float | None:
        if self.start_m is None or self.end_m is None:
            return self.end_m
        reach_m = self.gradient * along_m
        return self.start_m + max(-reach_m, min(reach_m, self.end_m - self.start_m))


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

    def fly(self, stretch: Stretch, *, judged: bool) -> list[Sample]:
        """The stretch's heights. If it is `judged`, those too low or too high over the ground are found."""
        if stretch.end_m is None:
            return []
        samples = self._sample(stretch, stretch.end_m)
        if judged:
            self._judge(stretch, samples)
        return samples

    def _sample(self, stretch: Stretch, end_m: float) -> list[Sample]:
        places: list[tuple[float, float]] = [stretch.corners[0]]
        distances = [0.0]
        for start, end in pairwise(stretch.corners):
            length_m, begun_m = distance_m(start, end), distances[-1]
            steps = ceil(length_m / self._step_m)
            steps = steps if self._terrain else min(steps, FLAT_STEPS)
            (latitude, longitude), north, east = start, end[0] - start[0], wrap_deg(end[1] - start[1])
            parts = [step / steps for step in range(1, steps + 1)]
            places += [(latitude + north * part, longitude + east * part) for part in parts]
            distances += [begun_m + length_m * part for part in parts]
        terrain = self._terrain
        grounds = [terrain(*place) for place in places] if terrain else [self._field_m] * len(places)
        if stretch.start_m in (None, end_m):
            altitudes = [end_m] * len(places)
        else:
            altitudes = [stretch.altitude_m(along_m) or 0.0 for along_m in distances]
        return list(map(Sample, distances, altitudes, grounds, places))

    def _judge(self, stretch: Stretch, samples: list[Sample]) -> None:
        known = [
            (height - ground, at) for at, (_, height, ground, _) in enumerate(samples) if ground is not None
        ]
        if known and not stretch.touches_down:
            self.least_clearance_m = min(self.least_clearance_m, min(known)[0])
        if not self._terrain:
            self._judge_clearances(stretch, samples, known, "the field", GROUND_ERROR_M)
            return
        self._judge_clearances(stretch, samples, known, "the terrain", self._margin_m)
        if len(known) < len(samples):
            gaps = [at for at, sample in enumerate(samples) if sample.ground_m is None]
            text = f"there is no terrain height for part of {stretch.name}, so its clearance is not known"
            self._findings.add(
                "warning", "terrain_unknown", text, [stretch.waypoint], Place(*samples[gaps[0]].place)
            )
            if self._field_m is not None:
                over_field = [(samples[at].altitude_m - self._field_m, at) for at in gaps]
                self._judge_clearances(stretch, samples, over_field, "the field", GROUND_ERROR_M)

    def _judge_clearances(
        self,
        stretch: Stretch,
        samples: list[Sample],
        clearances: list[tuple[float, int]],
        ground: str,
        margin_m: float,
    ) -> None:
        """Each clearance comes with its position in `samples`."""
        if not clearances:
            return
        least_m, most_m = (
            -GROUND_ERROR_M if stretch.touches_down else margin_m,
            self._boundary.ceiling_agl_m or inf,
        )
        if stretch.from_aircraft and clearances[0][1] == 0:
            least_m, most_m = (
                min(least_m, clearances[0][0] - WOBBLE_M),
                max(most_m, clearances[0][0] + WOBBLE_M),
            )
        clearance_m, at = min(clearances)
        if clearance_m < least_m:
            text = f"{stretch.name} is {-clearance_m:.0f} m below {ground}"
            if clearance_m >= 0:
                text = f"{stretch.name} is only {clearance_m:.0f} m above {ground}"
                text += f", where {margin_m:.0f} m are needed"
            if at and samples[at].altitude_m < samples[-1].altitude_m:
                text += ", while the aircraft may still be climbing"
            self._findings.add(
                "danger", "low_clearance", text, [stretch.waypoint], Place(*samples[at].place), -clearance_m
            )
        clearance_m, at = max(clearances)
        if clearance_m > most_m:
            ceiling = f"the boundary's ceiling of {self._boundary.ceiling_agl_m:.0f} m"
            text = f"{stretch.name} is {clearance_m:.0f} m above {ground}, which is over {ceiling}"
            self._findings.add(
                "danger",
                "boundary_height",
                text,
                [stretch.waypoint],
                Place(*samples[at].place),
                clearance_m - most_m,
            )


def _known(*limits: tuple[float | None, str, str]) -> list[tuple[float, str, str]]:
    return [(height_m, kind, name) for height_m, kind, name in limits if height_m is not None]
