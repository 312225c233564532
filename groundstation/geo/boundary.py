"""Where aircraft may fly: inside any of the range's areas, outside every keep-out area, between two heights.

An area's edges are straight in latitude and longitude, and take the short way round the Earth.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Final, NamedTuple

from groundstation.geo.sphere import Place, wrap_deg

_EDGES_A_BAND: Final = 4
# Crossings closer than this part of a line count as one, such as those of the seam between two areas.
_SAME_CROSSING: Final = 1e-9

_Edge = tuple[float, float, float, float]


class Area:
    """A polygon: its outer ring, then any holes. Raises ValueError."""

    def __init__(self, name: str, rings: Sequence[Sequence[Place]], *, keep_out: bool) -> None:
        self.name, self.keep_out = name, keep_out
        self.rings = [list(ring[:-1] if ring and ring[0] == ring[-1] else ring) for ring in rings]
        if not self.rings or any(len(set(ring)) < 3 for ring in self.rings):
            raise ValueError("it needs at least three different corners")
        self._meridian = self.rings[0][0].longitude_deg
        edges = [edge for ring in self.rings for edge in self._edges_of(ring)]
        self._west, self._east = min(edge[0] for edge in edges), max(edge[0] for edge in edges)
        self._south, self._north = min(edge[1] for edge in edges), max(edge[1] for edge in edges)
        if self._east - self._west >= 180:
            raise ValueError("it spans half the Earth or more; look for a longitude with the wrong sign")
        if self._north == self._south or self._east == self._west:
            raise ValueError("its corners all lie on one line")
        # The edges by bands of latitude, so that a test looks only at the few that can matter.
        self._bands: list[list[_Edge]] = [[] for _ in range(min(256, 1 + len(edges) // _EDGES_A_BAND))]
        for edge in edges:
            for band in self._bands_between(edge[1], edge[3]):
                band.append(edge)

    def contains(self, place: Place) -> bool:
        x, y = wrap_deg(place[1] - self._meridian), place[0]
        if not (self._south <= y <= self._north and self._west <= x <= self._east):
            return False
        inside = False
        for x1, y1, x2, y2 in self._bands[self._band(y)]:
            if (y1 > y) != (y2 > y) and x < x1 + (y - y1) * (x2 - x1) / (y2 - y1):
                inside = not inside
        return inside

    def crossings(self, start: Place, end: Place) -> Iterator[float]:
        """How far along the line it meets each edge, from 0 to 1."""
        x, y = wrap_deg(start[1] - self._meridian), start[0]
        dx, dy = wrap_deg(end[1] - start[1]), end[0] - start[0]
        west, east = sorted((x, x + dx))
        if (
            east < self._west
            or west > self._east
            or max(y, end[0]) < self._south
            or min(y, end[0]) > self._north
        ):
            return
        for band in self._bands_between(y, end[0]):
            for x1, y1, x2, y2 in band:
                if (x1 < west and x2 < west) or (x1 > east and x2 > east):
                    continue
                first, second = dx * (y1 - y) - dy * (x1 - x), dx * (y2 - y) - dy * (x2 - x)
                if first * second <= 0 and first != second:
                    fraction = ((x1 - x) * (y2 - y1) - (y1 - y) * (x2 - x1)) / (second - first)
                    if 0 < fraction < 1:
                        yield fraction

    def _edges_of(self, ring: list[Place]) -> list[_Edge]:
        corners = [(wrap_deg(longitude - self._meridian), latitude) for latitude, longitude in ring]
        return [(*one, *other) for one, other in pairwise([*corners, corners[0]])]

    def _band(self, latitude_deg: float) -> int:
        count = len(self._bands)
        return max(0, min(count - 1, int((latitude_deg - self._south) / (self._north - self._south) * count)))

    def _bands_between(self, one_deg: float, other_deg: float) -> list[list[_Edge]]:
        low, high = sorted((self._band(one_deg), self._band(other_deg)))
        return self._bands[low : high + 1]


class Breach(NamedTuple):
    """A stretch of a line that is not allowed, from and to a part of its length."""

    start: float
    end: float
    # None outside the range.
    keep_out: Area | None


@dataclass(frozen=True, slots=True)
class Boundary:
    """With keep-out areas alone, all the rest of the Earth is allowed."""

    areas: Sequence[Area] = ()
    # Above sea level.
    floor_m: float | None = None
    ceiling_m: float | None = None
    ceiling_agl_m: float | None = None

    def allows(self, place: Place) -> bool:
        return self.keep_out_at(place) is None and self._is_in_range(place)

    def keep_out_at(self, place: Place) -> Area | None:
        return next((area for area in self.areas if area.keep_out and area.contains(place)), None)

    def breaches(self, start: Place, end: Place) -> list[Breach]:
        """In order along a line that is short enough to be straight in latitude and longitude."""
        cuts = sorted({0.0, 1.0, *(cut for area in self.areas for cut in area.crossings(start, end))})
        north, east = end[0] - start[0], wrap_deg(end[1] - start[1])
        found: list[Breach] = []
        for first, last in pairwise(cuts):
            half = (first + last) / 2
            middle = Place(start[0] + north * half, start[1] + east * half)
            if last - first < _SAME_CROSSING or self.allows(middle):
                continue
            keep_out = self.keep_out_at(middle)
            if found and first - found[-1].end < _SAME_CROSSING and found[-1].keep_out is keep_out:
                first = found.pop().start
            found.append(Breach(first, last, keep_out))
        return found

    def _is_in_range(self, place: Place) -> bool:
        ranges = [area for area in self.areas if not area.keep_out]
        return not ranges or any(area.contains(place) for area in ranges)
