"""Gathers what consoles send to each aircraft into whole changes, to be checked once relayed."""

from dataclasses import dataclass, field
from typing import Final

from groundstation.core.checks.aircraft_state import state_of
from groundstation.core.events import REPEAT_INTERVAL_S
from groundstation.core.fleet.vehicles import Message
from groundstation.core.station import Station
from groundstation.core.transfers.blocks import BLOCK_OPEN_S
from groundstation.piccolo.waypoints import listing_in
from groundstation.plans.checks.changes import change_in
from groundstation.plans.checks.findings import dangers_in
from groundstation.plans.checks.situation import AircraftState, Change
from groundstation.schema import Finding

# Commands this close together are one change, such as a waypoint and the TRACK to it.
GATHER_S: Final = 0.3


@dataclass(slots=True)
class ConsoleChange:
    address: int
    source: str
    # As it was before the first command, since the echoes will soon have altered the record.
    aircraft: AircraftState
    due_at: float
    change: Change = field(default_factory=Change)
    # The waypoints of an announced block that are still to come.
    awaited: set[int] = field(default_factory=set)


class ConsoleChanges:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._pending: dict[int, ConsoleChange] = {}
        # For each aircraft, the kinds of danger in its latest alarm, and when that was.
        self._raised: dict[str, tuple[set[str], float]] = {}
        station.relayed.subscribe(self._take)
        station.fleet.removed.subscribe(lambda vehicle: self._raised.pop(vehicle.id, None))

    def take_due(self, now: float) -> list[ConsoleChange]:
        due = [each for each in self._pending.values() if now >= each.due_at]
        for each in due:
            del self._pending[each.address]
            if each.awaited:
                each.change.written.clear()  # The aircraft drops a block that is never finished.
        return due

    def report(self, sent: ConsoleChange, findings: list[Finding], now: float) -> None:
        kinds, vehicle = (
            {each["kind"] for each in findings if each["severity"] == "danger"},
            str(sent.address),
        )
        earlier, raised_at = self._raised.get(vehicle, (set(), now))
        if kinds - earlier or (kinds and now - raised_at >= REPEAT_INTERVAL_S):
            self._raised[vehicle] = kinds, now
            text = f"{sent.source} sent {vehicle} a dangerous change: {'; '.join(dangers_in(findings))}"
            self._station.events.emit("dangerous_command", "alarm", text, now, vehicle)

    def _take(self, address: int, command: Message, source: str, now: float) -> None:
        change, listing = change_in(command), listing_in(command)
        announced = listing.indices if listing and listing.action == "block_transfer" else None
        if change is None and announced is None:
            return
        if (sent := self._pending.get(address)) is None:
            sent = ConsoleChange(address, source, state_of(self._station, address, now), now + GATHER_S)
            self._pending[address] = sent
        was_open = bool(sent.awaited)
        if announced is not None:
            sent.awaited = set(announced)
        elif change:
            sent.change.add(change)
            sent.awaited -= change.written.keys()
        if sent.awaited and (announced or (change and change.written)):
            sent.due_at = now + BLOCK_OPEN_S
        elif was_open and not sent.awaited:
            sent.due_at = now + GATHER_S
