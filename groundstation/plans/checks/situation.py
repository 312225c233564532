"""What a check is given: the aircraft and its surroundings as they are, and the change to judge."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Final

import msgspec
from msgspec import Meta

from groundstation.geo.boundary import Boundary
from groundstation.geo.sphere import Place
from groundstation.geo.tiles import HeightAt
from groundstation.piccolo.messages import Message

ASSUMED_SPEED_MPS: Final = 25.0

Waypoints = Mapping[int, Message]


class CheckSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The [checks] section."""

    clearance_m: Annotated[float, Meta(ge=0, le=3000)] = 30.0
    max_distance_km: Annotated[float, Meta(ge=0.1, le=20_000)] = 200.0
    # Metres gained for each metre over the ground.
    climb_gradient: Annotated[float, Meta(ge=0.005, le=10)] = 0.1


@dataclass(frozen=True, slots=True)
class Surroundings:
    settings: CheckSettings = field(default_factory=CheckSettings)
    boundary: Boundary = field(default_factory=Boundary)
    terrain: HeightAt | None = None


@dataclass(frozen=True, slots=True)
class AircraftState:
    """A copy, which another thread may read. None is what is not known. Heights are above sea level."""

    waypoints: Waypoints = field(default_factory=dict)
    plan_complete: bool = False
    limits: Message | None = None
    place: Place | None = None
    # Where it stood, or the station stands: near enough to tell a far waypoint by when there is no fix.
    home: Place | None = None
    altitude_m: float | None = None
    course_deg: float | None = None
    speed_mps: float = ASSUMED_SPEED_MPS
    airborne: bool = False
    # The waypoint being flown to, or that will be after the launch.
    active: int | None = None
    # False while a heading or a bank is commanded.
    tracking: bool = True
    # An altitude target, which the aircraft flies in place of its waypoints' altitudes.
    held_altitude_m: float | None = None
    field_m: float | None = None
    # Firmware 2.0 takes every waypoint's altitude as above sea level.
    knows_above_ground: bool = True
    # Another controller's loops have other meanings.
    has_usual_loops: bool = True


@dataclass(slots=True)
class Change:
    written: dict[int, Message] = field(default_factory=dict)
    deleted: set[int] = field(default_factory=set)
    # The waypoint that the aircraft is sent to.
    track: int | None = None
    # The value given to each control loop.
    targets: dict[str, float] = field(default_factory=dict)
    # The mission limits that it alters, or that will be altered with it.
    limits: Message = field(default_factory=dict)
    # It hands the altitude back to the plan, if a target was set.
    frees_altitude: bool = False
    # Judge all that is aboard, and not only what the change touches.
    whole_plan: bool = False

    def add(self, later: "Change") -> None:
        self.written = {index: each for index, each in self.written.items() if index not in later.deleted}
        self.written |= later.written
        self.deleted = (self.deleted - later.written.keys()) | later.deleted
        self.track = self.track if later.track is None else later.track
        self.targets |= later.targets
        self.limits = self.limits | later.limits

    def applied_to(self, waypoints: Waypoints) -> dict[int, Message]:
        return {index: each for index, each in waypoints.items() if index not in self.deleted} | self.written


def route_from(first: int | None, waypoints: Waypoints) -> Iterator[int]:
    """The waypoints flown from `first` on, until the route repeats or breaks off."""
    seen = set()
    while first is not None and first in waypoints and first not in seen:
        yield first
        seen.add(first)
        first = waypoints[first]["next_index"]


def place_at(waypoint: Message) -> Place:
    return Place(waypoint["latitude_deg"], waypoint["longitude_deg"])
