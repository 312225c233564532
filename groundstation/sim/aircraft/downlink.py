"""What the autopilot has to say on one link, and when (ICD Tables 23 and 24)."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Final, Protocol

from groundstation.piccolo.messages import AUTOPILOT, Message

TELEMETRY_PERIODS_S: Final = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 3.0)
STATUS_PERIODS_S: Final = (2.0, 2.0, 2.0, 2.0, 2.0, 4.0, 6.0)
STATUSES_PER_LONG_ONE: Final = 3
DEFAULT_BANDWIDTH_MODE: Final = 2
STRUGGLING_MODE: Final = 4
MAX_ANSWERS: Final = 1024


class Reporter(Protocol):
    def telemetry(self, low_resolution: bool, now: float) -> Message: ...
    def status(self, low_resolution: bool, long: bool) -> Message: ...


class Downlink:
    def __init__(self, mode: int) -> None:
        self.bandwidth: Message = {"type": "BANDWIDTH_MODE", "low_resolution": False, "mode": mode}
        self.dropped_answers = 0
        self._answers: deque[bytes] = deque()
        self._series: dict[str, Iterator[Message]] = {}
        self._telemetry_due = self._status_due = -math.inf
        self._statuses = 0

    @property
    def low_resolution(self) -> bool:
        return bool(self.bandwidth["low_resolution"])

    def send(self, message: Message) -> None:
        if len(self._answers) < MAX_ANSWERS:
            self._answers.append(AUTOPILOT.encode(message, uplink=False))
        else:
            self.dropped_answers += 1

    def send_series(self, name: str, series: Iterator[Message]) -> None:
        """Send a long record in the room that telemetry leaves, in place of any other of that name."""
        self._series[name] = series

    def send_status_soon(self) -> None:
        self._status_due, self._statuses = -math.inf, 0

    def restart(self) -> None:
        self._answers.clear()
        self._series.clear()
        self._telemetry_due = -math.inf
        self.send_status_soon()

    def next_due(self) -> float:
        return -math.inf if self._answers or self._series else min(self._telemetry_due, self._status_due)

    def produce(self, reporter: Reporter, room: int, struggling: bool, now: float) -> bytes:
        """Return whole packets, the last of which may run past `room`."""
        mode = max(self.bandwidth["mode"], STRUGGLING_MODE if struggling else 0)
        data = b""
        while len(data) < room:
            if self._answers:
                data += self._answers.popleft()
            elif message := self._periodic(reporter, mode, now) or self._next_in_series():
                data += AUTOPILOT.encode(message, uplink=False)
            else:
                break
        return data

    def _periodic(self, reporter: Reporter, mode: int, now: float) -> Message | None:
        if now >= self._status_due:
            self._status_due = _next_beat(self._status_due, STATUS_PERIODS_S[mode], now)
            long = self._statuses % STATUSES_PER_LONG_ONE == 0
            self._statuses += 1
            return reporter.status(self.low_resolution, long)
        if now >= self._telemetry_due:
            self._telemetry_due = _next_beat(self._telemetry_due, TELEMETRY_PERIODS_S[mode], now)
            return reporter.telemetry(self.low_resolution, now)
        return None

    def _next_in_series(self) -> Message | None:
        for name, series in list(self._series.items()):
            if message := next(series, None):
                return message
            del self._series[name]
        return None


def _next_beat(due: float, period: float, now: float) -> float:
    """Keep the rhythm when a little late, and never make up for missed beats."""
    return due + period if due + period > now else now + period
