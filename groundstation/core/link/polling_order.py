"""Whose turn it is to be polled. The cost of a turn does not grow with the list."""

from collections import deque
from typing import Final

from groundstation.core.link.session import Session
from groundstation.core.link.settings import SLOW_FRAME_S

SILENT_POLL_INTERVAL_S: Final = 2.0


class PollingOrder:
    """Round robin, in which lost aircraft rest between polls and an urgent command may jump the queue."""

    def __init__(self, *, rest_silent: bool) -> None:
        self._rest_silent = rest_silent
        self._active: deque[Session] = deque()
        self._silent: deque[Session] = deque()
        self._urgent: deque[Session] = deque()
        self._jumped = False

    def add(self, session: Session) -> None:
        self._active.append(session)

    def remove(self, session: Session) -> None:
        for line in (self._active, self._silent, self._urgent):
            if session in line:
                line.remove(session)

    def hurry(self, session: Session) -> None:
        if session not in self._urgent:
            self._urgent.append(session)

    def next(self, now: float) -> Session | None:
        # Every other frame at most, so that urgency starves nobody.
        self._jumped = bool(self._urgent) and not self._jumped
        if self._jumped:
            return self._urgent.popleft()
        if self._silent and (not self._active or self._silent_is_due(now)):
            self._silent.rotate(-1)
            return self._silent[-1]
        if not self._active:
            return None
        self._active.rotate(-1)
        return self._active[-1]

    def polled(self, session: Session, now: float) -> None:
        """Move the aircraft whose turn just ended to the line that it now belongs in."""
        rests = self._rest_silent and session.health.lost(now)
        wrong, right = (self._active, self._silent) if rests else (self._silent, self._active)
        if wrong and wrong[-1] is session:
            right.append(wrong.pop())

    def _silent_is_due(self, now: float) -> bool:
        # Early by the frame that would otherwise start now, and by one that may jump the queue.
        polled_at = self._silent[0].polled_at
        due = polled_at + SILENT_POLL_INTERVAL_S - 2 * SLOW_FRAME_S
        # And never before plain round robin would have come to it.
        return now >= due and polled_at < self._active[0].polled_at
