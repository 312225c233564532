"""Tells from one link's traffic when an aircraft had nothing of its autopilot stream waiting."""

import math
from typing import Final

from groundstation.core.link.frame import MAX_UPLINK_DATA
from groundstation.core.link.polls import Poll
from groundstation.piccolo.framing import INNER_OVERHEAD, MAX_DATA, PACKET_OVERHEAD

# A reply that leaves this much of its grant unused could have held more.
ROOM_BYTES: Final = 2 * PACKET_OVERHEAD
# A buffer that held no more than this cannot have overflowed, so its last telemetry is the newest made.
SMALL_BACKLOG_BYTES: Final = 1024
FULL_DUPLEX_DELAY_S: Final = 0.25


class Backlog:
    def __init__(self) -> None:
        # Whatever arrives from now on was made after this.
        self.empty_at = -math.inf
        self._bytes = 0
        self._data_at = self._broke_at = -math.inf
        self._replies_with_room = self._poll_number = 0
        self._is_live = True

    @property
    def has_been_small(self) -> bool:
        return self._bytes <= SMALL_BACKLOG_BYTES

    def note_data(self, size: int, now: float) -> None:
        self._bytes += size
        self._data_at = now

    def note_break(self, now: float) -> None:
        self._broke_at = now

    def note_unpolled(self, data: bytes, now: float) -> None:
        """Without polls, an aircraft that keeps up sends each packet whole, as it makes it."""
        is_live = len(data) < MAX_UPLINK_DATA and _is_whole_packets(data)
        # The end of a backlog looks the same, so it takes two in turn.
        if is_live and self._is_live:
            self.empty_at = now - FULL_DUPLEX_DELAY_S
        self._is_live = is_live

    def note_reply(self, poll: Poll, has_gap: bool) -> bool:
        """Return whether the reply seems to have brought all that the aircraft had."""
        record, is_late = poll.frame, not poll.frame.terminated
        if poll.number != self._poll_number + 1:
            self._replies_with_room = 0
        self._poll_number = poll.number
        unused = max(0, record.granted_bytes - (poll.reply_bytes if is_late else record.downlink_bytes))
        if is_late or self._broke_at >= record.started_at:
            # Full packets that were lost are not room left over. A break hides their loss, and so does a
            # late reply, which may repeat what we already have.
            unused %= MAX_DATA + PACKET_OVERHEAD
        has_room = unused >= ROOM_BYTES
        is_whole = not has_gap and (self._broke_at < record.started_at or self.has_been_small)
        # After a lost reply, an empty one may only mean that the aircraft waits to be asked for it again.
        is_in_step = self._replies_with_room > 0 or self._data_at >= record.started_at
        self._replies_with_room = self._replies_with_room + 1 if has_room and is_whole and is_in_step else 0
        # One reply can be short because some of it was lost, and payload that follows shows no gap.
        has_payload = poll.reply_bytes - poll.autopilot_bytes > PACKET_OVERHEAD
        if self._replies_with_room >= (1 if self.has_been_small and not has_payload else 2):
            self.empty_at = record.started_at
        return self.empty_at == record.started_at


def _is_whole_packets(data: bytes) -> bool:
    start, end = 0, len(data)
    while start + INNER_OVERHEAD <= end:
        start += INNER_OVERHEAD + data[start + 3]
    return start == end
