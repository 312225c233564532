"""Waypoint storage and its commands: single and block upload, listing, deletion and the landing plan."""

import math
from typing import Final

from groundstation.piccolo.messages import Message
from groundstation.sim.flight.airframe import CEILING_M, Point
from groundstation.sim.flight.flight import Flight, RefusedError
from groundstation.sim.flight.plan import Waypoint, chain, landing_plan

BLOCK_TIMEOUT_S: Final = 10.0

_FIELDS: Final = {
    "next": "next_index",
    "orbit_radius_m": "orbit_radius_m",
    "orbit_time_s": "orbit_time_s",
    "orbit_right": "orbit_right",
    "orbit_above": "orbit_while_above",
    "orbit_below": "orbit_while_below",
    "landing": "landing_point",
    "slope": "slope",
    "preturn": "pre_turn",
    "lights": "lights",
    "drop": "deploy_drop",
    "parachute": "deploy_parachute",
}


class Waypoints:
    """Each command returns its answers."""

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        # Kept whole, so that fields which the flight ignores read back as they were sent.
        self._uploaded: dict[int, Message] = {}
        self._expected: set[int] = set()
        self._block: dict[int, Message] = {}
        self._block_expires = 0.0

    def store(self, message: Message, now: float) -> list[Message]:
        if now >= self._block_expires:
            self.cancel_block()
        if message["index"] not in self._expected:
            return self._commit([message])
        self._block[message["index"]] = message
        self._block_expires = now + BLOCK_TIMEOUT_S
        if len(self._block) < len(self._expected):
            return []
        block = [self._block[index] for index in sorted(self._block)]
        self.cancel_block()
        return self._commit(block)

    def manage(self, message: Message, now: float) -> list[Message]:
        flight, action, indices = self._flight, message["action"], message["waypoints"]
        if action == "block_transfer":
            self._expected, self._block, self._block_expires = set(indices), {}, now + BLOCK_TIMEOUT_S
            return []
        if action == "request":
            found = [self._message(index) for index in indices if index in flight.plan]
            return found if len(found) == len(indices) else [*found, self._listing()]
        if action == "delete":
            in_use = {*chain(flight.plan, flight.leg.index), *chain(flight.plan, flight.lost_comms_waypoint)}
            for index in set(indices) - in_use:
                flight.plan.pop(index, None)
                self._uploaded.pop(index, None)
        return [self._listing()]

    def create_landing(self, message: Message) -> list[Message]:
        if message["altitude_m"] > CEILING_M:
            raise RefusedError(f"the touchdown point is above {CEILING_M:.0f} m")
        heading, clockwise = math.radians(message["heading_deg"]), message["direction"] == "clockwise"
        plan = landing_plan(_point(message), heading, clockwise, message["first_index"])
        self._flight.plan |= plan
        for index in plan:
            self._uploaded.pop(index, None)
        self._flight.follow_edits()
        return [self._message(index) for index in plan]

    def landing(self) -> list[Message]:
        indices = chain(self._flight.plan, self._flight.landing_waypoint)
        if not indices:
            raise RefusedError("there is no landing plan")
        return [self._message(index) for index in indices]

    def cancel_block(self) -> None:
        self._expected, self._block = set(), {}

    def _commit(self, messages: list[Message]) -> list[Message]:
        for message in messages:
            fields = {ours: message[theirs] for ours, theirs in _FIELDS.items()}
            self._flight.plan[message["index"]] = Waypoint(_point(message), **fields)
            self._uploaded[message["index"]] = message
        self._flight.follow_edits()
        return messages

    def _listing(self) -> Message:
        return {"type": "WAYPOINT_LIST", "action": "list", "waypoints": sorted(self._flight.plan)}

    def _message(self, index: int) -> Message:
        if index in self._uploaded:
            return self._uploaded[index]
        waypoint = self._flight.plan[index]
        latitude, longitude, altitude = waypoint.point
        return {
            "type": "WAYPOINT",
            "index": index,
            "latitude_deg": latitude,
            "longitude_deg": longitude,
            "altitude_m": altitude,
            **{theirs: getattr(waypoint, ours) for ours, theirs in _FIELDS.items()},
        }


def _point(message: Message) -> Point:
    return Point(message["latitude_deg"], message["longitude_deg"], message["altitude_m"])
