"""Notices a Piccolo leave one plan for another, and turn to its lost-link waypoint unasked."""

from collections import deque
from typing import Final, NamedTuple

from groundstation.core.alerts.announcer import Announcer
from groundstation.core.alerts.standing import Verdict
from groundstation.core.fleet.vehicles import Message, Vehicle
from groundstation.core.transfers.aircraft_cache import AircraftCache
from groundstation.plans.checks.situation import Waypoints, route_from

KIND: Final = "lost_link_plan"
ORDER_TYPES: Final = ("TRACK", "ABORT", "LAND_NOW")
# A status made this long after a command went up would have shown what the command did.
ORDER_LASTS_S: Final = 10.0
MAX_ORDERS: Final = 16


class Turn(NamedTuple):
    """A change of the active waypoint. `before` is None for the first that the station hears of."""

    before: int | None
    to: int
    # It went there straight from where it was, and not along a leg.
    direct: bool
    timed_out: bool
    orders: list[Message]


class PlanEvents:
    def __init__(self, vehicle: Vehicle, announcer: Announcer) -> None:
        self.verdict = Verdict(KIND, None, f"Aircraft {vehicle.id} has left its lost-link plan", 0)
        self._clear = self.verdict
        self._vehicle, self._announcer = vehicle, announcer
        self._active: int | None = None
        self._timed_out = False
        self._orders: deque[tuple[Message, float]] = deque(maxlen=MAX_ORDERS)
        # It waits here until the mission limits say which the lost-link waypoint is.
        self._unjudged: Turn | None = None

    def note_order(self, command: Message, now: float) -> None:
        """Someone's command, of the ORDER_TYPES, may have reached the aircraft."""
        self._orders.append((command, now))

    def hear(self, status: Message, aboard: AircraftCache, made_at: float, now: float) -> None:
        before, to, timed_out = self._active, status["waypoint_to"], status["comms_timeout"]
        if to != before or (timed_out and not self._timed_out):
            orders = [command for command, _ in self._orders]
            turn = Turn(before, to, status["waypoint_from"] == to, timed_out, orders)
            self._announce_plan(turn, aboard, now)
            if self._unjudged is None or not _follows_plan(turn, aboard.waypoints):
                self._unjudged = turn
            if self.verdict.severity and (_is_ordered(turn, {to}) or to not in _lost_link_plan(aboard)):
                self.verdict = self._clear
        self._active, self._timed_out = to, timed_out
        for order, sent_at in list(self._orders):
            if made_at - sent_at > ORDER_LASTS_S or order.get("waypoint") == to:
                self._orders.remove((order, sent_at))
        if not self._vehicle.state["flying"]:
            self.verdict, self._unjudged = self._clear, None
        elif self._unjudged and (aboard.limits or self._unjudged.timed_out):
            self._judge(self._unjudged, aboard)
            self._unjudged = None

    def _announce_plan(self, turn: Turn, aboard: AircraftCache, now: float) -> None:
        plan = aboard.waypoints
        if turn.before is None or turn.before == turn.to or _follows_plan(turn, plan):
            return
        route = set(route_from(turn.to, plan))
        if not route.isdisjoint(route_from(turn.before, plan)):
            return
        if any(plan[index].get("landing_point") for index in route):
            which = ", in a landing plan"
        elif turn.to in _lost_link_plan(aboard):
            which = ", in its lost-link plan"
        else:
            which = ", in another plan" if route and turn.before in plan else ""
        text = f"Aircraft {self._vehicle.id} left waypoint {turn.before} for waypoint {turn.to}{which}"
        self._announcer.announce("active_plan_changed", "info", text, now, self._vehicle.id)

    def _judge(self, turn: Turn, aboard: AircraftCache) -> None:
        route, name = _lost_link_plan(aboard), f"Aircraft {self._vehicle.id}"
        if not aboard.limits:
            route = [turn.to] if turn.direct else []
        if turn.to not in route or (not turn.timed_out and _is_ordered(turn, set(route), aboard.limits)):
            return
        if turn.timed_out or (turn.before is not None and _jumps_into(route, turn, aboard.waypoints)):
            text = (
                f"{name} has turned to its lost-link waypoint, {route[0]}, by itself, and will not go back "
                "to its mission until it is sent a TRACK"
            )
            self.verdict = Verdict(KIND, "alarm", text, 0)
        elif turn.before is None and turn.direct and turn.to == route[0]:
            text = f"{name} was already flying to its lost-link waypoint, {turn.to}, when it was first heard"
            self.verdict = Verdict(KIND, "warning", text, 0)


def _lost_link_plan(aboard: AircraftCache) -> list[int]:
    first = (aboard.limits or {}).get("lost_comms_waypoint")
    return [] if first is None else list(route_from(first, aboard.waypoints)) or [first]


def _follows_plan(turn: Turn, plan: Waypoints) -> bool:
    if turn.before is None or turn.before == turn.to:
        return False
    if turn.before not in plan:
        return not turn.direct
    return bool(plan[turn.before]["next_index"] == turn.to)


def _jumps_into(lost_link_plan: list[int], turn: Turn, plan: Waypoints) -> bool:
    """The lost-link waypoint may be part of the mission, and a gap in the reports may hide several legs."""
    if _follows_plan(turn, plan):
        return False
    return (turn.direct and turn.to == lost_link_plan[0]) or turn.to not in route_from(turn.before, plan)


def _is_ordered(turn: Turn, waypoints: set[int], limits: Message | None = None) -> bool:
    targets = {"LAND_NOW": (limits or {}).get("autoland_waypoint")}
    return any(
        order["type"] == "ABORT" or targets.get(order["type"], order.get("waypoint")) in waypoints
        for order in turn.orders
    )
