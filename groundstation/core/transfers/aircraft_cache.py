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
from groundstation.core.transfers.plan_changes import deletes, overwritten_by
from groundstation.piccolo import mission_limits, parameters
from groundstation.piccolo.waypoints import listing_in, waypoints_in
from groundstation.plans import plan as plans

_KEPT_TYPES: Final = frozenset(
    ("WAYPOINT", "WAYPOINTS", "WAYPOINT_LIST", "WAYPOINT_LIST_RANGE", "MISSION_LIMITS", "CONTROLLER_DATA")
)
_UNITS: Final = {name: parameter.unit for name, parameter in parameters.PARAMETERS.items()}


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
    controller: parameters.Controller = parameters.NAMED
    # Only a download can find out how many parameters a controller without names has.
    numbered_complete: bool = False
    # The CONTROLLER_DATA commands that are on their way, oldest first.
    writes: dict[Command, None] = field(default_factory=dict)
    plan_heard_at: float | None = None
    limits_heard_at: float | None = None
    values_heard_at: float | None = None

    @property
    def plan_complete(self) -> bool:
        return self.listed is not None and not self.outdated and self.listed <= self.waypoints.keys()

    @property
    def parameters_complete(self) -> bool:
        if self.controller != parameters.NAMED:
            return self.numbered_complete
        return len(self.values) == len(parameters.PARAMETERS)

    def expected_values(self) -> parameters.Values:
        """The values that a command given now would find aboard."""
        values = dict(self.values)
        for command in self.writes:
            values |= parameters.from_message(command.message)
        return values

    def plan(self, now: float) -> schema.Plan:
        return {
            "format": plans.PLAN_FORMAT,
            "version": documents.VERSION,
            "complete": self.plan_complete,
            "age_s": _age(self.plan_heard_at, now),
            "waypoints": [self.waypoints[index] for index in sorted(self.waypoints)],
        }

    def show_limits(self, now: float) -> schema.Limits:
        return {
            "current": self.limits_current,
            "age_s": _age(self.limits_heard_at, now),
            "limits": mission_limits.settings_in(self.limits or {}),
        }

    def show_parameters(self, now: float) -> schema.Parameters:
        named = self.controller == parameters.NAMED
        return {
            "format": parameters.BACKUP_FORMAT,
            "version": documents.VERSION,
            "complete": self.parameters_complete,
            "age_s": _age(self.values_heard_at, now),
            "parameters": parameters.in_order(self.values),
            "units": dict(_UNITS) if named else dict.fromkeys(self.values, ""),
        }

    def hear(self, message: Message, now: float) -> None:
        for waypoint in waypoints_in(message):
            self.waypoints[waypoint["index"]] = waypoint
            self.outdated.discard(waypoint["index"])
            if self.listed is not None:
                self.listed.add(waypoint["index"])
            self.plan_heard_at = now
        if (listing := listing_in(message)) and listing.action == "list":
            self.listed = set(listing.indices)
            self.outdated &= self.listed
            for index in self.waypoints.keys() - self.listed:
                del self.waypoints[index]
            self.plan_heard_at = now
        elif message["type"] == "MISSION_LIMITS":
            self.limits, self.limits_current, self.limits_heard_at = message, True, now
        elif message["type"] == "CONTROLLER_DATA":
            if (controller := parameters.Controller.of(message)) != self.controller:
                self.controller = controller
                self._forget_values()
            self.values |= parameters.from_message(message)
            self.values_heard_at = now

    def doubt(self, command: Message) -> None:
        """The aircraft has, or may have, received `command`. What that changes is unknown until the echo."""
        self.outdated.update(overwritten_by(command))
        if deletes(command):
            self.listed = None
        if command["type"] in mission_limits.CHANGED_BY and command.keys() != {"type"}:
            self.limits_current = False
        if command["type"] == "CONTROLLER_DATA":
            for name in parameters.from_message(command):
                self.values.pop(name, None)

    def doubt_all(self) -> None:
        self.listed, self.limits_current = None, False
        self.outdated.update(self.waypoints)
        self._forget_values()

    def _forget_values(self) -> None:
        self.values, self.numbered_complete = {}, False


class AircraftCaches(defaultdict[str, AircraftCache]):
    """By vehicle id."""

    def __init__(self, context: Context) -> None:
        super().__init__(AircraftCache)
        context.fleet.reported.subscribe(self._heard)
        context.fleet.removed.subscribe(lambda vehicle: self.pop(vehicle.id, None))
        context.commands.changed.subscribe(self._command_changed)
        context.events.published.subscribe(self._event)

    def _heard(self, vehicle: Vehicle, message: Message, now: float) -> None:
        if message["type"] in _KEPT_TYPES and vehicle.format == "piccolo" and "payload_hex" not in message:
            self[vehicle.id].hear(message, now)

    def _command_changed(self, command: Command, _now: float) -> None:
        cache = self[str(command.address)]
        if command.state in (DeliveryState.DELIVERED, DeliveryState.UNKNOWN):
            cache.doubt(command.message)
        if command.message["type"] == "CONTROLLER_DATA" and command.undecided:
            cache.writes[command] = None
        else:
            cache.writes.pop(command, None)

    def _event(self, event: Event) -> None:
        # While it was off, it may have been loaded from elsewhere.
        if event.kind == "aircraft_reset" and event.vehicle and event.vehicle in self:
            self[event.vehicle].doubt_all()


def _age(time: float | None, now: float) -> float | None:
    return None if time is None else round(now - time, 3)
