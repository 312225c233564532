"""A full-duplex link: the same streams without polls, sent as soon as the bit rate allows."""

from collections import defaultdict
from typing import Final

from groundstation.core.link.frame import FrameBuilder, FrameRecord
from groundstation.core.link.link import Link
from groundstation.core.link.session import COMMAND_RESERVE_BYTES, Session
from groundstation.core.link.settings import LinkSettings
from groundstation.core.pilot.pilot import Pilot
from groundstation.piccolo.framing import PACKET_OVERHEAD, StreamPacket

IDLE_S: Final = 0.1
# With no polls, each aircraft is called this often. That feeds its lost-link timer and our ack ratio.
CALL_INTERVAL_S: Final = 0.5
ACK_BYTES: Final = 4096


class DuplexLink(Link):
    def __init__(self, settings: LinkSettings, pilot: Pilot) -> None:
        super().__init__(settings, pilot)
        self._free_at = 0.0
        self._due_at = 0.0
        self._turn = 0
        self._bytes_in_before = 0
        # By aircraft, since the last frame.
        self._bytes_heard: dict[int, int] = defaultdict(int)

    def wake(self, now: float, session: Session | None = None) -> None:
        if (soonest := max(now, self._free_at)) < self._due_at:
            self._due_at = soonest
            self.on_wake()

    def deadline(self) -> float:
        return self._due_at

    def transmit(self, now: float) -> bytes:
        if now < self.deadline():
            return b""
        lateness = now - self._due_at if self._frame else 0.0
        self.end_frame(now)
        if self.parser.held and self.stats.bytes_in == self._bytes_in_before:
            self._dispatch(self.parser.salvage(), now)
        self._bytes_in_before = self.stats.bytes_in
        self._bytes_heard.clear()
        self._note_manual(now)
        # Short bursts always: a stick sample or an ABORT then never waits long for the line.
        seconds, capacity = self._sizes[True]
        record = FrameRecord(self.name, "open", now, seconds, capacity, lateness, self._manual)
        frame = FrameBuilder(self.settings, capacity, now)

        self._add_sticks(frame, record)
        self._add_corrections(frame, record, COMMAND_RESERVE_BYTES)
        self._add_broadcasts(frame, COMMAND_RESERVE_BYTES)
        if self._enumeration_due(now):
            self._add_enumeration_call(frame)
        self._add_aircraft(frame)

        self._free_at = now + max(self.settings.min_frame_s, frame.used / self.settings.bytes_per_s)
        may_have_more = frame.has_data or frame.room() <= 0
        self._due_at = self._free_at if may_have_more else now + (seconds if self._manual else IDLE_S)
        return self._launch(frame, record)

    def end_frame(self, now: float) -> None:
        if self._frame:
            self._close(self._frame, now)

    def _add_aircraft(self, frame: FrameBuilder) -> None:
        sessions = list(self.sessions.values())
        start = self._turn = (self._turn + 1) % max(1, len(sessions))
        for session in sorted(sessions[start:] + sessions[:start], key=lambda each: not each.has_urgent):
            if frame.room() < 0:
                break
            call = frame.now - session.polled_at >= CALL_INTERVAL_S
            if call:
                heard_at = session.health.heard_at
                session.end_round(heard_at is not None and heard_at >= session.polled_at, frame.now)
                session.polled_at = frame.now
            session.fill(frame, call=call)

    def _heard(self, session: Session, packet: StreamPacket, now: float) -> None:
        if self._frame:
            self._frame.answered = True
        # A steady trickle is acknowledged by the next idle frame. All else is worth one of its own.
        receiver = session.receivers.get(packet.stream)
        trickle = receiver is not None and bool(packet.data) and not receiver.lost_data
        self._bytes_heard[session.address] += PACKET_OVERHEAD + len(packet.data)
        if (
            not trickle
            or self._bytes_heard[session.address] >= ACK_BYTES
            or session.has_queued(packet.stream)
        ):
            self._due_at = min(self._due_at, max(now, self._free_at))
