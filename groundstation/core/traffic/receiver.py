"""Whether the traffic receiver works, so that its silence cannot pass for an empty sky."""

from math import inf
from typing import Final

from groundstation.core.events import EventLog
from groundstation.schema import ReceiverState

# With nothing to report, dump1090 and readsb send an empty line once a minute.
SILENT_AFTER_S: Final = 70.0
UNREADABLE_AFTER_S: Final = 5.0

_PROBLEMS: Final = {
    "silent": f"it has sent nothing for {SILENT_AFTER_S:.0f} s, not even its heartbeat",
    "unreadable": "what it sends is not SBS, which dump1090 and readsb serve on port 30003",
}


class Receiver:
    def __init__(self, events: EventLog) -> None:
        self.state: ReceiverState = "off"
        self.problem: str | None = None
        # When its last good line came.
        self.heard_at: float | None = None
        self._events = events
        self._quiet_since = self._garbled_since = inf
        self._has_failed = False

    def note_port(self, is_open: bool, reason: str, now: float) -> None:
        self._quiet_since, self._garbled_since = now, inf
        if is_open:
            self._enter("waiting", now)
        else:
            self._enter("down", now, reason)

    def note_data(self, is_readable: bool, now: float) -> None:
        self._quiet_since = now
        if is_readable:
            self.heard_at, self._garbled_since = now, inf
            self._enter("live", now)
        elif now - self._garbled_since > UNREADABLE_AFTER_S:
            self._enter("unreadable", now)
        else:
            self._garbled_since = min(now, self._garbled_since)

    def tick(self, now: float) -> None:
        if self.state != "down" and now - self._quiet_since > SILENT_AFTER_S:
            self._enter("silent", now)

    def _enter(self, state: ReceiverState, now: float, reason: str | None = None) -> None:
        self.state, self.problem = state, reason or _PROBLEMS.get(state)
        if self.problem and not self._has_failed:
            self._has_failed = True
            text = f"Other traffic cannot be seen, because of the receiver: {self.problem}"
            self._events.emit("traffic_receiver_lost", "warning", text, now)
        elif state == "live" and self._has_failed:
            self._has_failed = False
            self._events.emit("traffic_receiver_regained", "info", "The traffic receiver is heard", now)
