"""The waypoints and parameters last heard from each aircraft, whoever asked for them."""

from collections import defaultdict
from dataclasses import dataclass, field

from groundstation import documents, schema
from groundstation.core.fleet.vehicles import Fleet, Message, Vehicle
from groundstation.piccolo import parameters
from groundstation.plans import plan as plans


@dataclass(slots=True)
class Onboard:
    waypoints: dict[int, Message] = field(default_factory=dict)
    listed: set[int] | None = None
    values: parameters.Values = field(default_factory=dict)
    plan_heard_at: float | None = None
    values_heard_at: float | None = None

    def plan(self, now: float) -> schema.Plan:
        return {
            "format": plans.PLAN_FORMAT,
            "version": documents.VERSION,
            "complete": self.listed is not None and self.listed <= self.waypoints.keys(),
            "age_s": _age(self.plan_heard_at, now),
            "waypoints": [self.waypoints[index] for index in sorted(self.waypoints)],
        }

    def parameters(self, now: float) -> schema.Parameters:
        return {
            "format": parameters.BACKUP_FORMAT,
            "version": documents.VERSION,
            "complete": len(self.values) == len(parameters.PARAMETERS),
            "age_s": _age(self.values_heard_at, now),
            "parameters": {name: self.values[name] for name in parameters.PARAMETERS if name in self.values},
            "units": {name: parameter.unit for name, parameter in parameters.PARAMETERS.items()},
        }


class OnboardCache(defaultdict[str, Onboard]):
    """By vehicle id."""

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(Onboard)
        fleet.updated.subscribe(self._overhear)
        fleet.removed.subscribe(lambda vehicle: self.pop(vehicle.id, None))

    def _overhear(self, vehicle: Vehicle, message: Message, now: float) -> None:
        if vehicle.format != "piccolo" or "payload_hex" in message:
            return
        onboard = self[vehicle.id]
        match message["type"]:
            case "WAYPOINT":
                onboard.waypoints[message["index"]] = message
                onboard.plan_heard_at = now
            case "WAYPOINT_LIST":
                onboard.listed = set(message["waypoints"])
                for index in onboard.waypoints.keys() - onboard.listed:
                    del onboard.waypoints[index]
                onboard.plan_heard_at = now
            case "CONTROLLER_DATA":
                onboard.values |= parameters.from_message(message)
                onboard.values_heard_at = now


def _age(time: float | None, now: float) -> float | None:
    return None if time is None else round(now - time, 3)
