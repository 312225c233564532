"""Compares one track with many that are straight, where filing them all in a grid would cost too much."""

from math import dist

from groundstation.geo.approach import Leg, Separation, Track, first_too_close, legs_of, position_at


class Path:
    """A track of two points or more. All of it lies within `radius_m` of `centre`, heights aside."""

    def __init__(self, track: Track) -> None:
        self._legs = list(legs_of(track))
        self._chord = chord = self._legs[0] if len(track) == 2 else next(legs_of((track[0], track[-1])))
        # How far the track strays from the straight line between its ends.
        self._across_m = self._up_m = 0.0
        for leg in self._legs[1:]:
            straight = position_at(chord, leg.start)
            self._across_m = max(self._across_m, dist(leg.position[:3], straight[:3]))
            self._up_m = max(self._up_m, abs(leg.position[3] - straight[3]))
        heights = [point.height_m for point in track]
        self.lowest_m, self.highest_m = min(heights), max(heights)
        self.centre = position_at(chord, (chord.start + chord.end) / 2)[:3]
        self.radius_m = dist(self.centre, chord.position[:3]) + self._across_m

    def first_too_close(
        self, straight: "Path", separation: Separation, raised_m: float = 0.0
    ) -> float | None:
        """When that is, if ever. `raised_m` is added to this path's heights."""
        start, end, (x, y, z, height_m), velocity = straight._chord
        theirs = Leg(start, end, (x, y, z, height_m - raised_m), velocity)
        loosely = Separation(separation.horizontal_m + self._across_m, separation.vertical_m + self._up_m)
        if first_too_close(self._chord, theirs, loosely) is None:
            return None
        times = (first_too_close(leg, theirs, separation) for leg in self._legs)
        return next((time for time in times if time is not None), None)
