"""The sending half of a guaranteed stream (ICD 2.5)."""

import math
from collections import deque
from collections.abc import Callable
from typing import Final

from groundstation.core.link.flags import Flags
from groundstation.core.link.outbox import DeliveryState, OutboxItem, Queue
from groundstation.core.link.settings import LinkSettings
from groundstation.core.link.synchronisation import SENDS_DATA, TRANSITIONS, Event, State
from groundstation.piccolo.framing import StreamPacket

WINDOW_BYTES: Final = 8192
# One stray acknowledge number may be an old packet. This many in turn mean the aircraft has renumbered.
STRAY_ROUNDS: Final = 3
# An aircraft that is heard, yet leaves this many empty packets unanswered, will not answer any.
MAX_PROBES: Final = 5
PROBE_PATIENCE_S: Final = 1.0
# A guess at its number is tried with one byte, since a wrong guess could make more pass for duplicates.
# This outlasts the slowest telemetry, which would tell the number.
GUESS_PATIENCE_S: Final = 3.1
# A re-sync moves to a number far from the old one, so that the acknowledge number shows whether it was taken.
RESYNC_JUMP: Final = 0x4000
RESYNCS_BEFORE_BLIND: Final = 3
TIMEOUTS_TO_RESYNC_AGAIN: Final = 2


class Sender:
    """Numbers items as they leave, and keeps their bytes until the aircraft acknowledges them.

    On a stream of commands, an item that is withdrawn is overwritten with filler, which the aircraft's
    parser skips. The numbering then holds whether or not the command had arrived, which we cannot know.
    """

    def __init__(self, settings: LinkSettings, flags: Flags, *, commands: bool) -> None:
        self.state = State.UNKNOWN
        self.last_ack: int | None = None
        self.retransmitted_bytes = 0
        self.stalled_since: float | None = None
        self._settings = settings
        self._flags = flags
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
        self._strays = 0
        self._resync_number = self._resyncs_sent = 0
        self._resync_tried = 0  # The mask that was last sent as the re-sync flag.
        self._past_first_resync = False
        self._data_left_at = self._heard_at = -math.inf
        self._spoke_last = False
        self._heard_since_sending = False

    @property
    def sequence(self) -> int:
        return self._resync_number if self.resyncing else (self._base + self._cursor) & 0xFFFF

    @property
    def in_flight(self) -> bool:
        """Whether any item has left and is still undecided."""
        return bool(self._items)

    @property
    def unacknowledged(self) -> int:
        return len(self._buffer)

    @property
    def resyncing(self) -> bool:
        return self.state is State.RESYNCING

    @property
    def awaits_first_resync(self) -> bool:
        """Whether the aircraft may be refusing data only because it has not had its re-sync flag yet."""
        return not self._past_first_resync and bool(self._flags.resync or self._flags.about_to_learn)

    @property
    def is_certain(self) -> bool:
        """Whether we know the number that the aircraft expects."""
        return self.state in SENDS_DATA and self.state is not State.GUESSING

    @property
    def has_urgent(self) -> bool:
        return any(item.urgent for _, item in self._items)

    @property
    def has_blind(self) -> bool:
        return any(item.blind for _, item in self._items)

    @property
    def has_foreground(self) -> bool:
        return any(not item.background for _, item in self._items)

    def wants_probe(self, has_work: bool) -> bool:
        """Whether to send an empty packet, to make the aircraft tell its acknowledge number."""
        # Commands re-sync before they are needed, so that one can go up blind later.
        has_work = has_work or bool(self._buffer) or (self._commands and self.resyncing)
        return self._probe_due or (self.state not in SENDS_DATA and has_work)

    def spoke(self) -> None:
        """Note that a packet of this stream is going up."""
        self._spoke_last = True
        self._resyncs_sent += self.resyncing
        self._probe_due = self._heard_since_sending = False

    def prepare(self, queue: Queue | None, now: float, *, lost: bool) -> None:
        """Start or end a re-sync. Call before each frame's packets."""
        if self.state is State.SYNCHRONISED:
            return
        if self.state is State.ASSUMED and not self._items:
            self._give_up("", now)
        if self._flags.resync not in (0, self._resync_tried):
            self._handle(Event.RESYNC_DUE, now)
        if not self._reach:
            self._handle(Event.SETTLED, now)
        may_assume = lost and self.resyncing and self._resyncs_sent >= RESYNCS_BEFORE_BLIND
        if may_assume and ((queue and queue.has_blind) or self.has_blind):
            self._renumber(self._resync_number)
            self._handle(Event.BLIND_COMMAND, now)

    def take(self, limit: int, queue: Queue | None, now: float, *, blind_only: bool, first: bool) -> bytes:
        """The next packet's data. A command is split only if it does not fit the frame's `first` packet."""
        if self.state is State.GUESSING:
            limit = min(limit, 1 - self._cursor)
        if self.state not in SENDS_DATA or limit <= 0:
            return b""
        while queue and (room := limit - len(self._buffer) + self._cursor) > 0:
            if not (item := queue.first(blind_only=blind_only)):
                break
            keep_whole = self._commands and not (first and room == limit)
            if keep_whole and len(item.data) > room:
                break
            if len(self._buffer) >= WINDOW_BYTES * (2 if item.blind else 1):
                break
            needs_flags = self.state is State.ADOPTED and bool(self._flags.observations.packets_with)
            if self._commands and needs_flags and not (item.background or self.has_foreground):
                # Our own requests may have waited long for the flags, which must not shorten this one's life.
                self.stalled_since = None
            self._buffer += queue.remove(item).data
            self._items.append((self._released + len(self._buffer), item))
            item.report(item, DeliveryState.SENT, "", now)
        data = bytes(self._buffer[self._cursor : self._cut(self._cursor + limit, first)])
        if data:
            self.retransmitted_bytes += min(len(data), self._reach - self._cursor)
            self._cursor += len(data)
            self._reach = max(self._reach, self._cursor)
            self._timer = min(self._timer, now + self._settings.ack_timeout_s)
            self._data_left_at = now
            if self.stalled_since is None:
                self.stalled_since = now
        return data

    def hear(self, packet: StreamPacket, now: float) -> None:
        new_round, self._spoke_last = self._spoke_last, False
        self._heard_since_sending = True
        self.last_ack, self._heard_at = packet.ack, now
        count = (packet.ack - self._base) & 0xFFFF
        if packet.ack == self._resync_number and self.resyncing:
            self._renumber(packet.ack)
            self._flags.note_resync_taken()
            self._handle(Event.RESYNC_TAKEN, now)
        elif count > self._reach:
            self._hear_stray(packet, new_round, now)
        else:
            if count:
                self._release(count, now)
                self._flags.note_uplink_works()
                self._handle(Event.NEW_ACK, now)
            elif self.state is not State.SYNCHRONISED:
                self._hear_same_ack(now)
            if packet.flags and packet.flags & self._flags.lost_data:
                self._rewind(now)

    def probed(self, now: float) -> None:
        """Note that the aircraft was heard after a probe. One that answers none is tried with data."""
        if self.is_certain:
            return
        if not self._probes:
            self._first_probe_at = now
        self._probes += 1
        patience_s = GUESS_PATIENCE_S if self.state is State.GUESSING else PROBE_PATIENCE_S
        if self._probes <= MAX_PROBES or now - self._first_probe_at < patience_s:
            return
        if self.state is State.DOUBTING:
            self._follow_restart(now)
        elif self.resyncing:
            self._flags.note_resync_ignored()
        self._handle(Event.NO_ANSWER, now)

    def end_frame(self, answered: bool, queue: Queue | None, now: float) -> None:
        """On a polled link the reply settles what arrived, so there is no need to wait for the timer."""
        if self._heard_since_sending or not (answered or self._blind_lies_ahead(queue)):
            self._rewind(now)

    def run_timer(self, queue: Queue | None, now: float) -> None:
        if now < self._timer:
            return
        self._timer = now + self._settings.ack_timeout_s
        self._timeouts += 1
        if self._flags.lost_data and self._timeouts == 1:
            self._probe_due = True
        elif not self._blind_lies_ahead(queue):
            self._rewind(now)
        tried_enough = self._timeouts >= min(self._settings.ack_retries, STRAY_ROUNDS)
        if tried_enough and now - (self.stalled_since or 0.0) >= self._settings.give_up_s:
            self._time_out(now)
            self._timeouts = 0

    def expire(self, horizon: float, now: float) -> None:
        """Withdraw the commands that could not be on the air by their time."""
        if self._commands and self._items:
            reason = "it was sent, but not acknowledged within its time to live"
            self.withdraw(lambda item: item.expires_at <= horizon, reason, now)

    def withdraw(self, which: Callable[[OutboxItem], bool], reason: str, now: float) -> None:
        """Never send these commands again. Filler takes their place."""
        for entry in [entry for entry in self._items if which(entry[1])]:
            self._items.remove(entry)
            end, item = entry[0] - self._released, entry[1]
            length = min(len(item.data), end)
            # The last byte differs from the command's, so filler cannot complete a half-delivered one.
            self._buffer[end - length : end] = bytes(length - 1) + (b"\0" if item.data[-1] else b"\1")
            item.report(item, DeliveryState.UNKNOWN, reason, now)

    def abandon(self, reason: str, now: float) -> None:
        """Never send again what is in flight."""
        if self._commands:
            self.withdraw(lambda _: True, reason, now)
        elif self._buffer:
            self._give_up(reason, now)

    def _handle(self, event: Event, now: float) -> None:
        state = TRANSITIONS[self.state].get(event, self.state)
        if state is self.state:
            return
        self._past_first_resync |= self.resyncing or state is State.SYNCHRONISED
        self.state, self._probes, self._strays = state, 0, 0
        if state is State.RESYNCING:
            # It varies, so that it is unlikely to be a number that an earlier run left aboard.
            self._resync_number = (self._base + RESYNC_JUMP + int(now * 1000) % RESYNC_JUMP) & 0xFFFF or 1
            self._resync_tried, self._resyncs_sent = self._flags.resync, 0

    def _hear_same_ack(self, now: float) -> None:
        if self.state is not State.ADOPTED:
            self._handle(Event.SAME_ACK, now)
        if self.state is State.ADOPTED:
            if self._timeouts >= TIMEOUTS_TO_RESYNC_AGAIN:
                self._resync_tried = 0
        elif now >= self._data_left_at + self._settings.ack_timeout_s:
            self._handle(Event.SETTLED, now)

    def _hear_stray(self, packet: StreamPacket, new_round: bool, now: float) -> None:
        if self.state in (State.UNKNOWN, State.GUESSING):
            self._renumber(packet.ack)
        self._handle(Event.STRAY_ACK, now)
        if self.state is State.DOUBTING:
            self._strays += new_round or not self._strays
            if self._strays >= STRAY_ROUNDS or packet.flags & self._flags.resync:
                self._follow_restart(now)
                self._handle(Event.RESTARTED, now)

    def _time_out(self, now: float) -> None:
        """Commands keep their numbering while the aircraft is not heard, so that one can go up blind."""
        reason = "the aircraft did not acknowledge it"
        is_heard = now - self._heard_at < self._settings.give_up_s / 2
        if not self._commands or (self._flags.resync and is_heard and not self.has_blind):
            self._give_up(reason, now)
        else:
            self.withdraw(lambda item: not item.blind, reason, now)

    def _give_up(self, reason: str, now: float) -> None:
        self._base = (self._base + self._reach) & 0xFFFF
        self._forget(reason, now)
        self._handle(Event.GAVE_UP, now)

    def _blind_lies_ahead(self, queue: Queue | None) -> bool:
        """With no acknowledgements coming, starting over each frame would never get as far as an ABORT."""
        return bool(queue and queue.has_blind) or (self._cursor < len(self._buffer) and self.has_blind)

    def _rewind(self, now: float) -> None:
        self._cursor = 0
        if self._commands and self._items:
            self.withdraw(
                lambda item: item.never_resend, "it is sent only once, and was not acknowledged", now
            )

    def _follow_restart(self, now: float) -> None:
        self._forget("the aircraft restarted its stream before acknowledging it", now)
        self._renumber(self.last_ack or 0)

    def _cut(self, end: int, first: bool) -> int:
        """End a packet between commands: half of one, left aboard by a restart, would hold up the next."""
        if self._commands:
            for position, item in self._items:
                start = position - self._released - len(item.data)
                if start < end < position - self._released and (start > self._cursor or not first):
                    return max(start, self._cursor)
        return end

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
        self._cursor = self._reach = self._timeouts = self._resync_tried = 0
        self._timer, self.stalled_since = math.inf, None
        for _, item in items:
            item.report(item, DeliveryState.UNKNOWN, reason, now)

    def _renumber(self, base: int) -> None:
        """Start again from the oldest byte, none of which the aircraft has accepted."""
        self._base = base
        self._cursor = self._reach = self._timeouts = 0
        self._timer, self.stalled_since = math.inf, None
