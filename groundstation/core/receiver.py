"""The receiving half of a guaranteed stream (ICD 2.5)."""

from collections.abc import Callable
from typing import Final

from groundstation.core.settings import LinkSettings
from groundstation.piccolo.framing import StreamPacket

HISTORY_BYTES: Final = 8192
# A gap is given up only after this many acknowledgements asked for it, however long an outage lasted.
GAP_ROUNDS: Final = 5
# A stream first heard this near its start has more likely lost its opening packets than run before we did.
YOUNG_STREAM_BYTES: Final = 2048
YOUNG_STREAM_PATIENCE_S: Final = 1.0


def distance(sequence: int, origin: int) -> int:
    """How far a 16-bit sequence number lies ahead of another; negative if behind."""
    return (sequence - origin + 0x8000) % 0x10000 - 0x8000


class Receiver:
    """Yields each byte once and in order.

    Where it cannot, it calls `on_break` with the number of bytes skipped, or with None if that is unknown.
    """

    def __init__(self, settings: LinkSettings, on_break: Callable[[int | None, float], None]) -> None:
        self.ack = 0
        self.owes_ack = False
        self.lost_data = False
        self.duplicates = 0
        self._settings = settings
        self._on_break = on_break
        self._started = False
        self._spoke_last = False
        # Delivered bytes tell a true repeat from a restarted aircraft that uses the same numbers.
        self._history = bytearray()
        self._gap_since = 0.0
        self._gap_rounds = 0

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
        ahead = distance(packet.sequence, self.ack)
        resync = packet.flags & self._settings.resync_mask
        if ahead == len(data):
            return self._deliver(data)
        if data and ahead < len(data) and self._repeats_history(data, ahead):
            self.duplicates += 1
            return self._deliver(data[-ahead:]) if ahead > 0 else b""
        start = (packet.sequence - len(data)) & 0xFFFF
        if resync or (not self._started and start > YOUNG_STREAM_BYTES):
            return self._jump(start, data, now)
        if ahead > len(data):
            self.lost_data = self.owes_ack = True
        if data and self._gap_has_lasted(new_round, now):
            return self._jump(start, data, now)
        return b""

    def _repeats_history(self, data: bytes, ahead: int) -> bool:
        end = len(self._history) + min(ahead, 0)
        old = data[:-ahead] if ahead > 0 else data
        if end <= 0:
            return ahead > 0 and self._started
        return old.endswith(self._history[max(0, end - len(old)) : end])

    def _gap_has_lasted(self, new_round: bool, now: float) -> bool:
        if not self._gap_rounds:
            self._gap_since, self._gap_rounds = now, 1
        elif new_round:
            self._gap_rounds += 1
        patience = self._settings.gap_timeout_s
        if not self._started:
            patience = min(patience, YOUNG_STREAM_PATIENCE_S)
        return self._gap_rounds >= GAP_ROUNDS and now - self._gap_since >= patience

    def _jump(self, start: int, data: bytes, now: float) -> bytes:
        skipped = distance(start, self.ack)
        self._on_break(skipped if self._started and skipped > 0 else None, now)
        self.ack = start
        self.owes_ack = True
        self._history.clear()
        return self._deliver(data)

    def _deliver(self, data: bytes) -> bytes:
        self.ack = (self.ack + len(data)) & 0xFFFF
        self._started = True
        self.lost_data = False
        self._gap_rounds = 0
        self._history += data
        if len(self._history) > HISTORY_BYTES:
            del self._history[: -HISTORY_BYTES // 2]
        return data
