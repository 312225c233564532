"""How large a reply fits in a frame, and how long to wait for it (ICD 2.4.1)."""

import math
from collections import deque
from typing import Final

from groundstation.core.link.frame import FrameRecord
from groundstation.core.link.need import FULL_PACKET
from groundstation.core.link.polls import Poll
from groundstation.core.link.reply_delay import ReplyDelay
from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.framing import PACKET_OVERHEAD

# For the timers of the station and the aircraft, on a link whose delay never seems to vary.
TIMER_MARGIN_S: Final = 0.004
# This many full replies in a row show that the link needs the time that its delay takes out of each frame.
FULL_REPLIES_TO_OVERLAP: Final = 24
# Of the latest polls that were sent while a reply was arriving, this many lost mean that they collide.
OVERLAPS_JUDGED: Final = 8
OVERLAPS_LOST: Final = 6


class FrameTiming:
    """A delay may be time in which the air must stay free, or time that bytes spend in a network.

    It is taken for the first, and so comes out of the grant. Only a link that cannot keep up that way
    lets a reply overlap the next frame, and it stops if that loses polls.
    """

    def __init__(self, settings: LinkSettings) -> None:
        self.delay = ReplyDelay(settings)
        self._bytes_per_s = settings.bytes_per_s
        self._overlaps = False
        self._overlaps_lost: deque[bool] = deque(maxlen=OVERLAPS_JUDGED)
        self._collides = False
        self._full_replies = 0
        self._reply_ran_over = False

    def forget(self) -> None:
        """The port has been opened again, and may lead somewhere else."""
        self.delay.forget()
        self._overlaps_lost.clear()
        self._overlaps = self._collides = False

    def comes_late(self, frame: FrameRecord) -> bool:
        """Whether the delay leaves a frame no time for even one full packet."""
        return self.delay.typical_s + FULL_PACKET / self._bytes_per_s > frame.limit_s + self.delay.least_s

    def largest_grant(self, frame: FrameRecord, room: int) -> int:
        """What can be granted of the `room` that the frame would have with no delay but its turnarounds."""
        delay = self.delay
        if not delay.samples:
            return min(room, FULL_PACKET)
        steady_s = 0.0 if self._overlaps or self.comes_late(frame) else delay.shortest_s - delay.least_s
        steady_room = room - math.ceil(steady_s * self._bytes_per_s)
        variation = math.ceil((delay.bound_s(strays=False) - delay.shortest_s) * self._bytes_per_s)
        # A busy computer makes the delay vary widely too, and that must not starve the downlink.
        size = max(steady_room - variation, steady_room // 2, min(room // 2, FULL_PACKET))
        # A last packet that is mostly header brings little, and is one more that can be lost.
        return (
            size - size % FULL_PACKET
            if size > FULL_PACKET and size % FULL_PACKET <= 2 * PACKET_OVERHEAD
            else size
        )

    def wait_s(self, frame: FrameRecord) -> float:
        """From the start of the frame to the latest time at which its reply can end."""
        if not self.delay.known:
            return frame.limit_s
        return self.delay.shortest_s + self.rest_s(frame.sent_bytes + frame.granted_bytes)

    def rest_s(self, size: int) -> float:
        """The longest that so many more bytes can take, once a reply has begun."""
        variation_s = self.delay.bound_s(strays=True) - self.delay.shortest_s
        return size / self._bytes_per_s + variation_s + TIMER_MARGIN_S

    def time_reply(self, poll: Poll, now: float) -> None:
        air_s = (poll.frame.sent_bytes + poll.reply_bytes) / self._bytes_per_s
        self.delay.add(now - poll.frame.started_at - air_s)

    def note_frame(self, poll: Poll, *, expected_answer: bool) -> None:
        frame = poll.frame
        if self._overlaps and self._reply_ran_over and expected_answer and not self.comes_late(frame):
            self._overlaps_lost.append(not frame.answered)
            self._collides = sum(self._overlaps_lost) >= OVERLAPS_LOST
        self._reply_ran_over = frame.answered and not frame.terminated
        if frame.terminated:
            self._full_replies = self._full_replies + 1 if poll.largest_grant and poll.filled else 0
        self._overlaps = not self._collides and (
            self._overlaps or self._full_replies >= FULL_REPLIES_TO_OVERLAP
        )
