"""All that the station knows of other traffic. It is empty, and costs nothing, until it is fed."""

from collections.abc import Iterator
from math import inf
from typing import Final

from groundstation import schema
from groundstation.core.alerts.announcer import Announcer
from groundstation.core.alerts.readings import read
from groundstation.core.context import Context
from groundstation.core.events import Topic
from groundstation.core.fleet.heights import Heights
from groundstation.core.fleet.vehicles import Vehicle
from groundstation.core.traffic.altitudes import OwnAltitude
from groundstation.core.traffic.conflicts import Lookout
from groundstation.core.traffic.receiver import Receiver
from groundstation.core.traffic.settings import TrafficSettings
from groundstation.core.traffic.targets import MAX_TARGETS, Target, Targets
from groundstation.core.transfers.aircraft_cache import AircraftCaches
from groundstation.formats.traffic.sbs import Report

SWEEP_S: Final = 1.0


class Traffic:
    def __init__(self, context: Context, caches: AircraftCaches, heights: Heights) -> None:
        self.receiver = Receiver(context.events)
        # Once a sweep for each target that has been heard: what the recorder keeps.
        self.reported: Topic[[schema.TrafficTarget]] = Topic()
        self.swept: Topic[[schema.TrafficReceiver]] = Topic()
        self._fleet, self._events, self._caches, self._heights = (
            context.fleet,
            context.events,
            caches,
            heights,
        )
        self._announcer = Announcer(context.events)
        self._lookouts: dict[str, Lookout] = {}
        self._swept_at, self._evicted = -inf, 0
        self.configure(TrafficSettings())
        context.fleet.removed.subscribe(lambda vehicle: self._lookouts.pop(vehicle.id, None))

    def configure(self, settings: TrafficSettings) -> None:
        self._settings, self.targets = settings, Targets(settings.look_ahead_s)
        self._own = {address.upper() for address in settings.own_transponders}

    def take(self, report: Report, now: float) -> None:
        if report.icao not in self._own:
            self.targets.take(report, now)

    def sweep(self, now: float) -> Iterator[None]:
        """Run one every SWEEP_S. It yields after each small step, where the caller lets other work in."""
        self.receiver.tick(now)
        self.targets.expire(now)
        if self.targets.evicted > self._evicted:
            self._evicted = self.targets.evicted
            text = f"More than {MAX_TARGETS} targets are heard; some that are far away are left out"
            self._events.emit_sparingly("traffic_flooded", "warning", text, now)
        for vehicle in list(self._fleet.vehicles.values()):
            yield
            if vehicle.id in self._fleet.vehicles:
                yield from self._look(vehicle, now)
        self._announcer.tick(now)
        since, self._swept_at = self._swept_at, now
        for count, target in enumerate(self.targets.placed(now)):
            if count % 16 == 0:
                yield
            if target.heard_at >= since:
                self.reported.publish(target.snapshot(max(now, target.place_at)))
        self.swept.publish(self.status(now))

    def alerts(self, vehicle_id: str) -> list[schema.StationAlert]:
        lookout = self._lookouts.get(vehicle_id)
        return lookout.standing.snapshot() if lookout else []

    def status(self, now: float) -> schema.TrafficReceiver:
        heard_at, placed = self.receiver.heard_at, len(self.targets.placed(now))
        return {
            "state": self.receiver.state,
            "problem": self.receiver.problem,
            "age_s": None if heard_at is None else round(max(0.0, now - heard_at), 3),
            "targets": placed,
            "targets_without_position": len(self.targets) - placed,
        }

    def intruders(self) -> dict[Target, list[str]]:
        """For each target that has raised an alarm which still stands, the vehicles concerned."""
        found: dict[Target, list[str]] = {}
        for vehicle_id, lookout in self._lookouts.items():
            for target in lookout.intruders:
                found.setdefault(target, []).append(vehicle_id)
        return found

    def _look(self, vehicle: Vehicle, now: float) -> Iterator[None]:
        if vehicle.id not in self._lookouts:
            self._lookouts[vehicle.id] = Lookout(vehicle.id, self._settings, self._announcer)
        plan = self._caches[vehicle.id].waypoints if vehicle.id in self._caches else {}
        readings, own = read(vehicle, self._heights, now), OwnAltitude(vehicle, self._heights, now)
        return self._lookouts[vehicle.id].look(readings, own, plan, self.targets, now)
