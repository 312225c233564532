"""The polls that one aircraft may still answer, and which of them a packet belongs to."""

from collections import deque
from dataclasses import dataclass
from typing import Any, Final

from groundstation.core.link.frame import FrameRecord
from groundstation.piccolo.framing import LINK_CHECK, PACKET_OVERHEAD, Stream, StreamPacket

# The link check has eight values, so more than this could not be told apart.
MAX_OPEN_POLLS: Final = 7
LONGEST_REPLY_DELAY_S: Final = 3.0
# Whether aircraft echo the link check is unconfirmed, so we rely on it only after seeing them do it.
ECHOES_TO_TRUST: Final = 4


@dataclass(slots=True, eq=False)
class Poll:
    frame: FrameRecord
    number: int
    # Whether the grant was all that the frame had room for.
    largest_grant: bool
    reply_bytes: int = 0
    autopilot_bytes: int = 0

    @property
    def link_check(self) -> int:
        return self.number & LINK_CHECK

    @property
    def filled(self) -> bool:
        """Whether the reply left no room for more, so that more may be waiting aboard."""
        return self.frame.granted_bytes - self.reply_bytes <= PACKET_OVERHEAD

    def count(self, packet: StreamPacket) -> None:
        size = PACKET_OVERHEAD + len(packet.data)
        self.reply_bytes += size
        self.autopilot_bytes += size * (packet.stream == Stream.AUTOPILOT)


class OpenPolls:
    def __init__(self) -> None:
        self._open: deque[Poll] = deque(maxlen=MAX_OPEN_POLLS)
        self.sent = 0
        self._echoed = self._not_echoed = 0
        self._trust = 0

    @property
    def echoes_link_check(self) -> bool | None:
        """None until the aircraft has shown one way or the other."""
        return None if abs(self._trust) < ECHOES_TO_TRUST else self._trust > 0

    def open(self, frame: FrameRecord, *, largest_grant: bool) -> Poll:
        self.sent += 1
        self._open.append(poll := Poll(frame, self.sent, largest_grant))
        return poll

    def match(self, packet: StreamPacket, now: float, *, terminates: bool) -> Poll | None:
        """The poll that a packet answers: by its link check, or else the latest. None for a repeat."""
        polls = self._open
        while polls and now - polls[0].frame.started_at > LONGEST_REPLY_DELAY_S:
            polls.popleft()
        if not polls:
            return None
        echoed = next((each for each in polls if each.link_check == packet.flags & LINK_CHECK), None)
        poll = echoed if self.echoes_link_check or (echoed and self._trust >= 0) else polls[-1]
        if terminates:
            self._note_link_check(echoed is not None)
        if poll:
            # Replies come in order, so the polls before this one will never be answered.
            while polls[0] is not poll:
                polls.popleft()
            if terminates:
                polls.popleft()
        return poll

    def snapshot(self) -> dict[str, Any]:
        return {"echoes": self.echoes_link_check, "echoed": self._echoed, "not_echoed": self._not_echoed}

    def _note_link_check(self, echoed: bool) -> None:
        self._echoed += echoed
        self._not_echoed += not echoed
        limit = 2 * ECHOES_TO_TRUST
        self._trust = max(-limit, min(self._trust + (1 if echoed else -1), limit))
