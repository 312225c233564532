"""When two moving things will come too close, and which of many are worth comparing.

Positions are Earth-centred, so neither the 180th meridian nor a pole is a special case.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from math import cos, floor, hypot, inf, radians, sin, sqrt
from typing import Final, NamedTuple

from groundstation.geo.sphere import EARTH_RADIUS_M, Place

# Tracks bend only at multiples of this time, so that their legs can be compared one for one.
STEP_S: Final = 5.0
SMALLEST_CELL_M: Final = 500.0

# Three Earth-centred axes for the point beneath, and then the height.
_Vector = tuple[float, ...]
# A step of time, and a cube of space.
_Cell = tuple[int, ...]


class TrackPoint(NamedTuple):
    time: float
    place: Place
    height_m: float


# Where something will be, at the times that `track_times` gives.
Track = Sequence[TrackPoint]


class Separation(NamedTuple):
    """Two things are too close when they are within both distances at once."""

    horizontal_m: float
    vertical_m: float


class Conflict(NamedTuple):
    """The first moment at which they are too close."""

    time: float
    other: str
    relative_speed_mps: float


class Leg(NamedTuple):
    start: float
    end: float
    position: _Vector
    velocity: _Vector


def track_times(start: float, end: float) -> list[float]:
    bends = (step * STEP_S for step in range(floor(start / STEP_S) + 1, floor(end / STEP_S) + 1))
    return [start, *(time for time in bends if time < end), end]


class TrackGrid:
    """Files each leg under where and when it is flown. A search costs as much as there are neighbours."""

    def __init__(self, widest_m: float) -> None:
        """`widest_m` is the largest horizontal separation that will be asked about."""
        self.comparisons = 0
        self._margin_m = widest_m / 2
        self._cell_m = max(SMALLEST_CELL_M, 2 * widest_m)
        self._cells: dict[_Cell, dict[str, Leg]] = {}
        self._filed: dict[str, list[tuple[Leg, list[_Cell]]]] = {}

    def put(self, name: str, track: Track) -> None:
        self.remove(name)
        self._filed[name] = [(leg, self._cells_of(leg)) for leg in legs_of(track)]
        for leg, cells in self._filed[name]:
            for cell in cells:
                self._cells.setdefault(cell, {})[name] = leg

    def remove(self, name: str) -> None:
        for _, cells in self._filed.pop(name, ()):
            for cell in cells:
                del self._cells[cell][name]
                if not self._cells[cell]:
                    del self._cells[cell]

    def conflicts(self, name: str, separation: Separation) -> Iterator[Conflict]:
        """One for each other track, those of earlier legs first. Each is worked out only when asked for."""
        found = {name}
        for leg, cells in self._filed.get(name, ()):
            neighbours: dict[str, Leg] = {}
            for cell in cells:
                neighbours |= self._cells[cell]
            if len(neighbours) == 1:
                continue
            height_m, reach_m = leg.position[3], separation.vertical_m + abs(leg.velocity[3]) * STEP_S
            for other, theirs in neighbours.items():
                gap_m = abs(theirs.position[3] - height_m) - abs(theirs.velocity[3]) * STEP_S
                if other in found or gap_m > reach_m:
                    continue
                self.comparisons += 1
                if (time := first_too_close(leg, theirs, separation)) is not None:
                    found.add(other)
                    yield Conflict(time, other, hypot(*_difference(leg.velocity, theirs.velocity)))

    def _cells_of(self, leg: Leg) -> list[_Cell]:
        start, end, (x, y, z, _), (vx, vy, vz, _) = leg
        span, seconds = self._span, end - start
        step = (floor(start / STEP_S),)
        return list(product(step, span(x, vx * seconds), span(y, vy * seconds), span(z, vz * seconds)))

    def _span(self, at_m: float, way_m: float) -> range:
        low_m, high_m = (at_m, at_m + way_m) if way_m > 0 else (at_m + way_m, at_m)
        margin_m, size_m = self._margin_m, self._cell_m
        return range(floor((low_m - margin_m) / size_m), floor((high_m + margin_m) / size_m) + 1)


def legs_of(track: Track) -> Iterator[Leg]:
    for (start, first), (end, last) in pairwise([(point.time, _vector(point)) for point in track]):
        if (seconds := end - start) > 0:
            x, y, z, height = _difference(last, first)
            yield Leg(start, end, first, (x / seconds, y / seconds, z / seconds, height / seconds))


def _vector(point: TrackPoint) -> _Vector:
    latitude, longitude = radians(point.place[0]), radians(point.place[1])
    ring_m = EARTH_RADIUS_M * cos(latitude)
    return ring_m * cos(longitude), ring_m * sin(longitude), EARTH_RADIUS_M * sin(latitude), point.height_m


def _difference(one: _Vector, other: _Vector) -> _Vector:
    return one[0] - other[0], one[1] - other[1], one[2] - other[2], one[3] - other[3]


def first_too_close(one: Leg, other: Leg, separation: Separation) -> float | None:
    start, end = max(one.start, other.start), min(one.end, other.end)
    x, y, z, height = _difference(position_at(one, start), position_at(other, start))
    vx, vy, vz, climb = _difference(one.velocity, other.velocity)
    beside = _times_within(
        x * x + y * y + z * z, x * vx + y * vy + z * vz, vx * vx + vy * vy + vz * vz, separation.horizontal_m
    )
    level = _times_within(height * height, height * climb, climb * climb, separation.vertical_m)
    first, last = max(0.0, beside[0], level[0]), min(end - start, beside[1], level[1])
    return start + first if first < last else None


def position_at(leg: Leg, time: float) -> _Vector:
    (x, y, z, height), (vx, vy, vz, climb), seconds = leg.position, leg.velocity, time - leg.start
    return x + vx * seconds, y + vy * seconds, z + vz * seconds, height + climb * seconds


def _times_within(gap_squared: float, dot: float, speed_squared: float, limit: float) -> tuple[float, float]:
    """From when to when a gap that changes steadily is under `limit`. `dot` is gap times velocity."""
    if speed_squared < 1e-9:
        return (-inf, inf) if gap_squared < limit * limit else (inf, -inf)
    closest_at = -dot / speed_squared
    room = limit * limit - (gap_squared + dot * closest_at)
    if room <= 0:
        return inf, -inf
    half_s = sqrt(room / speed_squared)
    return closest_at - half_s, closest_at + half_s
