"""What `watch` shows: as much of the fleet as the terminal holds, troubled vehicles first."""

from typing import Any, Final

from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from groundstation.cli.remote.status import event_line
from groundstation.cli.table import STALE_S, WEAK_LINK_PERCENT, cell, fleet_table
from groundstation.schema import Event, Message

EVENT_LINES: Final = 6
_HEADING_LINES: Final = 4
_LEAST_TROUBLE_WIDTH: Final = 16


class Screen:
    def __init__(self) -> None:
        self._vehicles: dict[str, Any] = {}
        # Each with the time at which it happened.
        self._events: dict[int, tuple[Event, float]] = {}
        self._latest: Message = {}

    def take(self, message: Message) -> None:
        self._latest = message
        if message["type"] == "snapshot":
            self._vehicles, self._events = {}, {}
        self._vehicles |= {vehicle["id"]: vehicle for vehicle in message.get("vehicles", ())}
        for vehicle_id in message.get("removed", ()):
            self._vehicles.pop(vehicle_id, None)
        for event in message.get("events", ()):
            self._events[event["id"]] = (event, message["time_s"] - event["age_s"])
        self._forget_old_events()

    def render(self, width: int = 80, height: int | None = None) -> Group:
        if self._latest["type"] == "disconnected":
            return Group(cell(f"NO DATA: {self._latest['detail']}. Trying again.", "bold red"))
        banner = [cell("REPLAY", "bold reverse")] if self._latest["replay"] else []
        events = self._event_lines(EVENT_LINES if height is None else min(EVENT_LINES, height // 4), width)
        troubles = {name: self._trouble(vehicle) for name, vehicle in self._vehicles.items()}
        names = sorted(troubles, key=lambda name: troubles[name][0])
        room = (
            len(names) if height is None else max(1, height - len(banner) - _HEADING_LINES - 1 - len(events))
        )
        footer = ""
        if hidden := names[room:]:
            troubled = sum(bool(troubles[name][1]) for name in hidden)
            footer = f"and {len(hidden)} more, {troubled} of them in trouble"
        shown = names[:room]
        table = _fitted(
            [self._vehicles[name] for name in shown], [troubles[name][1] for name in shown], width
        )
        return Group(*banner, table, cell(footer, "bold"), *events)

    def _forget_old_events(self) -> None:
        """Keeps the latest, and each vehicle's last standing alarm of every kind."""
        ordered = sorted(self._events)
        events = (self._events[number][0] for number in ordered)
        standing = {
            (each["vehicle"], each["kind"]): each["id"] for each in events if each["needs_acknowledgement"]
        }
        self._events = {
            number: self._events[number] for number in sorted({*ordered[-EVENT_LINES:], *standing.values()})
        }

    def _event_lines(self, count: int, width: int) -> list[Text]:
        """Standing alarms are the last to be left out."""
        by_rank = sorted(self._events.values(), key=lambda each: each[0]["needs_acknowledgement"])
        chosen = sorted(by_rank[max(0, len(by_rank) - count) :], key=lambda each: each[0]["id"])
        return [event_line(event, self._latest["time_s"] - time, width) for event, time in chosen]

    def _trouble(self, vehicle: Any) -> tuple[int, str]:
        """Its rank, from 0 for the worst, and what is wrong."""
        alarms = [
            event["kind"]
            for event, _ in self._events.values()
            if event["needs_acknowledgement"] and event["vehicle"] == vehicle["id"]
        ]
        kinds = (
            ["lost"] if vehicle.get("lost") else [],
            [*vehicle.get("alerts", []), *(each["kind"] for each in vehicle.get("station_alerts", []))],
            alarms,
            ["silent"] if vehicle["age_s"] is None or vehicle["age_s"] > STALE_S else [],
            ["weak link"] if vehicle.get("ack_ratio_percent", 100) < WEAK_LINK_PERCENT else [],
        )
        rank = next((rank for rank, names in enumerate(kinds) if names), len(kinds))
        return rank, ", ".join(kinds[rank]).replace("_", " ") if rank < len(kinds) else ""


def _fitted(vehicles: list[Any], troubles: list[str], width: int) -> Table:
    """One line a vehicle. If it is too long, the position is left out, and then its alerts are cut."""
    ruler = Console(width=1000)
    for with_position in (True, False):
        table = fleet_table(vehicles, with_position=with_position)
        spare = width - ruler.measure(table).maximum
        if spare >= (_LEAST_TROUBLE_WIDTH if any(troubles) else 0):
            break
    if not any(troubles):
        return table
    texts = [cell(trouble, "bold red") for trouble in troubles]
    for text in texts:
        text.truncate(max(1, spare - 3), overflow="ellipsis")
    return fleet_table(vehicles, with_position=with_position, troubles=texts)
