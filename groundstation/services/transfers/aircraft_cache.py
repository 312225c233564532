"""The waypoints and parameters last heard from each aircraft, whoever asked for them."""

from collections import defaultdict
from dataclasses import dataclass, field

from groundstation import documents, schema
from groundstation.core.fleet.vehicles import Fleet, Message, Vehicle
from groundstation.piccolo import parameters
from groundstation.plans import plan as plans


@dataclass(slots=True)
class AircraftCache:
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


class AircraftCaches(defaultdict[str, AircraftCache]):
    """By vehicle id."""

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(AircraftCache)
        fleet.updated.subscribe(self._overhear)
        fleet.removed.subscribe(lambda vehicle: self.pop(vehicle.id, None))

    def _overhear(self, vehicle: Vehicle, message: Message, now: float) -> None:
        if vehicle.format != "piccolo" or "payload_hex" in message:
            return
        cache = self[vehicle.id]
        match message["type"]:
            case "WAYPOINT":
                cache.waypoints[message["index"]] = message
                cache.plan_heard_at = now
            case "WAYPOINT_LIST":
                cache.listed = set(message["waypoints"])
                for index in cache.waypoints.keys() - cache.listed:
                    del cache.waypoints[index]
                cache.plan_heard_at = now
            case "CONTROLLER_DATA":
                cache.values |= parameters.from_message(message)
                cache.values_heard_at = now


def _age(time: float | None, now: float) -> float | None:
    return None if time is None else round(now - time, 3)
