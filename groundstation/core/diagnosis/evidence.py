"""Collects what one aircraft shows on one link while it is diagnosed."""

from collections import Counter, deque
from dataclasses import dataclass
from typing import Final

from groundstation.core.aircraft.aircraft import Aircraft
from groundstation.core.link.flags import Flags
from groundstation.core.link.frame import FrameRecord
from groundstation.core.link.link import Link
from groundstation.core.link.polled import PolledLink
from groundstation.piccolo.framing import (
    FRAME_TERMINATION,
    LINK_CHECK,
    POLLING_REQUEST,
    InnerPacket,
    InnerParser,
    Stream,
    StreamPacket,
)
from groundstation.piccolo.summary import TELEMETRY_TYPES
from groundstation.wire.values import Message

MAX_PACKET_FORMS: Final = 256
MAX_TELEMETRY: Final = 100


@dataclass(slots=True)
class PollCount:
    sent: int = 0
    answered: int = 0


class Evidence:
    """The `hear` methods run inside radio frames, so they only count. Decoding waits for the verdicts."""

    def __init__(self, aircraft: Aircraft, link: Link) -> None:
        self.aircraft, self.link = aircraft, link
        self.session = link.sessions[aircraft.address]
        self.polled = link.aircraft[aircraft.address] if isinstance(link, PolledLink) else None
        self.packets_heard = 0
        self.riding_polls, self.separate_polls = PollCount(), PollCount()
        self.termination_flags = 0
        self.link_checks: set[int] = set()
        self.packet_counts: Counter[tuple[int, int]] = Counter()  # By type and size.
        self.type_counts: Counter[int] = Counter()
        # Requests that carried a poll: those that worked, and those that worked only once it was taken off.
        self.worked_with_poll = self.worked_only_without = 0
        self.requests_sent = self.requests_answered = 0
        # The test whose result counts. None if none could be run.
        self.flag_test: Flags | None = None
        self.flown_by_hand = False
        self._echoes_before = self._echoes()
        self._examples: dict[tuple[int, int], InnerPacket] = {}
        self._telemetry: deque[InnerPacket] = deque(maxlen=MAX_TELEMETRY)
        self._telemetry_ids = [aircraft.catalogue.type_id(name) for name in TELEMETRY_TYPES]
        self._parser = InnerParser()

    @property
    def replies(self) -> int:
        """To polls, late ones too."""
        return sum(self.link_check_counts())

    def link_check_counts(self) -> tuple[int, int]:
        """How many replies echoed the count of an open poll, and how many did not."""
        (echoed, others), (echoed_before, others_before) = self._echoes(), self._echoes_before
        return echoed - echoed_before, others - others_before

    def packet_forms(self) -> list[tuple[InnerPacket, Message]]:
        """One packet of each type and size, with the way that the station reads it."""
        examples = [self._examples[form] for form in sorted(self._examples)]
        return [(packet, self.aircraft.catalogue.decode(*packet)) for packet in examples]

    def telemetry(self) -> list[Message]:
        return [self.aircraft.catalogue.decode(*packet) for packet in self._telemetry]

    def hear_frame(self, record: FrameRecord) -> None:
        if record.address == self.aircraft.address and self.polled and self.polled.poll_packet:
            rode = self.polled.poll_packet.flags & POLLING_REQUEST
            count = self.riding_polls if rode else self.separate_polls
            count.sent += 1
            count.answered += record.answered

    def hear_packet(self, packet: StreamPacket) -> None:
        if packet.source != self.aircraft.address:
            return
        self.packets_heard += 1
        self.link_checks.add(packet.flags & LINK_CHECK)
        self.termination_flags += bool(packet.flags & FRAME_TERMINATION)

    def hear_stream(self, address: int, stream: int, data: bytes) -> None:
        if address != self.aircraft.address or stream != Stream.AUTOPILOT:
            return
        for packet in self._parser.feed(data):
            form = packet.type_id, len(packet.payload)
            self.type_counts[packet.type_id] += 1
            if form in self._examples or len(self._examples) < MAX_PACKET_FORMS:
                self._examples[form] = packet
                self.packet_counts[form] += 1
            if packet.type_id in self._telemetry_ids:
                self._telemetry.append(packet)

    def _echoes(self) -> tuple[int, int]:
        counts = self.polled.polls.snapshot() if self.polled else {}
        return counts.get("echoed", 0), counts.get("not_echoed", 0)
