"""How many bytes one aircraft is likely to have waiting, judged from its earlier replies."""

import math
from typing import Final

from groundstation.core.link.polls import Poll
from groundstation.piccolo.framing import MAX_DATA, PACKET_OVERHEAD

FULL_PACKET: Final = MAX_DATA + PACKET_OVERHEAD
RATE_MEMORY_S: Final = 10.0
# A grant that is too small costs another poll. One that is too large costs time only if the reply is lost.
HEADROOM: Final = 1.2
# Telemetry comes in whole packets, so there may be one more than its rate would give.
TELEMETRY_PACKET: Final = 128


class Need:
    def __init__(self) -> None:
        # Whether its latest reply filled the grant, and if so whether mostly with the autopilot stream.
        self.has_more = False
        self.has_more_telemetry = False
        # Since when even the largest grants have been too small for its autopilot stream.
        self.backlog_since: float | None = None
        self._emptied_at: float | None = None
        self._bytes_since = 0
        self._bytes = self._seconds = 0.0

    def expected_bytes(self, now: float) -> float:
        """Infinite when there is no telling."""
        if self.has_more or self._emptied_at is None or not self._seconds:
            return math.inf
        made = self._bytes / self._seconds * (now - self._emptied_at)
        return max(FULL_PACKET, HEADROOM * made + TELEMETRY_PACKET)

    def note_reply(self, poll: Poll) -> None:
        """Take a reply that came whole."""
        polled_at = poll.frame.started_at
        self._bytes_since += poll.reply_bytes - PACKET_OVERHEAD
        self.has_more = poll.filled
        self.has_more_telemetry = poll.filled and 2 * poll.autopilot_bytes > poll.reply_bytes
        if not self.has_more_telemetry:
            self.backlog_since = None
        elif self.backlog_since is None and poll.largest_grant:
            self.backlog_since = polled_at
        if self.has_more:
            return
        if self._emptied_at is not None:
            seconds = polled_at - self._emptied_at
            kept = math.exp(-seconds / RATE_MEMORY_S)
            self._bytes = self._bytes * kept + self._bytes_since
            self._seconds = self._seconds * kept + seconds
        self._emptied_at, self._bytes_since = polled_at, 0
