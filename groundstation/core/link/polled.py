"""The frame scheduler of a half-duplex radio (ICD 2.3.2 and 2.4)."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any, Final

from groundstation.core.events import Topic
from groundstation.core.link.frame import FrameBuilder, FrameRecord
from groundstation.core.link.frame_timing import FrameTiming
from groundstation.core.link.link import Link
from groundstation.core.link.need import FULL_PACKET, Need
from groundstation.core.link.polling_order import PollingOrder
from groundstation.core.link.polls import OpenPolls, Poll
from groundstation.core.link.session import Owner, Session
from groundstation.core.link.settings import LinkSettings
from groundstation.core.pilot.pilot import Pilot
from groundstation.piccolo.framing import FRAME_TERMINATION, PACKET_OVERHEAD, POLL_SIZE, Stream, StreamPacket

REPLY_SHARE: Final = 0.4
# Room for the packet that ends a frame, which is enough to show that an aircraft is there.
LEAST_GRANT: Final = PACKET_OVERHEAD
# No real autopilot has been seen to answer so small a grant, so a silent one is given more now and then.
POLLS_PER_WHOLE_PACKET: Final = 8
# How long after a command its aircraft may keep jumping the queue, to bring down the answer.
ANSWER_S: Final = 5.0
# With more aircraft than this filling the latest polls, longer turns would only make every round longer.
FEW_BACKLOGGED: Final = 3
# Eighty such replies take ten seconds.
LATE_ROUND_GRANT: Final = 2 * FULL_PACKET
POLLS_REMEMBERED: Final = 32
MISSES_IN_A_TURN: Final = 3


@dataclass(slots=True)
class PolledAircraft:
    separate_polls: bool
    polls: OpenPolls = field(default_factory=OpenPolls)
    need: Need = field(default_factory=Need)
    commanded_at: float = -math.inf
    duplicates_when_polled: int = 0
    # The packet that carried the latest poll.
    poll_packet: StreamPacket | None = None


class PolledLink(Link):
    def __init__(self, settings: LinkSettings, pilot: Pilot) -> None:
        super().__init__(settings, pilot)
        self.timing = FrameTiming(settings)
        self.aircraft: dict[int, PolledAircraft] = {}
        # A poll whose reply has come to its end, within its frame or later.
        self.reply_ended: Topic[[Poll, float]] = Topic()
        self.late_replies = 0
        self.autopilot_bytes = 0
        self.overloaded = False
        self._order = PollingOrder(rest_silent=settings.poll_silent_less)
        self._missed = 0
        self._deadline: float | None = None
        self._poll: Poll | None = None
        self._reply_to_time: Poll | None = None
        self._backlogged: deque[int | None] = deque(maxlen=POLLS_REMEMBERED)

    def add(self, owner: Owner, now: float) -> Session:
        session = super().add(owner, now)
        self.aircraft[session.address] = PolledAircraft(self.settings.separate_polls)
        self._order.add(session)
        return session

    def remove(self, address: int) -> None:
        self._order.remove(self.sessions[address])
        del self.aircraft[address]
        if self._poll and self._poll.frame.address == address:
            self._poll = None
        super().remove(address)

    def set_open(self, is_open: bool, now: float) -> None:
        if is_open and not self.is_open:
            self.timing.forget()
        super().set_open(is_open, now)

    @property
    def has_spare_capacity(self) -> bool:
        return super().has_spare_capacity and not self.overloaded

    def wake(self, now: float, session: Session | None = None) -> None:
        if session and session.has_command:
            self._order.hurry(session)

    def deadline(self) -> float:
        return 0.0 if self._deadline is None else self._deadline

    def receive(self, data: bytes, now: float) -> bool:
        self._reply_to_time = None
        heard = super().receive(data, now)
        # Only now, since all the packets that came together have had their air time.
        if self._reply_to_time:
            self.timing.time_reply(self._reply_to_time, now)
        return heard

    def transmit(self, now: float) -> bytes:
        if now < self.deadline():
            return b""
        lateness = 0.0 if self._deadline is None else now - self._deadline
        self.end_frame(now)
        self._note_manual(now)
        seconds, capacity = self._sizes[self._manual]
        record = FrameRecord(self.name, "open", now, seconds, capacity, lateness, self._manual)
        poll_bytes = POLL_SIZE + PACKET_OVERHEAD * self.settings.separate_polls
        frame = FrameBuilder(self.settings, int(capacity * (1 - REPLY_SHARE)) - poll_bytes, now)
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
            self._add_poll(frame, record, session)
        data = self._launch(frame, record)
        self._deadline = now + (min(seconds, self._wait_s(record, session)) if session else seconds)
        return data

    def end_frame(self, now: float) -> None:
        record = self._frame
        if record and self.parser.held and not record.terminated:
            self._dispatch(self.parser.salvage(), now)
        poll, self._poll, self._deadline = self._poll, None, None
        if poll:
            self._end_poll(poll, self.sessions[poll.frame.address or 0], now)
        if record:
            self._close(record, now)

    def snapshot(self, now: float) -> dict[str, Any]:
        delay = self.timing.delay
        return super().snapshot(now) | {
            "reply_delay_s": delay.typical_s if delay.samples else None,
            "longest_reply_delay_s": delay.longest_s if delay.samples else None,
            "late_replies": self.late_replies,
            "overloaded": self.overloaded,
            "link_checks": [
                {"address": address, **each.polls.snapshot()} for address, each in self.aircraft.items()
            ],
        }

    def _add_poll(self, frame: FrameBuilder, record: FrameRecord, session: Session) -> None:
        aircraft, now = self.aircraft[session.address], frame.now
        record.kind, record.address, session.polled_at = "poll", session.address, now
        if session.has_command:
            aircraft.commanded_at = now
        aircraft.duplicates_when_polled = session.receivers[Stream.AUTOPILOT].duplicates
        before = frame.used
        session.fill(frame)
        frame.make_room_for_poll(session.address, separate=aircraft.separate_polls)
        largest = self.timing.largest_grant(record, record.capacity_bytes - frame.used)
        if self._order.runs_late:
            largest = min(largest, FULL_PACKET if self._order.is_out_of_turn else LATE_ROUND_GRANT)
        wanted = self._wanted_bytes(record, session, frame.used - before)
        record.granted_bytes = max(LEAST_GRANT, int(min(wanted, largest, 0xFFFF)))
        self._poll = aircraft.polls.open(record, largest_grant=wanted >= largest)
        aircraft.poll_packet = frame.poll(record.granted_bytes, self._poll.link_check)

    def _wanted_bytes(self, record: FrameRecord, session: Session, uplink_bytes: int) -> float:
        flags = session.flags
        # What follows a gap is useless until we can ask for the gap. An empty reply shows the flags too.
        cannot_ask = session.misses_downlink and flags.about_to_learn and not flags.lost_data
        if session.health.silent:
            return LEAST_GRANT if session.health.misses % POLLS_PER_WHOLE_PACKET else FULL_PACKET
        if cannot_ask:
            return LEAST_GRANT
        if self.timing.comes_late(record):
            return math.inf  # The frame runs to its limit whatever is granted.
        if self._order.holds_up_commands:
            return FULL_PACKET
        # Most commands are answered with a copy.
        return self.aircraft[session.address].need.expected_bytes(record.started_at) + uplink_bytes

    def _wait_s(self, record: FrameRecord, session: Session) -> float:
        health = session.health
        # Without the link check, a late reply would pass for a quick one to this poll, and hide its delay.
        ambiguous = health.misses and not self.aircraft[session.address].polls.echoes_link_check
        if ambiguous and not health.silent:
            return record.limit_s
        return max(self.timing.wait_s(record), self.settings.min_frame_s, self._order.pause_s)

    def _end_poll(self, poll: Poll, session: Session, now: float) -> None:
        record, aircraft = poll.frame, self.aircraft[session.address]
        self.timing.note_frame(poll, expected_answer=not session.health.misses)
        self._missed += not record.answered
        # A counter never falls, so a late reply is set against the next poll that seems to be missed.
        self.stats.unanswered_frames = max(self.stats.unanswered_frames, self._missed - self.late_replies)
        session.end_round(record.answered, now)
        self._backlogged.append(session.address if poll.largest_grant and poll.filled else None)
        unfinished = self._is_unfinished(poll, session)
        self._order.polled(session, now - record.started_at, now, unfinished=unfinished)
        since_command_s = record.started_at - aircraft.commanded_at
        if session.has_command:
            self._order.hurry(session, again=True)
        elif since_command_s < ANSWER_S and not session.health.silent:
            # An answer may take several frames, and may be made some time after its command arrives.
            if (
                unfinished
                or aircraft.need.has_more_telemetry
                or (session.awaits_answer and not since_command_s)
            ):
                self._order.hurry(session, again=True)
            elif session.awaits_answer:
                self._order.call_back(session)

    def _is_unfinished(self, poll: Poll, session: Session) -> bool:
        """Whether polling the aircraft again at once would bring telemetry that else waits a whole round."""
        need = self.aircraft[session.address].need
        if self.timing.comes_late(poll.frame) or session.health.silent:
            return False
        if not poll.frame.answered:
            return session.health.misses % MISSES_IN_A_TURN != 0
        if self._order.runs_late:
            return False
        if poll.largest_grant and need.has_more and not session.receivers[Stream.AUTOPILOT].lost_data:
            # Bulk payload gets one frame in a round.
            return need.has_more_telemetry and len(set(self._backlogged) - {None}) <= FEW_BACKLOGGED
        return not poll.frame.terminated or session.misses_downlink or need.has_more

    def _heard(self, session: Session, packet: StreamPacket, now: float) -> None:
        aircraft = self.aircraft[session.address]
        terminates = bool(packet.flags & FRAME_TERMINATION) or (
            packet.stream == Stream.POLLING and not packet.data
        )
        poll = aircraft.polls.match(packet, now, terminates=terminates)
        if poll is None:
            return
        if not poll.reply_bytes:
            self._begin_reply(poll, session, packet, now)
        poll.count(packet)
        if not session.misses_downlink:
            self.autopilot_bytes += len(packet.data) * (packet.stream == Stream.AUTOPILOT)
            if terminates:
                aircraft.need.note_reply(poll)
        # A late or repeated terminator must not open a frame on top of the reply that is still coming.
        if poll is self._poll:
            self._follow_reply(poll, terminates, now)
        if terminates:
            self.reply_ended.publish(poll, now)

    def _follow_reply(self, poll: Poll, terminates: bool, now: float) -> None:
        record = poll.frame
        record.answered, record.terminated = True, terminates
        if terminates:
            self._deadline = min(self.deadline(), max(now, record.started_at + self.settings.min_frame_s))
        else:
            ends_by = now + self.timing.rest_s(record.granted_bytes - poll.reply_bytes)
            self._deadline = min(max(self.deadline(), ends_by), record.started_at + record.limit_s)

    def _begin_reply(self, poll: Poll, session: Session, packet: StreamPacket, now: float) -> None:
        # A lost packet may have taken up the time before one that follows a gap, is resent, or is payload.
        aircraft = self.aircraft[session.address]
        is_resent = session.receivers[Stream.AUTOPILOT].duplicates != aircraft.duplicates_when_polled
        # Late replies cross our acknowledgements, so they may all be resent.
        is_resent &= poll is self._poll
        if packet.stream in (Stream.AUTOPILOT, Stream.POLLING) and not (session.misses_downlink or is_resent):
            self._reply_to_time = poll
        if poll is not self._poll:
            self.late_replies += 1
            in_progress = self._poll is not None and self._poll.frame.address == session.address
            session.health.answered_late(aircraft.polls.sent - poll.number - in_progress)
            self._order.place(session, now)
