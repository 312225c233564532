"""Corrections waiting for one link. They are perishable: dropped whole by age, never resent."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from groundstation.formats.dgps import rtcm2, rtcm3

MAX_WAITING_BYTES = 16 * 1024
# Under a second, so that at the usual rate of one epoch a second each epoch replaces the last.
EPOCH_S = 0.75


class _Waiting(NamedTuple):
    message: bytes
    number: int | None
    arrived: float


class CorrectionQueue:
    """Hands out messages in order, as a byte stream cut to fit each frame's share."""

    def __init__(self, max_age_s: float = 2.0) -> None:
        self.max_age_s = max_age_s
        self.sent = 0
        self.dropped = 0
        self._waiting: deque[_Waiting] = deque()
        self._waiting_bytes = 0
        self._unfinished = b""
        self._last_taken = 0.0
        self._rtcm2_chain: int | None = None

    @property
    def pending(self) -> bool:
        return bool(self._unfinished or self._waiting)

    def put(self, message: bytes, now: float) -> None:
        if not message:
            return
        self._expire(now)
        number = _number_of(message)
        if number is not None:
            self._supersede(number, now)
        self._waiting.append(_Waiting(message, number, now))
        self._waiting_bytes += len(message)
        self._drop_oldest_while(lambda _: self._waiting_bytes > MAX_WAITING_BYTES)

    def take(self, limit: int, now: float) -> bytes:
        """Return the next bytes to broadcast, `limit` at most."""
        self._expire(now)
        taken = b""
        while len(taken) < limit and self.pending:
            if not self._unfinished:
                self._unfinished = self._rechained(self._pop())
            room = limit - len(taken)
            taken += self._unfinished[:room]
            self._unfinished = self._unfinished[room:]
            self._last_taken = now
            if not self._unfinished:
                self.sent += 1
        return taken

    def clear(self) -> None:
        self._abandon_unfinished()
        self._drop_oldest_while(lambda _: True)

    def _expire(self, now: float) -> None:
        # A message once begun is finished whatever its age, because half of one also costs the
        # receiver the next. Only a link that has stopped taking bytes loses it.
        if now - self._last_taken > self.max_age_s:
            self._abandon_unfinished()
        self._drop_oldest_while(lambda oldest: now - oldest.arrived > self.max_age_s)

    def _supersede(self, number: int, now: float) -> None:
        """Drop what an earlier epoch left of this type.

        A link that cannot keep up then sends the newest observations rather than those about to
        expire, and rare messages, such as the base's position, still reach the head of the queue.
        """
        kept = []
        while self._waiting and now - self._waiting[0].arrived >= EPOCH_S:
            if self._waiting[0].number == number:
                self._pop()
                self.dropped += 1
            else:
                kept.append(self._waiting.popleft())
        self._waiting.extendleft(reversed(kept))

    def _rechained(self, message: bytes) -> bytes:
        """RTCM 2 parity runs on from the message before, so after a gap it is worked out afresh."""
        if frame := rtcm2.parse(message):
            if self._rtcm2_chain is not None:
                message = rtcm2.encode(frame.words, self._rtcm2_chain)
            self._rtcm2_chain = rtcm2.chain_after(message)
        return message

    def _pop(self) -> bytes:
        message = self._waiting.popleft().message
        self._waiting_bytes -= len(message)
        return message

    def _drop_oldest_while(self, condition: Callable[[_Waiting], bool]) -> None:
        while self._waiting and condition(self._waiting[0]):
            self._pop()
            self.dropped += 1

    def _abandon_unfinished(self) -> None:
        if self._unfinished:
            self._unfinished = b""
            self.dropped += 1


def _number_of(message: bytes) -> int | None:
    frame = rtcm3.Rtcm3Frame(message) if message[0] == rtcm3.PREAMBLE else rtcm2.parse(message)
    return frame.number if frame else None
