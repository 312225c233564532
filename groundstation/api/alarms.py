"""Alarms stand until someone acknowledges them. They are kept here so that every console agrees."""

from typing import Final

from groundstation.core.events import Event, EventLog, Topic

MAX_STANDING: Final = 500


class Alarms:
    def __init__(self, events: EventLog) -> None:
        self.standing: dict[int, Event] = {}
        self.acknowledged: Topic[[Event]] = Topic()
        self._events = events
        for event in events.recent:
            self._note(event)
        events.published.subscribe(self._note)

    def find(self, event_id: int) -> Event | None:
        recent = (event for event in self._events.recent if event.id == event_id)
        return self.standing.get(event_id) or next(recent, None)

    def acknowledge(self, event: Event) -> None:
        if self.standing.pop(event.id, None):
            self.acknowledged.publish(event)

    def with_recent(self, limit: int) -> list[Event]:
        """The latest events and every standing alarm, however old. Oldest first."""
        events = self.standing | {event.id: event for event in list(self._events.recent)[-limit:]}
        return [events[event_id] for event_id in sorted(events)]

    def _note(self, event: Event) -> None:
        if event.severity == "alarm":
            self.standing[event.id] = event
            if len(self.standing) > MAX_STANDING:
                del self.standing[next(iter(self.standing))]
