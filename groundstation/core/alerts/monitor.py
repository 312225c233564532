"""Looks at every vehicle in turn, one at a time, and keeps its alerts."""

from collections import OrderedDict
from collections.abc import Iterable
from math import inf
from typing import Any, Final

from groundstation.core.aircraft.network import Network
from groundstation.core.alerts import convergence, limits
from groundstation.core.alerts.announcer import Announcer
from groundstation.core.alerts.boundary import judge_boundary
from groundstation.core.alerts.endurance import Endurance
from groundstation.core.alerts.flight_events import FlightEvents
from groundstation.core.alerts.plan_events import ORDER_TYPES, PlanEvents
from groundstation.core.alerts.prediction import Predictor
from groundstation.core.alerts.readings import Readings, read
from groundstation.core.alerts.settings import AlertSettings, Limits
from groundstation.core.alerts.standing import StandingAlerts, Verdict
from groundstation.core.commands.log import Command
from groundstation.core.context import Context
from groundstation.core.dgps.base_station import BaseStation
from groundstation.core.fleet.heights import Heights
from groundstation.core.fleet.vehicles import Message, Vehicle
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.transfers.aircraft_cache import AircraftCache, AircraftCaches
from groundstation.geo.boundary import Boundary
from groundstation.geo.sphere import Place, place_of
from groundstation.piccolo.summary import STATUS_TYPES
from groundstation.plans.checks.situation import place_at, route_from

# So eighty aircraft are each looked at once a second, and a few twice a second.
LOOKS_A_TICK: Final = 8
LOOK_INTERVAL_S: Final = 0.45
HOME_INTERVAL_S: Final = 5.0
# For this long after its launch, a vehicle is not held to a least height or to the boundary's floor.
CLIMB_OUT_S: Final = 60.0

_NOTHING_ABOARD: Final = AircraftCache()
_MAY_HAVE_ARRIVED: Final = (DeliveryState.SENT, DeliveryState.DELIVERED, DeliveryState.UNKNOWN)


class Watch:
    """All that is remembered of one vehicle."""

    def __init__(
        self, vehicle: Vehicle, limits: Limits, standing: StandingAlerts, announcer: Announcer
    ) -> None:
        self.vehicle, self.limits, self.standing = vehicle, limits, standing
        self.flight, self.plan = FlightEvents(vehicle, announcer), PlanEvents(vehicle, announcer)
        self.endurance, self.predictor = Endurance(), Predictor()
        self.home: Place | None = None
        self.looked_at = self.home_found_at = -inf

    def is_up(self, readings: Readings, now: float) -> bool:
        """Whether it has had time to climb away from its launch, and is not landing."""
        launched_at = self.flight.launched_at
        return readings.cruising and (launched_at is None or now - launched_at >= CLIMB_OUT_S)


class AlertMonitor:
    """It does nothing until it is ticked, so a replay shows only the events that were recorded."""

    def __init__(
        self,
        settings: AlertSettings,
        context: Context,
        network: Network,
        caches: AircraftCaches,
        heights: Heights,
        base: BaseStation,
    ) -> None:
        self.settings = settings
        self._fleet, self._network, self._caches = context.fleet, network, caches
        self._heights, self._base = heights, base
        self._announcer = Announcer(context.events)
        # The one that has waited longest comes first.
        self._watches: OrderedDict[str, Watch] = OrderedDict()
        self.convergence = convergence.Convergence(
            settings, context.fleet, lambda each: convergence.KIND in self._watches[each].standing
        )
        self._ticked_at: float | None = None
        context.fleet.updated.subscribe(self._heard)
        context.fleet.removed.subscribe(self._removed)
        context.commands.changed.subscribe(self._command_changed)

    def tick(self, now: float) -> None:
        self._ticked_at = now
        self._announcer.tick(now)

    def look_at_next(self, boundary: Boundary, now: float) -> bool:
        """Judge the vehicle that has waited longest. Return False if none is due."""
        watch = next(iter(self._watches.values()), None)
        if watch is None or now - watch.looked_at < LOOK_INTERVAL_S:
            return False
        watch.looked_at = now
        self._watches.move_to_end(watch.vehicle.id)
        self._look(watch, boundary, now)
        return True

    def note_command(self, address: int, command: Message, now: float) -> None:
        """A command may have reached this aircraft."""
        if command["type"] in ORDER_TYPES and (watch := self._watches.get(str(address))):
            watch.plan.note_order(command, now)

    def snapshot(self, vehicle_id: str, now: float) -> dict[str, Any]:
        watch = self._watches.get(vehicle_id)
        endurance = watch.endurance if watch else Endurance()
        return {
            "station_alerts": watch.standing.snapshot() if watch else [],
            "flight_time_s": watch.flight.flight_time_s(now) if watch else None,
            "endurance_s": _rounded(endurance.left_s),
            "home_distance_m": _rounded(endurance.home_distance_m),
            "time_home_s": _rounded(endurance.time_home_s),
        }

    def _look(self, watch: Watch, boundary: Boundary, now: float) -> None:
        vehicle, standing, own, endurance = watch.vehicle, watch.standing, watch.limits, watch.endurance
        readings, aboard = read(vehicle, self._heights, now), self._caches.get(vehicle.id, _NOTHING_ABOARD)
        if now - watch.home_found_at >= HOME_INTERVAL_S:
            watch.home, watch.home_found_at = self._home(vehicle, aboard, now), now
        endurance.update(readings, watch.home)
        ahead_s, is_up, mission = self.settings.look_ahead_s, watch.is_up(readings, now), aboard.limits or {}
        track = watch.predictor.predict(readings, aboard.waypoints, now, ahead_s) if readings.airborne else []
        verdicts: list[tuple[Verdict, float]] = []

        def take(read_at: float, found: Iterable[Verdict]) -> None:
            verdicts.extend([(each, read_at) for each in found])

        take(readings.voltage_at, limits.judge_battery(readings, own, mission, standing))
        take(readings.telemetry_at, limits.judge_fuel(readings, own, mission, endurance, standing))
        take(readings.telemetry_at, limits.judge_endurance(readings, own, endurance, standing))
        take(readings.place_at, self.convergence.judge(readings, track, now))
        if readings.place:
            take(readings.place_at, limits.judge_height(readings, own, is_up, standing))
            take(readings.place_at, limits.judge_distance(readings, own, endurance, standing))
            take(readings.place_at, judge_boundary(readings, track, boundary, is_up, standing))
        if vehicle.format == "piccolo":
            take(now, [watch.plan.verdict, *self._judge_address(vehicle)])
        standing.update(verdicts, now)

    def _judge_address(self, vehicle: Vehicle) -> Iterable[Verdict]:
        if aircraft := self._network.aircraft.get(int(vehicle.id)):
            if text := aircraft.shared_address.describe():
                yield Verdict("address_conflict", "alarm", text, 0)
            else:
                yield Verdict("address_conflict", None, f"Only one aircraft has address {vehicle.id} now", 0)

    def _home(self, vehicle: Vehicle, aboard: AircraftCache, now: float) -> Place | None:
        """Where it is to land; or failing that, where it stood, or where the station stands."""
        for index in route_from((aboard.limits or {}).get("autoland_waypoint"), aboard.waypoints):
            if aboard.waypoints[index].get("landing_point"):
                return place_at(aboard.waypoints[index])
        field = self._heights.fields.get(vehicle.id)
        return field.place if field else place_of(self._base.snapshot(now))

    def _heard(self, vehicle: Vehicle, message: Message, made_at: float) -> None:
        if self._ticked_at is None:
            return
        is_status = message["type"] in STATUS_TYPES and "payload_hex" not in message
        watch = self._watches.get(vehicle.id) or self._start_watch(vehicle)
        if is_status or vehicle.format != "piccolo":
            now = max(made_at, self._ticked_at)
            watch.flight.hear(message, made_at, now)
            if vehicle.format == "piccolo":
                watch.plan.hear(message, self._caches.get(vehicle.id, _NOTHING_ABOARD), made_at, now)

    def _start_watch(self, vehicle: Vehicle, standing: StandingAlerts | None = None) -> Watch:
        standing = standing or StandingAlerts(vehicle.id, self._announcer)
        watch = Watch(vehicle, self.settings.limits_for(vehicle.id), standing, self._announcer)
        self._watches[vehicle.id] = watch
        self._watches.move_to_end(vehicle.id, last=False)
        return watch

    def _removed(self, vehicle: Vehicle) -> None:
        self.convergence.remove(vehicle.id)
        watch = self._watches.pop(vehicle.id, None)
        if watch and vehicle.id in self._fleet.vehicles:
            # Another aircraft is now shown at this address. The conflict that led to that still stands.
            watch.standing.keep_only("address_conflict")
            self._start_watch(vehicle, watch.standing)

    def _command_changed(self, command: Command, now: float) -> None:
        if command.state in _MAY_HAVE_ARRIVED:
            self.note_command(command.address, command.message, now)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 1)
