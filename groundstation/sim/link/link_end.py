"""The aircraft's end of one link: polling (ICD 2.4) and the multiplexing of streams (ICD 2.2)."""

import math
import random
from dataclasses import dataclass
from functools import partial
from typing import Final, Literal, Protocol

from groundstation.piccolo.framing import (
    BROADCAST_ADDRESS,
    FRAME_TERMINATION,
    GUARANTEED_STREAMS,
    LINK_CHECK,
    MAX_DATA,
    OPERATOR_ADDRESS,
    PACKET_OVERHEAD,
    POLL_SIZE,
    POLLING_REQUEST,
    Stream,
    StreamPacket,
    StreamParser,
)
from groundstation.sim.link.streams import (
    AUTOPILOT_BUFFER,
    PAYLOAD_BUFFER,
    BreakKind,
    Receiver,
    Sender,
    StreamBreak,
)

FULL_PACKET: Final = MAX_DATA + PACKET_OVERHEAD
POLLED_LATELY_S: Final = 5.0
ENUMERATION_DELAY_S: Final = 0.13  # Leaves the answer time to arrive within 150 ms.
ACK_DELAY_S: Final = 0.3
EMPTY_ANSWER_PERIOD_S: Final = 0.2


@dataclass(frozen=True, slots=True)
class LinkSettings:
    full_duplex: bool = False
    bit_rate: int = 57_600  # Paces a full-duplex link; a polled one goes by its grants.
    lost_data_mask: int = 0  # If set, nothing is resent until the station sends this flag.
    resync_mask: int = 0  # If set, no uplink is accepted until the station sends this flag.
    echoes_link_check: bool = True
    knows_poll_flag: bool = True  # If not, only a packet on the polling stream is a poll.
    counts_poll_bytes: bool = False  # If set, a poll's two bytes are numbered with the data before them.


class Avionics(Protocol):
    """What a link end needs of the aircraft behind it."""

    address: int

    def radio_is_on(self, link: int) -> bool: ...
    def note_contact(self, now: float) -> None: ...
    def deliver(self, link: int, stream: int, data: bytes, broadcast: bool, now: float) -> None: ...
    def note_break(self, stream_break: StreamBreak) -> None: ...
    def catch_up(self, now: float) -> None: ...
    def fill_spare_room(self, link: int, room: int) -> None: ...
    def next_production(self, link: int) -> float: ...


@dataclass(slots=True)
class StreamEnd:
    number: int
    guaranteed: bool
    sender: Sender
    receiver: Receiver
    ack_due: float = math.inf
    retry_due: float = math.inf
    quiet_until: float = 0.0
    heard_ack: bool = False
    resend_oldest: bool = False

    def wants_to_send(self, now: float) -> bool:
        return self.ack_due <= now or self.resend_oldest or self.sender.sendable > 0


class LinkEnd:
    """Feed it with `receive`, and call `transmit` at `next_deadline`."""

    def __init__(self, avionics: Avionics, index: int, settings: LinkSettings, rng: random.Random) -> None:
        self.address = avionics.address
        self.index = index
        self.settings = settings
        self.polls = 0
        self.streams: dict[int, StreamEnd] = {}
        self._avionics = avionics
        self._rng = rng
        self._parser = StreamParser()
        self._grant: int | None = None
        self._link_check = 0
        self._polled_at = -math.inf
        self._announce_at = math.inf
        self._free_at = 0.0
        self._retry_period = ACK_DELAY_S + 3 * FULL_PACKET * 10 / settings.bit_rate
        self._user_streams: list[StreamEnd] = []
        self._autopilot = self._stream(Stream.AUTOPILOT)

    def write(self, stream: int, data: bytes) -> bool:
        """Queue bytes for the station, whole or not at all."""
        return self._stream(stream).sender.write(data)

    def backlog(self, stream: int) -> int:
        return self._stream(stream).sender.backlog

    def receive(self, data: bytes, now: float) -> None:
        for packet in self._parser.feed(data):
            if not self._avionics.radio_is_on(self.index):
                continue
            if packet.destination == self.address:
                self._receive_own(packet, now)
            elif packet.destination == BROADCAST_ADDRESS:
                self._receive_broadcast(packet, now)

    def next_deadline(self) -> float | None:
        """When `transmit` may next have something. A time in the past means now."""
        if self.settings.full_duplex:
            return max(self._free_at, self._next_duplex_work())
        if self._grant is not None:
            return self._polled_at
        return self._announce_at if self._announce_at < math.inf else None

    def transmit(self, now: float) -> list[bytes]:
        """Return the packets to put on the air now."""
        if self.settings.full_duplex:
            packets = self._duplex_burst(now)
        elif self._grant is not None:
            packets = self._reply(self._grant, now)
            self._grant = None
        elif now >= self._announce_at:
            self._announce_at = math.inf
            packets = [StreamPacket(OPERATOR_ADDRESS, self.address, 0, 0, Stream.ENUMERATION)]
        else:
            return []
        if not self._avionics.radio_is_on(self.index):
            return []
        return [packet.encode() for packet in packets]

    def restart(self, now: float) -> None:
        self._grant = None
        self._polled_at, self._announce_at = -math.inf, math.inf
        for end in self.streams.values():
            end.sender.restart(now)
            end.receiver.restart()
            end.ack_due = end.retry_due = math.inf
            end.heard_ack = end.resend_oldest = False

    def _stream(self, number: int) -> StreamEnd:
        if (end := self.streams.get(number)) is None:
            guaranteed = number in GUARANTEED_STREAMS
            flagged = guaranteed and bool(self.settings.resync_mask)
            capacity = AUTOPILOT_BUFFER if number == Stream.AUTOPILOT else PAYLOAD_BUFFER
            sender = Sender(partial(self._report, number, "down"), flagged, capacity)
            receiver = Receiver(partial(self._report, number, "up"), flagged)
            end = self.streams[number] = StreamEnd(number, guaranteed, sender, receiver)
            if number != Stream.AUTOPILOT:
                self._user_streams.append(end)
        return end

    def _report(
        self, stream: int, way: Literal["up", "down"], now: float, kind: BreakKind, position: int, size: int
    ) -> None:
        self._avionics.note_break(StreamBreak(now, self.index, stream, way, kind, position, size))

    def _receive_broadcast(self, packet: StreamPacket, now: float) -> None:
        if packet.stream != Stream.ENUMERATION:
            if packet.data:
                self._avionics.catch_up(now)
                self._avionics.deliver(self.index, packet.stream, packet.data, True, now)
        elif now - self._polled_at > POLLED_LATELY_S and self._announce_at == math.inf:
            self._announce_at = now + self._rng.uniform(0, ENUMERATION_DELAY_S)

    def _receive_own(self, packet: StreamPacket, now: float) -> None:
        self._avionics.catch_up(now)
        self._avionics.note_contact(now)
        data, settings = packet.data, self.settings
        is_flagged = packet.flags & POLLING_REQUEST and settings.knows_poll_flag
        is_poll = (is_flagged or packet.stream == Stream.POLLING) and len(data) >= POLL_SIZE
        if is_poll:
            data, self._grant = data[:-POLL_SIZE], int.from_bytes(data[-POLL_SIZE:])
            self._link_check = packet.flags & LINK_CHECK if settings.echoes_link_check else 0
            self._polled_at, self._announce_at = now, math.inf
            self.polls += 1
        if packet.stream in GUARANTEED_STREAMS:
            end = self._stream(packet.stream)
            self._hear_ack(end, packet, now)
            # A station that answered our answers would otherwise keep a full-duplex link busy for ever.
            end.ack_due = min(end.ack_due, now if data else max(now, end.quiet_until))
            resync = bool(packet.flags & settings.resync_mask)
            if is_poll and settings.counts_poll_bytes:
                data = end.receiver.accept(packet.sequence, packet.data, resync, now)[:-POLL_SIZE]
            else:
                data = end.receiver.accept(packet.sequence, data, resync, now)
        if data and packet.stream != Stream.POLLING:
            self._avionics.deliver(self.index, packet.stream, data, False, now)

    def _hear_ack(self, end: StreamEnd, packet: StreamPacket, now: float) -> None:
        sender = end.sender
        end.heard_ack = True
        if sender.acknowledge(packet.ack, now):
            end.retry_due = now + self._retry_period if sender.unacknowledged else math.inf
        if packet.flags & self.settings.lost_data_mask:
            sender.rewind_to(packet.ack)
            end.ack_due = now

    def _reply(self, grant: int, now: float) -> list[StreamPacket]:
        if grant < PACKET_OVERHEAD:
            return []
        self._avionics.catch_up(now)
        for end in self.streams.values():
            # Nothing is in flight when a poll arrives, so whatever is unacknowledged has stalled.
            self._retry(end, now)
        packets = self._fill(grant, self._link_check, now)
        last = packets.pop() if packets else self._termination()
        return [*packets, last._replace(flags=last.flags | FRAME_TERMINATION)]

    def _termination(self) -> StreamPacket:
        return StreamPacket(OPERATOR_ADDRESS, self.address, 0, 0, Stream.POLLING, self._link_check)

    def _duplex_burst(self, now: float) -> list[StreamPacket]:
        if now < self._free_at:
            return []
        self._avionics.catch_up(now)
        for end in self.streams.values():
            if now >= end.retry_due:
                end.retry_due = math.inf
                self._retry(end, now)
        packets = self._fill(2 * FULL_PACKET, 0, now)
        for end in self.streams.values():
            if end.sender.unacknowledged and end.retry_due == math.inf:
                end.retry_due = now + self._retry_period
        size = sum(len(packet.data) + PACKET_OVERHEAD for packet in packets)
        self._free_at = now + max(size, PACKET_OVERHEAD) * 10 / self.settings.bit_rate
        return packets

    def _next_duplex_work(self) -> float:
        due = math.inf if self._autopilot.sender.unsent else self._avionics.next_production(self.index)
        for end in self.streams.values():
            due = min(due, -math.inf if end.wants_to_send(-math.inf) else min(end.ack_due, end.retry_due))
        return due

    def _retry(self, end: StreamEnd, now: float) -> None:
        sender, heard_ack = end.sender, end.heard_ack
        end.heard_ack = False
        if not sender.unacknowledged:
            return
        sender.note_stall(now)
        if self.settings.lost_data_mask:
            end.ack_due = now  # Any packet, even an empty one, draws the lost-data flag (ICD 2.5.5).
        elif self.settings.full_duplex and not heard_ack:
            end.resend_oldest = True  # The station may only be mute: keep room for fresh telemetry.
        else:
            sender.rewind()

    def _fill(self, budget: int, flags: int, now: float) -> list[StreamPacket]:
        others = [end for end in self._user_streams if end.wants_to_send(now)]
        if len(others) > 1:  # Take turns to go first, so that neither payload starves the other.
            self._user_streams.remove(others[0])
            self._user_streams.append(others[0])
        reserved = PACKET_OVERHEAD * sum(end.ack_due <= now for end in others)
        self._offer_spare_room(budget - reserved)
        packets: list[StreamPacket] = []
        for end in (self._autopilot, *others):
            if end is not self._autopilot and end.ack_due <= now:
                reserved -= PACKET_OVERHEAD
            room = min(budget, max(budget - reserved, PACKET_OVERHEAD))
            if room >= PACKET_OVERHEAD and end.wants_to_send(now):
                budget -= self._send(end, room, flags, packets, now)
        return packets

    def _offer_spare_room(self, budget: int) -> None:
        room = budget - PACKET_OVERHEAD * -(-budget // FULL_PACKET) - self._autopilot.sender.unsent
        if room > 0:
            self._avionics.fill_spare_room(self.index, room)

    def _send(self, end: StreamEnd, room: int, flags: int, packets: list[StreamPacket], now: float) -> int:
        """Add the stream's packets and return their size."""
        sender, left = end.sender, room
        if end.receiver.data_lost:
            flags |= self.settings.lost_data_mask

        def add(sequence: int, data: bytes) -> int:
            # The re-sync flag goes out once. If that packet is lost, the station has to ask again.
            resync = self.settings.resync_mask if sender.must_resync else 0
            sender.must_resync = False
            header = (OPERATOR_ADDRESS, self.address, sequence, end.receiver.ack, end.number)
            packets.append(StreamPacket(*header, flags | resync, data))
            return len(data) + PACKET_OVERHEAD

        if end.resend_oldest:
            left -= add(*sender.oldest(min(MAX_DATA, left - PACKET_OVERHEAD)))
        while left > PACKET_OVERHEAD and sender.sendable > 0:
            data = sender.take(min(MAX_DATA, left - PACKET_OVERHEAD))
            left -= add(sender.sequence, data)
        if left == room and end.ack_due <= now:
            left -= add(sender.sequence, b"")
        if not end.guaranteed:
            sender.discard_sent()
        end.ack_due, end.resend_oldest = math.inf, False
        if self.settings.full_duplex:
            end.quiet_until = now + EMPTY_ANSWER_PERIOD_S
        return room - left
