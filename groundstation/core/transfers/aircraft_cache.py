"""The plan, mission limits and parameters last heard from each aircraft, whoever asked for them."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Final

from groundstation import documents, schema
from groundstation.core.commands.log import Command
from groundstation.core.context import Context
from groundstation.core.events import Event
from groundstation.core.fleet.vehicles import Message, Vehicle
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.transfers import plan_packets
from groundstation.piccolo import parameters
from groundstation.plans import plan as plans

_KEPT_TYPES: Final = frozenset((*plan_packets.TYPES, "MISSION_LIMITS", "CONTROLLER_DATA"))


@dataclass(slots=True)
class AircraftCache:
    waypoints: dict[int, Message] = field(default_factory=dict)
    # The indices that the aircraft says it holds. None until it has said, or if that may have changed.
    listed: set[int] | None = None
    # Waypoints that may have changed since they were heard.
    outdated: set[int] = field(default_factory=set)
    limits: Message | None = None
    limits_current: bool = False
    values: parameters.Values = field(default_factory=dict)
    plan_heard_at: float | None = None
    limits_heard_at: float | None = None
    values_heard_at: float | None = None

    @property
    def plan_complete(self) -> bool:
        return self.listed is not None and not self.outdated and self.listed <= self.waypoints.keys()

    @property
    def parameters_complete(self) -> bool:
        return len(self.values) == len(parameters.PARAMETERS)

    def plan(self, now: float) -> schema.Plan:
        return {
            "format": plans.PLAN_FORMAT,
            "version": documents.VERSION,
            "complete": self.plan_complete,
            "age_s": _age(self.plan_heard_at, now),
            "waypoints": [self.waypoints[index] for index in sorted(self.waypoints)],
        }

    def parameters(self, now: float) -> schema.Parameters:
        return {
            "format": parameters.BACKUP_FORMAT,
            "version": documents.VERSION,
            "complete": self.parameters_complete,
            "age_s": _age(self.values_heard_at, now),
            "parameters": {name: self.values[name] for name in parameters.PARAMETERS if name in self.values},
            "units": {name: parameter.unit for name, parameter in parameters.PARAMETERS.items()},
        }

    def hear(self, message: Message, now: float) -> None:
        for waypoint in plan_packets.waypoints_in(message):
            self.waypoints[waypoint["index"]] = waypoint
            self.outdated.discard(waypoint["index"])
            if self.listed is not None:
                self.listed.add(waypoint["index"])
            self.plan_heard_at = now
        if plan_packets.action_of(message) == "list":
            self.listed = set(message["waypoints"])
            self.outdated &= self.listed
            for index in self.waypoints.keys() - self.listed:
                del self.waypoints[index]
            self.plan_heard_at = now
        elif message["type"] == "MISSION_LIMITS":
            self.limits, self.limits_current, self.limits_heard_at = message, True, now
        elif message["type"] == "CONTROLLER_DATA":
            self.values |= parameters.from_message(message)
            self.values_heard_at = now

    def doubt(self, command: Message) -> None:
        """The aircraft has, or may have, received `command`. What that changes is unknown until the echo."""
        self.outdated.update(plan_packets.overwritten_by(command))
        if plan_packets.action_of(command) == "delete":
            self.listed = None
        # A landing plan moves the autoland waypoint, and no echo says so.
        if command["type"] in ("MISSION_LIMITS", "MISSION_SETTINGS", "CREATE_SIMPLE_LANDING"):
            self.limits_current &= command.keys() == {"type"}

    def doubt_all(self) -> None:
        self.listed, self.limits_current = None, False
        self.outdated.update(self.waypoints)
        self.values.clear()


class AircraftCaches(defaultdict[str, AircraftCache]):
    """By vehicle id."""

    def __init__(self, context: Context) -> None:
        super().__init__(AircraftCache)
        context.fleet.updated.subscribe(self._heard)
        context.fleet.removed.subscribe(lambda vehicle: self.pop(vehicle.id, None))
        context.commands.changed.subscribe(self._command_changed)
        context.events.published.subscribe(self._event)

    def _heard(self, vehicle: Vehicle, message: Message, now: float) -> None:
        if message["type"] in _KEPT_TYPES and vehicle.format == "piccolo" and "payload_hex" not in message:
            self[vehicle.id].hear(message, now)

    def _command_changed(self, command: Command, _now: float) -> None:
        if command.state in (DeliveryState.DELIVERED, DeliveryState.UNKNOWN):
            self[str(command.address)].doubt(command.message)

    def _event(self, event: Event) -> None:
        # While it was off, it may have been loaded from elsewhere.
        if event.kind == "aircraft_reset" and event.vehicle and event.vehicle in self:
            self[event.vehicle].doubt_all()


def _age(time: float | None, now: float) -> float | None:
    return None if time is None else round(now - time, 3)
