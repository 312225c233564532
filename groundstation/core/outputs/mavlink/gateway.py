"""The fleet as MAVLink systems on one endpoint. Nothing here can send anything to a vehicle."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Final

from groundstation.core.events import Event
from groundstation.core.fleet.vehicles import Vehicle
from groundstation.core.outputs.ids import LAST_SYSTEM_ID, OutputIds
from groundstation.core.outputs.mavlink.protocol import Message, mav
from groundstation.core.outputs.mavlink.requests import answer
from groundstation.core.outputs.mavlink.system import COMPONENT, System
from groundstation.core.outputs.view import is_heard
from groundstation.core.station import Station

INTERVAL_S: Final = 0.2
MAX_WAITING_EVENTS: Final = 100
# An event that could not be sent in this time is dropped, since a client would show it as new.
EVENT_LIFE_S: Final = 5.0
REPEAT_REFUSAL_S: Final = 1.0
REFUSED: Final = "mavlink_refused"
_SEVERITIES: Final = {
    "alarm": mav.MAV_SEVERITY_CRITICAL,
    "warning": mav.MAV_SEVERITY_WARNING,
    "info": mav.MAV_SEVERITY_INFO,
}


class Gateway:
    def __init__(
        self, station: Station, ids: OutputIds, covers: Callable[[str | None], bool], now: float
    ) -> None:
        self.systems: dict[str, System] = {}
        self.refused = self.dropped_events = 0
        self._station, self._ids, self._covers, self._booted_at = station, ids, covers, now
        self._events: deque[Event] = deque(maxlen=MAX_WAITING_EVENTS)
        self._last_refusals: dict[int, tuple[str, float]] = {}
        station.events.published.subscribe(self._note_event)
        station.fleet.removed.subscribe(lambda vehicle: self.systems.pop(vehicle.id, None))

    def round(self, clock: Callable[[], float]) -> Iterator[bytes]:
        """Run one every INTERVAL_S. Each step gives the packets of one vehicle or event, or nothing."""
        speaker = None
        for vehicle in list(self._station.fleet.vehicles.values()):
            now = clock()
            if is_heard(vehicle, self._station, now) and (system := self._system(vehicle, now)):
                speaker = speaker or system
                yield system.report(now)
                # On a slow line a round lasts longer than an event may wait.
                yield from self._texts(speaker, clock, keeps_unspoken=True)
        yield from self._texts(speaker, clock, keeps_unspoken=False)

    def answer(self, request: Message, now: float) -> Iterator[bytes]:
        """Each step is small, and gives packets or nothing."""
        target = getattr(
            request, "target" if request.get_type() == "MANUAL_CONTROL" else "target_system", None
        )
        if target is None or getattr(request, "target_component", 0) not in (0, COMPONENT):
            return
        for system in [each for each in self.systems.values() if target in (0, each.id)]:
            # A lost vehicle answers only what is addressed to it, so that it does not seem to be back.
            if target or is_heard(system.vehicle, self._station, now):
                yield from map(system.pack, answer(request, system, partial(self._refuse, system, now), now))

    def _texts(
        self, speaker: System | None, clock: Callable[[], float], *, keeps_unspoken: bool
    ) -> Iterator[bytes]:
        """A newly heard vehicle gets its system later in the round, so its event is kept until then."""
        for _ in range(len(self._events)):
            event = self._events.popleft()
            # The station is no system, so one of the vehicles speaks for it.
            system = speaker if event.vehicle is None else self.systems.get(event.vehicle)
            if clock() - event.time > EVENT_LIFE_S:
                self.dropped_events += 1
            elif system:
                yield system.pack(system.text(_SEVERITIES[event.severity], event.text))
            elif keeps_unspoken:
                self._events.append(event)

    def _refuse(self, system: System, now: float, what: str) -> list[Message]:
        self.refused += 1
        last, said_at = self._last_refusals.get(system.id, ("", now))
        if what == last and now - said_at < REPEAT_REFUSAL_S:
            return []
        self._last_refusals[system.id] = what, now
        text = (
            f"{what} for {system.vehicle.id}, asked for over MAVLink, was refused: that output is read-only"
        )
        self._station.events.emit_sparingly(REFUSED, "warning", text, now, system.vehicle.id)
        return system.text(mav.MAV_SEVERITY_ERROR, f"{what} refused: this link is read-only")

    def _system(self, vehicle: Vehicle, now: float) -> System | None:
        listed = self._station.fleet.vehicles
        if vehicle.id not in self.systems and vehicle.id in listed and self._covers(vehicle.id):
            if system_id := self._ids.system_id(vehicle.id, listed):
                self.systems[vehicle.id] = System(vehicle, system_id, self._station, self._booted_at)
            else:
                text = f"MAVLink has ids for {LAST_SYSTEM_ID} vehicles, so the others are not sent"
                self._station.events.emit_sparingly("mavlink_full", "warning", text, now)
        return self.systems.get(vehicle.id)

    def _note_event(self, event: Event) -> None:
        is_news = event.severity != "info" or event.kind == "mode_changed" or event.kind.endswith("_cleared")
        if is_news and event.kind != REFUSED and self._covers(event.vehicle):
            self.dropped_events += len(self._events) == MAX_WAITING_EVENTS
            self._events.append(event)
