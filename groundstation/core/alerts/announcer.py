"""Keeps what happens to a whole fleet at once from becoming a storm of events."""

from dataclasses import dataclass, field
from typing import Final

from groundstation.core.events import EventLog, Severity

# Of each kind, this many events go out at once, and one more for each interval that has passed.
BURST: Final = 8
REFILL_S: Final = 10.0
# How long the rest are gathered, to go out as one.
GATHER_S: Final[dict[Severity, float]] = {"alarm": 2.0, "warning": 5.0, "info": 10.0}


@dataclass(slots=True)
class _Gathered:
    due_at: float
    # The latest text for each vehicle.
    texts: dict[str, str] = field(default_factory=dict)


class Announcer:
    def __init__(self, events: EventLog) -> None:
        self._events = events
        # For each kind, when its whole burst will be available again.
        self._full_at: dict[str, float] = {}
        self._gathered: dict[tuple[str, Severity], _Gathered] = {}

    def announce(self, kind: str, severity: Severity, text: str, now: float, vehicle: str) -> None:
        full_at = max(now, self._full_at.get(kind, now)) + REFILL_S
        if full_at - now <= BURST * REFILL_S and (kind, severity) not in self._gathered:
            self._full_at[kind] = full_at
            self._events.emit(kind, severity, text, now, vehicle)
        else:
            gathered = self._gathered.setdefault((kind, severity), _Gathered(now + GATHER_S[severity]))
            gathered.texts[vehicle] = text

    def withdraw(self, kind: str, vehicle: str) -> None:
        """Drop a waiting clearing event, so that it cannot follow the alert that outdates it."""
        if gathered := self._gathered.get((kind, "info")):
            gathered.texts.pop(vehicle, None)

    def tick(self, now: float) -> None:
        for kind, severity in [key for key, each in self._gathered.items() if now >= each.due_at]:
            if not (texts := self._gathered.pop((kind, severity)).texts):
                continue
            first, *others = texts
            if others:
                text = f"{texts[first]}. The same kind of event for {len(others)} more: {', '.join(others)}"
                self._events.emit(kind, severity, text, now)
            else:
                self._events.emit(kind, severity, texts[first], now, first)
