"""Fly here, orbit here, hold, resume and return: which waypoint each one flies to, and where it is stored."""

from dataclasses import dataclass, field
from math import radians, tan
from typing import Final

from groundstation.core.checks.aircraft_state import has_usual_loops, latest_status, state_of
from groundstation.core.commands.log import Refused
from groundstation.core.fleet.vehicles import Message, Vehicle
from groundstation.core.station import Station
from groundstation.core.transfers.plan_changes import overwritten_by
from groundstation.geo.sphere import Place
from groundstation.piccolo.summary import STATUS_TYPES
from groundstation.piccolo.waypoints import as_stored
from groundstation.plans.checks.situation import AircraftState, Change, route_from
from groundstation.schema import Diversion, GuidanceAction

# A hold round an older position would be somewhere else than the operator expects.
FRESH_S: Final = 10.0
ORBIT_BANK_DEG: Final = 20.0
LEAST_RADIUS_M: Final = 100
GRAVITY_MPS2: Final = 9.81


@dataclass(frozen=True, slots=True)
class Request:
    action: GuidanceAction
    place: Place | None = None
    altitude_m: float | None = None
    radius_m: float | None = None
    orbit_right: bool = False
    # For `resume`, in place of the waypoint at which the aircraft left its plan.
    waypoint: int | None = None


@dataclass(frozen=True, slots=True)
class Order:
    """The waypoint to fly to, which `is_new` if it has to be stored first."""

    action: GuidanceAction
    target: Message
    is_new: bool

    @property
    def index(self) -> int:
        return int(self.target["index"])

    @property
    def change(self) -> Change:
        return Change({self.index: self.target} if self.is_new else {}, track=self.index, frees_altitude=True)


@dataclass(slots=True)
class _Record:
    # The waypoints stored for earlier orders. Their slots may be used again while nobody has changed them.
    stored: dict[int, Message] = field(default_factory=dict)
    latest: Order | None = None
    flying_to: int | None = None
    resume_waypoint: int | None = None


class Guide:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._records: dict[str, _Record] = {}
        station.fleet.reported.subscribe(self._heard)
        station.fleet.removed.subscribe(lambda vehicle: self._records.pop(vehicle.id, None))

    def order(self, address: int, request: Request, now: float) -> Order:
        """It changes nothing. Raises Refused, or MessageError for a waypoint that cannot be stored."""
        aircraft, state = self._station.network.find(address), state_of(self._station, address, now)
        if aircraft.lost:
            raise Refused(f"aircraft {address} is not answering")
        if not state.airborne:
            raise Refused(f"aircraft {address} is not in flight")
        if request.action in ("resume", "return"):
            return Order(request.action, self._aboard(aircraft.id, request, state), is_new=False)
        place, altitude_m = request.place or state.place, request.altitude_m
        if altitude_m is None and state.altitude_m is not None:
            limits, altitude_m = state.limits or {}, round(state.altitude_m)
            altitude_m = min(
                max(altitude_m, limits.get("altitude_min_m", altitude_m)),
                limits.get("altitude_max_m", altitude_m),
            )
        age_s = aircraft.vehicle.snapshot(now, messages=False)["ages_s"].get("latitude_deg", FRESH_S)
        if (
            place is None
            or altitude_m is None
            or (age_s >= FRESH_S and None in (request.place, request.altitude_m))
        ):
            raise Refused(f"where aircraft {address} is now is not known; give a place and an altitude")
        if (index := next(iter(self._free_slots(address, state)), None)) is None:
            raise Refused(f"aircraft {address} has no free waypoint slot; delete one that is not needed")
        waypoint = {
            "type": "WAYPOINT",
            "index": index,
            "next_index": index,
            **place._asdict(),
            "altitude_m": altitude_m,
            "orbit_radius_m": _rounded_radius_m(request.radius_m or _easy_radius_m(state.speed_mps)),
            "orbit_right": request.orbit_right,
        }
        return Order(request.action, as_stored(waypoint, aircraft.firmware), is_new=True)

    def is_free(self, address: int, index: int, now: float) -> bool:
        return index in self._free_slots(address, state_of(self._station, address, now))

    def note_storing(self, address: int, order: Order) -> None:
        self._record(str(address)).stored[order.index] = order.target

    def commands_for(self, address: int, order: Order) -> list[Message]:
        """Call when the target is aboard, and send them at once."""
        vehicle = self._station.network.find(address).vehicle
        self._record(vehicle.id).latest, status = order, latest_status(vehicle)
        commands = [{"type": "TRACK", "waypoint": order.index, "go_to": True}]
        if has_usual_loops(status) and {status.get("altitude_loop"), status.get("vertical_rate_loop")} != {
            "auto"
        }:
            commands.append({"type": "AUTOPILOT_LOOP", "loop": "altitude", "control": "auto"})
        return commands

    def diversion(self, vehicle_id: str) -> Diversion | None:
        record = self._records.get(vehicle_id)
        if record is None or (order := record.latest) is None or order.action == "resume":
            return None
        if record.flying_to not in set(route_from(order.index, self._station.caches[vehicle_id].waypoints)):
            return None
        return {"action": order.action, "waypoint": order.index, "resume_waypoint": record.resume_waypoint}

    def _record(self, vehicle_id: str) -> _Record:
        return self._records.setdefault(vehicle_id, _Record())

    def _aboard(self, vehicle_id: str, request: Request, state: AircraftState) -> Message:
        if request.action == "return":
            if state.limits is None:
                raise Refused(f"the mission limits of {vehicle_id} are not known yet; use ABORT")
            index, missing = state.limits["lost_comms_waypoint"], "has no lost-link waypoint to return to"
        else:
            index = self._record(vehicle_id).resume_waypoint if request.waypoint is None else request.waypoint
            missing = "has not been seen flying a plan; name the waypoint at which to resume"
        if index is None:
            raise Refused(f"aircraft {vehicle_id} {missing}")
        if index not in state.waypoints:
            raise Refused(f"waypoint {index} is not known to be aboard aircraft {vehicle_id}")
        return state.waypoints[index]

    def _free_slots(self, address: int, state: AircraftState) -> list[int]:
        """The best first."""
        aircraft = self._station.network.find(address)
        cache, record = self._station.caches[aircraft.id], self._record(aircraft.id)
        if cache.listed is None:
            raise Refused(
                f"no slot of aircraft {address} is known to be free yet; wait, or download its plan"
            )
        ours, limits = self._own_slots(aircraft.id) - cache.outdated, state.limits or {}
        in_use = {
            *(cache.listed | cache.outdated) - ours,
            *(each["next_index"] for index, each in state.waypoints.items() if index not in ours),
            *(limits.get(name) for name in ("lost_comms_waypoint", "autoland_waypoint")),
            *self._on_their_way(address),
            state.active,
            # The status that would show it as active may still be on its way.
            record.latest.index if record.latest else None,
        }
        # From the top, since plans count from 0. The very last is by custom the lost-link waypoint.
        others = range(aircraft.firmware.waypoint_slots - 2, -1, -1)
        return [index for index in (*sorted(ours, reverse=True), *others) if index not in in_use]

    def _on_their_way(self, address: int) -> list[int]:
        commands = self._station.commands.undecided_for(address)
        return [index for command in commands for index in overwritten_by(command.message)]

    def _own_slots(self, vehicle_id: str) -> set[int]:
        aboard = self._station.caches[vehicle_id].waypoints
        return {index for index, each in self._record(vehicle_id).stored.items() if aboard.get(index) == each}

    def _heard(self, vehicle: Vehicle, message: Message, _now: float) -> None:
        if message["type"] not in STATUS_TYPES or "waypoint_to" not in message:
            return
        record, cache = self._record(vehicle.id), self._station.caches[vehicle.id]
        index = record.flying_to = message["waypoint_to"]
        if (
            index == record.resume_waypoint
            or message["mode"] != "flying"
            or index in self._own_slots(vehicle.id)
        ):
            return
        lost_link = set(route_from((cache.limits or {}).get("lost_comms_waypoint"), cache.waypoints))
        # The lost-link plan is no mission to go back to, unless the two are one.
        if index not in lost_link or (len(lost_link) > 1 and record.resume_waypoint in (None, *lost_link)):
            record.resume_waypoint = index


def _easy_radius_m(speed_mps: float) -> float:
    return max(LEAST_RADIUS_M, speed_mps**2 / (GRAVITY_MPS2 * tan(radians(ORBIT_BANK_DEG))))


def _rounded_radius_m(radius_m: float) -> int:
    return 10 * round(radius_m / 10)
