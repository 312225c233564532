"""The receiving half of a guaranteed stream (ICD 2.5)."""

from collections.abc import Callable
from typing import Final

from groundstation.core.link.flags import Flags
from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.framing import StreamPacket

# As far back as a 16-bit number can point.
HISTORY_BYTES: Final = 0x8000
MAX_KEPT_BYTES: Final = 8192
# An aircraft that has left this many gaps open, and has never resent anything, is not waited for again.
GAPS_TO_STOP_WAITING: Final = 2
# A gap is given up only after this many acknowledgements asked for it, however long an outage lasted.
GAP_ROUNDS: Final = 5
# A stream first heard this near its start has more likely lost its opening packets than run before we did.
YOUNG_STREAM_BYTES: Final = 2048
YOUNG_STREAM_PATIENCE_S: Final = 1.0


def distance(sequence: int, origin: int) -> int:
    """How far a 16-bit sequence number lies ahead of another; negative if behind."""
    return (sequence - origin + 0x8000) % 0x10000 - 0x8000


class Gap:
    """Missing bytes, and the latest unbroken run of those after them: all we have if they never come."""

    def __init__(self, now: float, start: int, longest_step_s: float) -> None:
        self.since = self._noted_at = now
        self.waited_s = 0.0
        self._longest_step_s = longest_step_s
        self.start = start
        self.data = bytearray()
        self.rounds = 0
        self.is_renumbering = False

    def note(self, start: int, data: bytes, new_round: bool, now: float) -> None:
        # An outage is no chance to resend, so it counts for little.
        self.waited_s += min(now - self._noted_at, self._longest_step_s)
        self._noted_at = now
        self.rounds += new_round or not self.rounds
        offset = distance(start, self.start)
        if 0 <= offset <= min(len(self.data), MAX_KEPT_BYTES):
            self.data[offset : offset + len(data)] = data
        elif data or not self.data:
            self.start, self.data = start, bytearray(data)


class Receiver:
    """Yields each byte once and in order.

    Where it cannot, it calls `on_break` with the number of bytes skipped, or with None if that is unknown.
    """

    def __init__(
        self, settings: LinkSettings, flags: Flags, on_break: Callable[[int | None, float], None]
    ) -> None:
        self.ack = 0
        self.owes_ack = False
        self.lost_data = False
        self.duplicates = 0
        self._settings = settings
        self._flags = flags
        self._on_break = on_break
        self._started = False
        self._spoke_last = False
        # Delivered bytes tell a true repeat from a restarted aircraft that uses the same numbers.
        self._history = bytearray()
        self._delivered_at = 0.0
        self._gap: Gap | None = None
        self._unfilled_gaps = 0
        self._has_resent = False

    def acknowledged(self) -> None:
        """Note that a packet carrying `ack` is going up."""
        self.owes_ack = False
        self._spoke_last = True

    def accept(self, packet: StreamPacket, now: float) -> bytes:
        data = packet.data
        new_round, self._spoke_last = self._spoke_last, False
        # An empty packet asks for an answer unless it is one; else the two ends would echo for ever.
        if data or not new_round:
            self.owes_ack = True
        if (packet.sequence - self.ack) & 0xFFFF == len(data):
            return self._deliver(data, now)
        ahead = distance(packet.sequence, self.ack)
        resync = packet.flags & self._flags.resync
        if data and ahead < len(data) and self._repeats_history(data, ahead):
            self.duplicates += 1
            self._has_resent |= ahead != 0
            return self._deliver(data[-ahead:], now) if ahead > 0 else b""
        start = (packet.sequence - len(data)) & 0xFFFF
        if resync or (not (self._started or self._gap) and start > YOUNG_STREAM_BYTES):
            return self._jump(start, data, now)
        if ahead < 0 and not data:
            return b""
        # An aircraft that has restarted answers the lost-data flag with its re-sync flag.
        self.lost_data = self.owes_ack = True
        gap = self._gap = self._gap or Gap(now, start, self._settings.gap_timeout_s / (GAP_ROUNDS - 1))
        gap.note(start, data, new_round, now)
        gap.is_renumbering |= ahead < len(data)
        if self._flags.about_to_learn and not self._flags.lost_data:
            gap.rounds, gap.waited_s = 0, 0.0  # We cannot yet ask for the bytes in the way that it needs.
        if not self._has_lasted(gap, bool(data)):
            return b""
        # After a long silence the aircraft may simply have given up, which says nothing of its habits.
        self._unfilled_gaps += ahead > 0 and gap.since - self._delivered_at < self._settings.gap_timeout_s
        if ahead > 0:
            self._flags.doubt(now)
        return self._jump(gap.start, bytes(gap.data), now)

    def _repeats_history(self, data: bytes, ahead: int) -> bool:
        end = len(self._history) + min(ahead, 0)
        old = data[:-ahead] if ahead > 0 else data
        if end <= 0:
            return ahead > 0 and self._started
        return old.endswith(self._history[max(0, end - len(old)) : end])

    def _has_lasted(self, gap: Gap, has_data: bool) -> bool:
        if not has_data:
            # The aircraft may only lack the room to resend.
            patience = self._settings.give_up_s
        elif self._unfilled_gaps >= GAPS_TO_STOP_WAITING and not (self._has_resent or self._flags.lost_data):
            return True
        elif self._started:
            patience = self._settings.gap_timeout_s
        else:
            patience = min(self._settings.gap_timeout_s, YOUNG_STREAM_PATIENCE_S)
        return gap.rounds >= GAP_ROUNDS and gap.waited_s >= patience

    def _jump(self, start: int, data: bytes, now: float) -> bytes:
        skipped = distance(start, self.ack)
        self._on_break(skipped if self._started and skipped > 0 else None, now)
        self.ack, self.owes_ack, self._gap = start, True, None
        self._history.clear()
        return self._deliver(data, now)

    def _deliver(self, data: bytes, now: float) -> bytes:
        self.ack = (self.ack + len(data)) & 0xFFFF
        self._started = True
        self.lost_data = False
        if self._gap:
            if self._gap.is_renumbering:
                # A restarted aircraft can take our old number for an acknowledgement of its new bytes.
                self._on_break(None, now)
            self._gap, self._has_resent = None, True
        self._delivered_at = now
        self._history += data
        if len(self._history) > HISTORY_BYTES + 4096:
            del self._history[:-HISTORY_BYTES]
        return data
