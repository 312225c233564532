"""The sending half of a guaranteed stream (ICD 2.5)."""

import math
from collections import deque
from collections.abc import Callable
from typing import Final

from groundstation.core.link.outbox import DeliveryState, OutboxItem, Queue
from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.framing import StreamPacket

WINDOW_BYTES: Final = 8192
# One stray acknowledge number may be an old packet. This many in turn mean the aircraft has renumbered.
STRAY_ROUNDS: Final = 3
# An aircraft that is heard, yet leaves this many empty packets unanswered, will not answer any.
MAX_PROBES: Final = 5
PROBE_PATIENCE_S: Final = 1.0
# A guess at its number is tried with one byte, since a wrong guess could make more pass for duplicates.
# This outlasts the slowest telemetry, which would tell the number.
GUESS_PATIENCE_S: Final = 4.0


class Sender:
    """Numbers items as they leave, and keeps their bytes until the aircraft acknowledges them.

    On a stream of commands, an item that is withdrawn is overwritten with filler, which the aircraft's
    parser skips. The numbering then holds whether or not the command had arrived, which we cannot know.
    """

    def __init__(self, settings: LinkSettings, *, commands: bool) -> None:
        self.synchronised = False
        self.retransmitted_bytes = 0
        self.stalled_since: float | None = None
        self._settings = settings
        self._commands = commands
        self._base = 0  # The sequence number before the buffer's first byte.
        self._buffer = bytearray()
        self._cursor = 0
        self._reach = 0  # How much of the buffer has left at least once.
        self._released = 0  # Bytes gone from the buffer so far; items are placed from there.
        self._items: deque[tuple[int, OutboxItem]] = deque()
        self._timer = math.inf
        self._timeouts = 0
        self._probe_due = False
        self._probes = 0
        self._first_probe_at = 0.0
        self._guessing = False
        self._strays = self._stray_ack = 0
        self._spoke_last = False
        self._heard_since_sending = False

    @property
    def sequence(self) -> int:
        return (self._base + self._cursor) & 0xFFFF

    @property
    def in_flight(self) -> bool:
        """Whether any item has left and is still undecided."""
        return bool(self._items)

    @property
    def unacknowledged(self) -> int:
        return len(self._buffer)

    @property
    def ready(self) -> bool:
        """Whether we know the number that the aircraft expects."""
        return self.synchronised and not self._strays

    @property
    def is_certain(self) -> bool:
        return self.ready and not self._guessing

    @property
    def has_urgent(self) -> bool:
        return any(item.urgent for _, item in self._items)

    @property
    def has_foreground(self) -> bool:
        return any(not item.background for _, item in self._items)

    def wants_probe(self, has_work: bool) -> bool:
        """Whether to send an empty packet, to make the aircraft tell its acknowledge number."""
        return self._probe_due or (not self.ready and (has_work or bool(self._buffer)))

    def spoke(self) -> None:
        """Note that a packet of this stream is going up."""
        self._spoke_last = True
        self._probe_due = self._heard_since_sending = False

    def take(self, limit: int, queue: Queue | None, now: float, *, urgent_only: bool, first: bool) -> bytes:
        """The next packet's data. A command is split only if it does not fit the frame's `first` packet."""
        if self._guessing:
            limit = min(limit, 1 - self._cursor)
        if not self.ready or limit <= 0:
            return b""
        while queue and queue.items and (room := limit - len(self._buffer) + self._cursor) > 0:
            item = queue.items[0]
            keep_whole = self._commands and not (first and room == limit)
            if keep_whole and len(item.data) > room:
                break
            if not item.urgent and (urgent_only or len(self._buffer) >= WINDOW_BYTES):
                break
            self._buffer += queue.pop().data
            self._items.append((self._released + len(self._buffer), item))
            item.report(item, DeliveryState.SENT, "", now)
        data = bytes(self._buffer[self._cursor : self._cut(self._cursor + limit, first)])
        if data:
            self.retransmitted_bytes += min(len(data), self._reach - self._cursor)
            self._cursor += len(data)
            self._reach = max(self._reach, self._cursor)
            self._timer = min(self._timer, now + self._settings.ack_timeout_s)
            if self.stalled_since is None:
                self.stalled_since = now
        return data

    def hear(self, packet: StreamPacket, now: float) -> None:
        new_round, self._spoke_last = self._spoke_last, False
        guessed, self._guessing = self._guessing, False
        self._heard_since_sending = True
        count = (packet.ack - self._base) & 0xFFFF
        if not self.synchronised:
            # Our re-sync flag moves the aircraft's number, so one that differs may be about to change.
            if not (self._settings.resync_mask and count and self._probes < MAX_PROBES):
                self._adopt(packet.ack)
        elif count <= self._reach:
            self._strays = self._probes = 0
            if count:
                self._release(count, now)
            if packet.flags & self._settings.lost_data_mask:
                self._rewind(now)
        elif guessed:
            self._cursor = self._reach = 0
            self._adopt(packet.ack)
        else:
            self._stray_ack = packet.ack
            self._strays += new_round or not self._strays
            if self._strays >= STRAY_ROUNDS:
                self._follow_restart(now)

    def probed(self, now: float) -> None:
        """Note that the aircraft was heard after a probe. One that answers none is tried with data."""
        if self.is_certain:
            return
        if not self._probes:
            self._first_probe_at = now
        self._probes += 1
        waited_s = now - self._first_probe_at
        if self._probes <= MAX_PROBES or waited_s < PROBE_PATIENCE_S:
            return
        if self._strays:
            self._follow_restart(now)
        elif not self.synchronised:
            self.synchronised = self._guessing = True
        elif waited_s >= GUESS_PATIENCE_S:
            self._guessing, self._probes = False, 0

    def end_frame(self, answered: bool, queue: Queue | None, now: float) -> None:
        """On a polled link the reply settles what arrived, so there is no need to wait for the timer."""
        if self._heard_since_sending or not (answered or self._urgent_lies_ahead(queue)):
            self._rewind(now)

    def run_timer(self, queue: Queue | None, now: float) -> None:
        if now < self._timer:
            return
        self._timer = now + self._settings.ack_timeout_s
        self._timeouts += 1
        if self._settings.lost_data_mask and self._timeouts == 1:
            self._probe_due = True
        elif not self._urgent_lies_ahead(queue):
            self._rewind(now)
        tried_enough = self._timeouts >= min(self._settings.ack_retries, STRAY_ROUNDS)
        if tried_enough and now - (self.stalled_since or 0.0) >= self._settings.give_up_s:
            self.abandon("the aircraft did not acknowledge it", now)
            self._timeouts = 0

    def expire(self, horizon: float, now: float) -> None:
        """Withdraw the commands that could not be on the air by their time."""
        if self._commands and self._items:
            reason = "it was sent, but not acknowledged in its time"
            self._withdraw(lambda item: item.expires_at <= horizon, reason, now)

    def abandon(self, reason: str, now: float) -> None:
        """Never send again what is in flight."""
        if self._commands:
            self._withdraw(lambda _: True, reason, now)
        elif self._buffer:
            self._base = (self._base + self._reach) & 0xFFFF
            self._forget(reason, now)
            self.synchronised = self._guessing = False
            self._probes = 0

    def _urgent_lies_ahead(self, queue: Queue | None) -> bool:
        """With no acknowledgements coming, starting over each frame would never get as far as an ABORT."""
        return bool(queue and queue.has_urgent) or (self._cursor < len(self._buffer) and self.has_urgent)

    def _rewind(self, now: float) -> None:
        self._cursor = 0
        if self._commands and self._items:
            self._withdraw(
                lambda item: item.never_resend, "it is sent only once, and was not acknowledged", now
            )

    def _follow_restart(self, now: float) -> None:
        self._forget("the aircraft restarted its stream before acknowledging it", now)
        self._adopt(self._stray_ack)

    def _cut(self, end: int, first: bool) -> int:
        """End a packet between commands: half of one, left aboard by a restart, would hold up the next."""
        if self._commands:
            for position, item in self._items:
                start = position - self._released - len(item.data)
                if start < end < position - self._released and (start > self._cursor or not first):
                    return max(start, self._cursor)
        return end

    def _withdraw(self, which: Callable[[OutboxItem], bool], reason: str, now: float) -> None:
        for entry in [entry for entry in self._items if which(entry[1])]:
            self._items.remove(entry)
            end, item = entry[0] - self._released, entry[1]
            length = min(len(item.data), end)
            # The last byte differs from the command's, so filler cannot complete a half-delivered one.
            self._buffer[end - length : end] = bytes(length - 1) + (b"\0" if item.data[-1] else b"\1")
            item.report(item, DeliveryState.UNKNOWN, reason, now)

    def _release(self, count: int, now: float) -> None:
        del self._buffer[:count]
        self._base = (self._base + count) & 0xFFFF
        self._released += count
        self._reach -= count
        self._cursor = max(0, self._cursor - count)
        self._timeouts = 0
        self._timer = now + self._settings.ack_timeout_s if self._reach else math.inf
        self.stalled_since = now if self._reach else None
        while self._items and self._items[0][0] <= self._released:
            _, item = self._items.popleft()
            item.report(item, DeliveryState.DELIVERED, "", now)

    def _forget(self, reason: str, now: float) -> None:
        items, self._items = self._items, deque()
        self._buffer.clear()
        self._cursor = self._reach = self._timeouts = self._strays = 0
        self._timer, self.stalled_since = math.inf, None
        for _, item in items:
            item.report(item, DeliveryState.UNKNOWN, reason, now)

    def _adopt(self, ack: int) -> None:
        self._base = ack
        self._probes = 0
        self.synchronised = True
