"""The frame scheduler of a half-duplex radio (ICD 2.3.2 and 2.4)."""

from typing import Final

from groundstation.core.link.frame import FrameBuilder, FrameRecord
from groundstation.core.link.link import Link
from groundstation.core.link.polling_order import PollingOrder
from groundstation.core.link.session import Owner, Session
from groundstation.core.link.settings import LinkSettings
from groundstation.core.pilot.pilot import Pilot
from groundstation.piccolo.framing import (
    FRAME_TERMINATION,
    LINK_CHECK,
    PACKET_OVERHEAD,
    POLL_SIZE,
    Stream,
    StreamPacket,
)

REPLY_SHARE: Final = 0.4
# Whether aircraft echo the link check is unconfirmed, so we rely on it only after seeing them do it.
ECHOES_TO_TRUST: Final = 4


class PolledLink(Link):
    def __init__(self, settings: LinkSettings, pilot: Pilot) -> None:
        super().__init__(settings, pilot)
        self._order = PollingOrder(rest_silent=settings.poll_silent_less)
        self._deadline: float | None = None
        self._link_check = 0

    def add(self, owner: Owner, now: float) -> Session:
        session = super().add(owner, now)
        self._order.add(session)
        return session

    def remove(self, address: int) -> None:
        self._order.remove(self.sessions[address])
        super().remove(address)

    def wake(self, now: float, session: Session | None = None) -> None:
        if session and session.has_urgent:
            self._order.hurry(session)

    def deadline(self) -> float:
        return 0.0 if self._deadline is None else self._deadline

    def transmit(self, now: float) -> bytes:
        if now < self.deadline():
            return b""
        lateness = 0.0 if self._deadline is None else now - self._deadline
        self.end_frame(now)
        self._note_manual(now)
        seconds, capacity = self._sizes[self._manual]
        self._deadline = now + seconds
        record = FrameRecord(self.name, "open", now, seconds, capacity, lateness, self._manual)
        frame = FrameBuilder(self.settings, int(capacity * (1 - REPLY_SHARE)) - POLL_SIZE, now)
        enumerate_now = self._enumeration_due(now)
        session = None if enumerate_now else self._order.next(now)

        self._add_sticks(frame, record)
        if self.corrections.pending or self.broadcasts:
            keep = max(PACKET_OVERHEAD, session.demand() if session else 0)
            self._add_corrections(frame, record, keep)
            self._add_broadcasts(frame, keep)
        if enumerate_now:
            record.kind = "enumeration"
            self._add_enumeration_call(frame)
        elif session:
            record.kind, record.address, session.polled_at = "poll", session.address, now
            session.fill(frame)
            self._link_check = (self._link_check + 1) & LINK_CHECK
            record.granted_bytes = frame.poll(session.address, capacity, self._link_check)
        return self._launch(frame, record)

    def end_frame(self, now: float) -> None:
        record, self._deadline = self._frame, None
        if record is None:
            return
        if self.parser.held and not record.terminated:
            self._dispatch(self.parser.salvage(), now)
            self._deadline = None
        if session := self.sessions.get(record.address or 0):
            self.stats.unanswered_frames += not record.answered
            session.end_round(record.answered, now)
            self._order.polled(session, now)
            self.wake(now, session)
        self._close(record, now)

    def _heard(self, session: Session, packet: StreamPacket, now: float) -> None:
        record = self._frame
        if record is None or record.address != session.address or record.terminated:
            return
        record.answered = True
        terminates = packet.flags & FRAME_TERMINATION or (packet.stream == Stream.POLLING and not packet.data)
        if terminates and not self._ends_an_earlier_frame(session, packet):
            record.terminated = True
            self._deadline = min(self.deadline(), max(now, record.started_at + self.settings.min_frame_s))

    def _ends_an_earlier_frame(self, session: Session, packet: StreamPacket) -> bool:
        """A late or repeated terminator must not open a frame on top of the reply that is still coming."""
        if packet.flags & LINK_CHECK == self._link_check:
            session.link_checks_echoed = min(session.link_checks_echoed + 1, 2 * ECHOES_TO_TRUST)
            return False
        trusted = session.link_checks_echoed >= ECHOES_TO_TRUST
        session.link_checks_echoed = max(0, session.link_checks_echoed - 1)
        return trusted
