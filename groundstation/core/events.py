"""How the core tells the rest of the daemon what happened."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final, Generic, Literal, NamedTuple, ParamSpec

import structlog

Arguments = ParamSpec("Arguments")
Severity = Literal["info", "warning", "alarm"]

HISTORY: Final = 1000
REPEAT_INTERVAL_S: Final = 10.0

log = structlog.get_logger()


class Topic(Generic[Arguments]):
    """Calls its subscribers in order. One that raises is logged, and cannot stop a radio frame."""

    def __init__(self) -> None:
        self._subscribers: tuple[Callable[Arguments, object], ...] = ()

    def subscribe(self, subscriber: Callable[Arguments, object]) -> Callable[[], None]:
        """Return the function that ends the subscription."""
        self._subscribers += (subscriber,)

        def unsubscribe() -> None:
            self._subscribers = tuple(each for each in self._subscribers if each is not subscriber)

        return unsubscribe

    def publish(self, /, *args: Arguments.args, **_: Arguments.kwargs) -> None:
        """Give the arguments by position. Passing names on too would slow every packet."""
        for subscriber in self._subscribers:
            try:
                subscriber(*args)  # type: ignore[call-arg]
            except Exception:
                log.exception("subscriber_failed")


class Recorded(NamedTuple):
    """When a replayed event happened: in the recording, and by the clock if that is known."""

    elapsed_s: float
    recorded_utc: str | None


@dataclass(frozen=True, slots=True)
class Event:
    id: int
    kind: str
    severity: Severity
    text: str
    time: float
    vehicle: str | None = None
    recorded: Recorded | None = None

    def snapshot(self, now: float) -> dict[str, Any]:
        return {
            "id": self.id,
            "kind": self.kind,
            "severity": self.severity,
            "text": self.text,
            "vehicle": self.vehicle,
            "age_s": round(now - self.time, 3),
            **(self.recorded._asdict() if self.recorded else {}),
        }


class EventLog:
    """What an operator must notice. The latest events are kept for clients that join late."""

    def __init__(self) -> None:
        self.published: Topic[[Event]] = Topic()
        self.recent: deque[Event] = deque(maxlen=HISTORY)
        self._count = 0
        self._quiet_until: dict[tuple[str, str | None], float] = {}

    def emit(self, kind: str, severity: Severity, text: str, now: float, vehicle: str | None = None) -> None:
        self.published.publish(self.add(kind, severity, text, now, vehicle))

    def add(
        self,
        kind: str,
        severity: Severity,
        text: str,
        time: float,
        vehicle: str | None,
        recorded: Recorded | None = None,
    ) -> Event:
        """List an event without announcing it."""
        self._count += 1
        self.recent.append(Event(self._count, kind, severity, text, time, vehicle, recorded))
        return self.recent[-1]

    def emit_sparingly(
        self, kind: str, severity: Severity, text: str, now: float, vehicle: str | None = None
    ) -> None:
        """Emit at most one event of this kind and vehicle in 10 s: for what can happen on every packet."""
        if now < self._quiet_until.get((kind, vehicle), now):
            return
        if len(self._quiet_until) >= HISTORY:
            del self._quiet_until[next(iter(self._quiet_until))]
        self._quiet_until[kind, vehicle] = now + REPEAT_INTERVAL_S
        self.emit(kind, severity, text, now, vehicle)
