"""Raises the alarm when a target is, or soon will be, too close to one of our own vehicles."""

from collections.abc import Iterator
from math import dist, inf
from typing import Final

from groundstation.core.alerts.announcer import Announcer
from groundstation.core.alerts.convergence import CLEAR_FACTOR
from groundstation.core.alerts.prediction import SLOWEST_CLIMB_MPS, Predictor
from groundstation.core.alerts.readings import MAX_SPEED_MPS, Readings
from groundstation.core.alerts.standing import StandingAlerts, Verdict
from groundstation.core.traffic.altitudes import OwnAltitude
from groundstation.core.traffic.settings import TrafficSettings
from groundstation.core.traffic.targets import Target, Targets
from groundstation.geo.approach import Separation, TrackPoint
from groundstation.geo.path import Path
from groundstation.geo.sphere import Place, bearing_deg, distance_m, moved
from groundstation.plans.checks.situation import Waypoints

KIND: Final = "traffic_conflict"
# The search ends at this many, which bounds its time. The alarm stands either way.
MAX_CONFLICTS: Final = 8
_COMPASS: Final = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


class Lookout:
    """Keeps one vehicle's alarm."""

    def __init__(self, vehicle_id: str, settings: TrafficSettings, announcer: Announcer) -> None:
        self.standing = StandingAlerts(vehicle_id, announcer)
        # The targets that have conflicted since the alarm was raised, and when each was to be too close.
        self.intruders: dict[Target, float] = {}
        self._settings, self._announcer = settings, announcer
        self._predictor = Predictor()
        self._last: Target | None = None

    def look(
        self, readings: Readings, own: OwnAltitude, plan: Waypoints, targets: Targets, now: float
    ) -> Iterator[None]:
        """It yields after each small step. Without a fresh position, a vehicle's alarm stays as it is."""
        if readings.place is None:
            return
        # When each target that conflicts will first be too close.
        found: dict[Target, float] = {}
        if _may_be_up(readings) and targets.plotted:
            path = self._path(readings, plan, now)
            yield
            for target, theirs, separation in self._candidates(path, own, targets, now):
                yield
                if (time := path.first_too_close(theirs, separation, own.like(target).metres)) is not None:
                    found[target] = time
                if len(found) == MAX_CONFLICTS:
                    break
        self._judge(readings, own, found, now)

    def _judge(self, readings: Readings, own: OwnAltitude, found: dict[Target, float], now: float) -> None:
        newcomers = [each for each in found if each not in self.intruders]
        if found:
            self._last = first = min(found, key=found.__getitem__)
            if newcomers and KIND in self.standing:
                text = _describe(readings, own, newcomers[0], found, now)
                self._announcer.announce(KIND, "alarm", text, now, readings.vehicle.id)
            verdict = Verdict(KIND, "alarm", _describe(readings, own, first, found, now), 0)
        elif _may_be_up(readings) and self._last and not self._last.is_placed(now):
            text = f"{_name(self._last)} is no longer heard, and may still be near {readings.vehicle.id}"
            verdict = Verdict(KIND, None, text)
        else:
            verdict = Verdict(KIND, None, f"{readings.name} is clear of the traffic that is heard")
        self.standing.update([(verdict, now)], now)
        known = {each: time for each, time in self.intruders.items() if each.is_placed(now)}
        self.intruders = known | found if KIND in self.standing else {}

    def _candidates(
        self, path: Path, own: OwnAltitude, targets: Targets, now: float
    ) -> list[tuple[Target, Path, Separation]]:
        """The targets that come near enough at all, whenever that is, and how far off each must stay."""
        factor, found = CLEAR_FACTOR if KIND in self.standing else 1.0, []
        across_m, up_m = factor * self._settings.separation_m, factor * self._settings.vertical_separation_m
        centre, reach_m = path.centre, path.radius_m + across_m
        for target, theirs in targets.plotted.items():
            if dist(centre, theirs.centre) > reach_m + theirs.radius_m:
                continue
            target.near_at, (own_m, doubt_m) = now, own.like(target)
            gap_m = max(theirs.lowest_m - own_m - path.highest_m, own_m + path.lowest_m - theirs.highest_m)
            if gap_m <= up_m + doubt_m and not target.on_ground and target.is_placed(now):
                found.append((target, theirs, Separation(across_m, up_m + doubt_m)))
        return found

    def _path(self, readings: Readings, plan: Waypoints, now: float) -> Path:
        """Its heights count from the one last reported."""
        assert readings.place
        end, state = now + self._settings.look_ahead_s, readings.vehicle.state
        base_m = readings.height.height_msl_m or 0.0
        track = [
            TrackPoint(time, place, height_m - base_m)
            for time, place, height_m in self._predictor.predict(readings, plan, now, end - now)
        ]
        if not track:
            speed_mps = (
                min(state["ground_speed_mps"] or 0, MAX_SPEED_MPS) if state["course_deg"] is not None else 0
            )
            for time in (now, end):
                flown_m = speed_mps * (time - readings.place_at)
                track.append(TrackPoint(time, moved(readings.place, state["course_deg"] or 0, flown_m), 0.0))
        if track[-1].time < end:  # It reaches an orbit or its landing, and stays about there.
            track.append(track[-1]._replace(time=end))
        return Path(track)


def _may_be_up(readings: Readings) -> bool:
    return readings.airborne or (readings.never_says and readings.height.height_agl_m is None)


def _describe(
    readings: Readings, own: OwnAltitude, target: Target, found: dict[Target, float], now: float
) -> str:
    assert readings.place
    in_s, others = found[target] - now, len(found) - 1
    when = "is too close to" if in_s < 1 else f"will in {in_s:.0f} s be too close to"
    where = f"{_where(readings.place, target.place_by(now))}, {_how_high(own, target)}, {_how_moving(target)}"
    more = f". So {'is' if others == 1 else 'are'} {others} more" if others else ""
    return f"{_name(target)} {when} {readings.vehicle.id}: {where}{more}"


def _name(target: Target) -> str:
    return f"Traffic {target.callsign} ({target.icao})" if target.callsign else f"Traffic {target.icao}"


def _where(own: Place, theirs: Place) -> str:
    range_m = distance_m(own, theirs)
    far = f"{range_m / 1000:.1f} km" if range_m >= 1000 else f"{round(range_m, -1):.0f} m"
    return f"{far} to the {_point(bearing_deg(own, theirs))}"


def _how_high(own: OwnAltitude, target: Target) -> str:
    above_m, doubt_m = own.height_of(target)
    if doubt_m == inf:
        return "height not known"
    doubt = f" (give or take {doubt_m:.0f} m)" if doubt_m else ""
    return f"{abs(above_m):.0f} m {'below' if above_m < 0 else 'above'}{doubt}"


def _how_moving(target: Target) -> str:
    if target.ground_speed_mps is None or target.course_deg is None:
        return "course not known"
    climb_mps = target.climb_rate_mps or 0
    trend = (
        "" if abs(climb_mps) < SLOWEST_CLIMB_MPS else " and climbing" if climb_mps > 0 else " and descending"
    )
    return f"flying {_point(target.course_deg)} at {target.ground_speed_mps:.0f} m/s{trend}"


def _point(course_deg: float) -> str:
    return _COMPASS[round(course_deg / 45) % 8]
