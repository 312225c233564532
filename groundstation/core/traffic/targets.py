"""The latest known state of each aircraft that the traffic receiver hears."""

from collections import OrderedDict
from itertools import islice
from math import inf
from typing import Final

from groundstation import schema
from groundstation.formats.traffic.sbs import Report
from groundstation.geo.approach import TrackPoint
from groundstation.geo.geoid import geoid_height_m
from groundstation.geo.path import Path
from groundstation.geo.sphere import Place, bearing_deg, distance_m, moved

MAX_TARGETS: Final = 2000
# Nothing older is shown, or judged by.
LIFE_S: Final = 30.0
# A target that reports no velocity gets one from two positions that are at least this far apart in time.
VELOCITY_MEASURED_OVER_S: Final = 3.0
FASTEST_MEASURED_MPS: Final = 400.0
_EVICTION_TRIES: Final = 64


class Target:
    def __init__(self, icao: str) -> None:
        self.icao = icao
        self.callsign: str | None = None
        self.squawk: str | None = None
        self.on_ground = False
        self.place: Place | None = None
        self.pressure_altitude_m: float | None = None
        self.ellipsoid_height_m: float | None = None
        self.ground_speed_mps: float | None = None
        self.course_deg: float | None = None
        self.climb_rate_mps: float | None = None
        self.heard_at = self.place_at = self._altitude_at = self._velocity_at = self._climb_at = -inf
        # When it was last within reach of one of our own vehicles.
        self.near_at = -inf
        # Straight on from its last position, at the heights of `altitude_m`.
        self.path: Path | None = None
        self._earlier: tuple[Place, float] | None = None

    @property
    def altitude_m(self) -> float | None:
        """Its pressure altitude; or failing that, its height above sea level."""
        if self.ellipsoid_height_m is None or self.place is None:
            return self.pressure_altitude_m
        return self.ellipsoid_height_m - geoid_height_m(*self.place)

    def is_placed(self, now: float) -> bool:
        return now - self.place_at <= LIFE_S

    def place_by(self, time: float) -> Place:
        assert self.place
        speed_mps = 0.0 if self.course_deg is None else self.ground_speed_mps or 0.0
        return moved(self.place, self.course_deg or 0.0, speed_mps * (time - self.place_at))

    def take(self, report: Report, now: float, ahead_s: float) -> None:
        self.heard_at = now
        self.callsign, self.squawk = report.callsign or self.callsign, report.squawk or self.squawk
        self.on_ground = self.on_ground if report.on_ground is None else report.on_ground
        if (
            self._take_altitude(report, now)
            | self._take_velocity(report, now)
            | self._take_place(report, now)
        ):
            self._plot(ahead_s)

    def snapshot(self, now: float) -> schema.TrafficTarget:
        assert self.place
        return {
            "icao": self.icao,
            "callsign": self.callsign,
            "latitude_deg": self.place.latitude_deg,
            "longitude_deg": self.place.longitude_deg,
            "pressure_altitude_m": self.pressure_altitude_m,
            "ellipsoid_height_m": self.ellipsoid_height_m,
            "ground_speed_mps": self.ground_speed_mps,
            "course_deg": self.course_deg,
            "climb_rate_mps": self.climb_rate_mps,
            "squawk": self.squawk,
            "on_ground": self.on_ground,
            "age_s": round(now - self.place_at, 3),
        }

    def _take_altitude(self, report: Report, now: float) -> bool:
        """Each of these three says whether the path must be plotted again."""
        before = self.pressure_altitude_m, self.ellipsoid_height_m
        given = report.pressure_altitude_m, report.ellipsoid_height_m
        if given != (None, None):
            self._altitude_at = now
        if given != (None, None) or now - self._altitude_at > LIFE_S:
            self.pressure_altitude_m, self.ellipsoid_height_m = given
        return before != (self.pressure_altitude_m, self.ellipsoid_height_m)

    def _take_velocity(self, report: Report, now: float) -> bool:
        before = self.ground_speed_mps, self.course_deg, self.climb_rate_mps
        if report.ground_speed_mps is not None:
            self.ground_speed_mps = report.ground_speed_mps
            # A speed alone is no velocity, so the course is then measured from the positions.
            if report.course_deg is not None or report.ground_speed_mps == 0:
                self.course_deg, self._velocity_at = report.course_deg, now
        if report.climb_rate_mps is not None:
            self.climb_rate_mps, self._climb_at = report.climb_rate_mps, now
        elif now - self._climb_at > LIFE_S:
            self.climb_rate_mps = None
        return before != (self.ground_speed_mps, self.course_deg, self.climb_rate_mps)

    def _take_place(self, report: Report, now: float) -> bool:
        if report.latitude_deg is None or report.longitude_deg is None:
            return False
        self.place, self.place_at = Place(report.latitude_deg, report.longitude_deg), now
        start, start_at = self._earlier = self._earlier or (self.place, now)
        if now - start_at >= VELOCITY_MEASURED_OVER_S:
            self._earlier, speed_mps = (self.place, now), distance_m(start, self.place) / (now - start_at)
            if now - self._velocity_at > LIFE_S and speed_mps <= FASTEST_MEASURED_MPS:
                self.ground_speed_mps = round(speed_mps, 1)
                self.course_deg = round(bearing_deg(start, self.place), 1)
        return True

    def _plot(self, ahead_s: float) -> None:
        if self.place is None:
            return
        start, end = self.place_at, self.place_at + LIFE_S + ahead_s
        altitude_m = self.altitude_m
        heights = [
            0.0
            if altitude_m is None
            else altitude_m + (self.climb_rate_mps or 0) * (time - self._altitude_at)
            for time in (start, end)
        ]
        last = TrackPoint(end, self.place_by(end), heights[1])
        self.path = Path([TrackPoint(start, self.place, heights[0]), last])


class Targets:
    def __init__(self, ahead_s: float) -> None:
        self.evicted = 0
        self._ahead_s = ahead_s
        # The one heard longest ago comes first.
        self._by_age: OrderedDict[str, Target] = OrderedDict()
        # Those that have a path. A plain dict is several times quicker to go through.
        self.plotted: dict[Target, Path] = {}

    def __len__(self) -> int:
        return len(self._by_age)

    def placed(self, now: float) -> list[Target]:
        return [each for each in self.plotted if each.is_placed(now)]

    def take(self, report: Report, now: float) -> Target:
        if (target := self._by_age.get(report.icao)) is None:
            if len(self._by_age) >= MAX_TARGETS:
                self._evict(now)
            target = self._by_age[report.icao] = Target(report.icao)
        self._by_age.move_to_end(report.icao)
        target.take(report, now, self._ahead_s)
        if target.path:
            self.plotted[target] = target.path
        return target

    def expire(self, now: float) -> None:
        while self._by_age and now - (oldest := next(iter(self._by_age.values()))).heard_at > LIFE_S:
            self._remove(oldest)

    def clear(self) -> None:
        self._by_age.clear()
        self.plotted.clear()

    def _evict(self, now: float) -> None:
        """A crowded sky far away must not push out the one that is near."""
        oldest = list(islice(self._by_age.values(), _EVICTION_TRIES))
        self._remove(next((each for each in oldest if now - each.near_at > LIFE_S), oldest[0]))
        self.evicted += 1

    def _remove(self, target: Target) -> None:
        del self._by_age[target.icao]
        self.plotted.pop(target, None)
