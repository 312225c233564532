"""The aircraft's two halves of a guaranteed stream (ICD 2.5), which share no code with the station's.

Positions count bytes since the simulation began. Only the wire sees 16-bit numbers.
"""

from collections.abc import Callable
from typing import Final, Literal, NamedTuple

AUTOPILOT_BUFFER: Final = 8192
PAYLOAD_BUFFER: Final = 32_768
WINDOW: Final = 8192

ADOPT_AFTER_TRIES: Final = 3
ADOPT_AFTER_S: Final = 0.5
SKIP_AFTER_TRIES: Final = 8
SKIP_AFTER_S: Final = 3.0
GIVE_UP_AFTER_TRIES: Final = 20
GIVE_UP_AFTER_S: Final = 20.0

BreakKind = Literal["skipped", "resynchronised", "renumbered", "gave_up", "restarted"]


class StreamBreak(NamedTuple):
    """A place where delivery once and in order was not assured.

    Uplink: `position` bytes had been delivered, and the numbering then jumped by `size`.
    Downlink: the `size` bytes from `position` were never acknowledged. They may have arrived or not;
    after "renumbered" they are sent again, so they may arrive twice.
    """

    time: float
    link: int
    stream: int
    direction: Literal["up", "down"]
    kind: BreakKind
    position: int
    size: int


ReportBreak = Callable[[float, BreakKind, int, int], None]


def distance(later: int, earlier: int) -> int:
    """How far one sequence number is ahead of another, across the wrap. Negative when behind."""
    return ((later - earlier + 0x8000) & 0xFFFF) - 0x8000


class Persistence:
    """Tells when something has gone on both long enough and often enough."""

    def __init__(self, tries: int, seconds: float) -> None:
        self._enough_tries, self._enough_seconds = tries, seconds
        self._since = 0.0
        self.tries = 0

    def again(self, now: float) -> bool:
        if not self.tries:
            self._since = now
        self.tries += 1
        return self.tries >= self._enough_tries and now - self._since >= self._enough_seconds

    def clear(self) -> None:
        self.tries = 0


class Sender:
    """Keeps bytes until they are acknowledged. The link decides when to send them again."""

    def __init__(self, report: ReportBreak, has_resync_flag: bool, capacity: int = PAYLOAD_BUFFER) -> None:
        self._report = report
        self._has_resync_flag = has_resync_flag
        self._capacity = capacity
        self._buffer = bytearray()
        self._base = 0  # The wire's number for the start of the buffer.
        self._cursor = 0
        self._furthest = 0
        self._ended_on_zero = False
        self._foreign_ack = 0
        self._foreign = Persistence(ADOPT_AFTER_TRIES, ADOPT_AFTER_S)
        self._stall = Persistence(GIVE_UP_AFTER_TRIES, GIVE_UP_AFTER_S)
        self.position = 0
        self.must_resync = has_resync_flag

    @property
    def backlog(self) -> int:
        return len(self._buffer)

    @property
    def unacknowledged(self) -> int:
        return self._furthest

    @property
    def unsent(self) -> int:
        return len(self._buffer) - self._cursor

    @property
    def sendable(self) -> int:
        return min(len(self._buffer), WINDOW) - self._cursor

    @property
    def sequence(self) -> int:
        return (self._base + self._cursor) & 0xFFFF

    def write(self, data: bytes) -> bool:
        if len(self._buffer) + len(data) > self._capacity:
            return False
        self._buffer += data
        return True

    def take(self, limit: int) -> bytes:
        """Return the next bytes to send. `sequence` is then their packet's number."""
        start = self._cursor
        self._cursor = end = start + min(limit, self.sendable)
        self._furthest = max(end, self._furthest)
        if end > start and self.sequence == 0:
            self._ended_on_zero = True
        return bytes(self._buffer[start:end])

    def oldest(self, limit: int) -> tuple[int, bytes]:
        """Return the number and data of the first unacknowledged packet, without rewinding."""
        size = min(limit, self._furthest)
        sequence = (self._base + size) & 0xFFFF
        self._ended_on_zero |= sequence == 0
        return sequence, bytes(self._buffer[:size])

    def rewind(self) -> None:
        self._cursor = 0

    def rewind_to(self, ack: int) -> None:
        """Obey the lost-data flag. The re-sync flag says that the buffer does not go back that far."""
        self.must_resync |= self._has_resync_flag and ack != self._base
        self.rewind()

    def discard_sent(self) -> None:
        self._release(self._cursor)

    def acknowledge(self, ack: int, now: float) -> bool:
        """Take the station's acknowledge number, and tell whether it released anything."""
        count = (ack - self._base) & 0xFFFF
        # A station that has just started says 0, which must not pass for progress across the wrap.
        if count > self._furthest or (count and ack == 0 and not self._ended_on_zero):
            self._hear_foreign(ack, now)
            return False
        self._foreign.clear()
        if count:
            self._ended_on_zero &= self._base + count < 0x10000
            self._release(count)
        return count > 0

    def note_stall(self, now: float) -> None:
        """Count a retry, and abandon what was sent once there have been too many."""
        if self._stall.again(now):
            self._report(now, "gave_up", self.position, self._furthest)
            self._release(self._furthest)
            self.must_resync = self._has_resync_flag

    def restart(self, now: float) -> None:
        if self._buffer:
            self._report(now, "restarted", self.position, len(self._buffer))
        self._release(len(self._buffer))
        self._renumber(0)
        self.must_resync = self._has_resync_flag

    def _hear_foreign(self, ack: int, now: float) -> None:
        if self._has_resync_flag:
            return
        if ack != self._foreign_ack:
            self._foreign_ack = ack
            self._foreign.clear()
        if self._foreign.again(now):
            self._report(now, "renumbered", self.position, self._furthest)
            self._renumber(ack)

    def _renumber(self, base: int) -> None:
        self._base = base
        self._cursor = self._furthest = 0
        self._ended_on_zero = False
        self._foreign.clear()
        self._stall.clear()

    def _release(self, count: int) -> None:
        del self._buffer[:count]
        self.position += count
        self._base = (self._base + count) & 0xFFFF
        self._cursor = max(0, self._cursor - count)
        self._furthest = max(0, self._furthest - count)
        self._stall.clear()


class Receiver:
    """Passes on each byte once and in order. With a re-sync flag, it takes none until it has had the flag."""

    def __init__(self, report: ReportBreak, has_resync_flag: bool) -> None:
        self._report = report
        self._may_skip = self._initialised = not has_resync_flag
        self._gap = Persistence(SKIP_AFTER_TRIES, SKIP_AFTER_S)
        self._smallest_gap = 0
        self.ack = 0
        self.position = 0
        self.data_lost = False

    def accept(self, sequence: int, data: bytes, resync: bool, now: float) -> bytes:
        """Return what is new in a packet."""
        new = distance(sequence, self.ack)
        gap = new - len(data)
        if resync:
            if self._initialised and new:
                self._report(now, "resynchronised", self.position, new)
            # ICD 2.5.4 moves the number to the packet's end, so any data in it count as old.
            self._initialised, new = True, 0
        elif gap > 0:
            self.data_lost = True
            if not (data and self._may_skip and self._gap_persists(gap, now)):
                return b""
            self._report(now, "skipped", self.position, gap)
            new = len(data)
        elif new < 0:
            return b""
        elif not self._initialised:
            self.data_lost = False
            return b""
        self.data_lost = False
        if new:
            self._gap.clear()
        self.ack = sequence
        self.position += new
        return data[len(data) - new :]

    def restart(self) -> None:
        self.ack = 0
        self._initialised = self._may_skip
        self.data_lost = False
        self._gap.clear()

    def _gap_persists(self, gap: int, now: float) -> bool:
        # Later packets of the same burst are not further tries, and skipping to one would lose more.
        if self._gap.tries and gap > self._smallest_gap:
            return False
        self._smallest_gap = gap
        return self._gap.again(now)
