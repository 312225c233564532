"""What the autopilot has to say on one link, and when (ICD Tables 23 and 24)."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, Protocol

from groundstation.piccolo.messages import Message

TELEMETRY_PERIODS_S: Final = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 3.0)
STATUS_PERIODS_S: Final = (2.0, 2.0, 2.0, 2.0, 2.0, 4.0, 6.0)
STATUSES_PER_LONG_ONE: Final = 3
DEFAULT_BANDWIDTH_MODE: Final = 2
MAX_ANSWERS: Final = 1024


class Reporter(Protocol):
    def telemetry(self, low_resolution: bool, now: float) -> Message: ...
    def status(self, low_resolution: bool, long: bool) -> Message: ...


class Downlink:
    """Telemetry is made on the aircraft's own clock, polled or not. A full buffer drops the newest."""

    def __init__(self, mode: int, encode: Callable[[Message], bytes]) -> None:
        self._encode = encode
        self.bandwidth: Message = {"type": "BANDWIDTH_MODE", "low_resolution": False, "mode": mode}
        self._answers: deque[bytes] = deque()
        self._series: dict[str, Iterator[Message]] = {}
        self._telemetry_due = self._status_due = -math.inf
        self._statuses = 0

    @property
    def low_resolution(self) -> bool:
        return bool(self.bandwidth["low_resolution"])

    def send(self, message: Message) -> None:
        if len(self._answers) < MAX_ANSWERS:
            self._answers.append(self._encode(message))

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

    @property
    def next_report(self) -> float:
        return min(self._telemetry_due, self._status_due)

    def next_due(self) -> float:
        return -math.inf if self._answers or self._series else self.next_report

    def write_answers(self, write: Callable[[bytes], bool]) -> None:
        while self._answers and write(self._answers[0]):
            self._answers.popleft()

    def write_reports(
        self, reporter: Reporter, write: Callable[[bytes], bool], now: float, until: float
    ) -> None:
        """Write what is due at `now`. Nothing leaves the buffer before `until`, so if full it stays full."""
        self.write_answers(write)
        while message := self._periodic(reporter, now):
            if self._answers or not write(self._encode(message)):
                mode = self.bandwidth["mode"]
                self._telemetry_due = _beat_after(self._telemetry_due, TELEMETRY_PERIODS_S[mode], until, now)
                self._status_due = _beat_after(self._status_due, STATUS_PERIODS_S[mode], until, now)

    def write_series(self, write: Callable[[bytes], bool], room: int) -> None:
        """Write whole packets of the long records, the last of which may run past `room`."""
        while room > 0 and not self._answers and (message := self._next_in_series()):
            self._answers.append(self._encode(message))
            room -= len(self._answers[0])
            self.write_answers(write)

    def _periodic(self, reporter: Reporter, now: float) -> Message | None:
        mode = self.bandwidth["mode"]
        if now >= self._status_due:
            self._status_due = _beat_after(self._status_due, STATUS_PERIODS_S[mode], now, now)
            long = self._statuses % STATUSES_PER_LONG_ONE == 0
            self._statuses += 1
            return reporter.status(self.low_resolution, long)
        if now >= self._telemetry_due:
            self._telemetry_due = _beat_after(self._telemetry_due, TELEMETRY_PERIODS_S[mode], now, now)
            return reporter.telemetry(self.low_resolution, now)
        return None

    def _next_in_series(self) -> Message | None:
        for name, series in list(self._series.items()):
            if message := next(series, None):
                return message
            del self._series[name]
        return None


def _beat_after(due: float, period: float, time: float, now: float) -> float:
    """The first beat later than `time`. A report that was called for out of turn starts a rhythm at `now`."""
    beat = now if due == -math.inf else due
    return beat if beat > time else beat + period * (1 + (time - beat + 1e-9) // period)
