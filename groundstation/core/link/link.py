"""What a polled link and a full-duplex one share. Bytes in, bytes out, and the next deadline."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final

from groundstation.core.dgps.corrections import CorrectionQueue
from groundstation.core.events import Topic
from groundstation.core.link.frame import MAX_UPLINK_DATA, FrameBuilder, FrameRecord
from groundstation.core.link.outbox import Outbox
from groundstation.core.link.session import Owner, Session
from groundstation.core.link.settings import FAST_FRAME_S, SLOW_FRAME_S, LinkSettings
from groundstation.core.pilot.pilot import Pilot
from groundstation.piccolo.framing import (
    BROADCAST_ADDRESS,
    OPERATOR_ADDRESS,
    PACKET_OVERHEAD,
    POLL_SIZE,
    POLLING_REQUEST,
    STATION_ADDRESS,
    Stream,
    StreamPacket,
    StreamParser,
    is_aircraft,
)

ENUMERATION_INTERVAL_S: Final = 5.0
# The load is the share of the time that data takes up, averaged over about this long.
LOAD_MEMORY_S: Final = 3.0
SPARE_BELOW_LOAD: Final = 0.5
# A poll and its terminator cross even an idle link.
IDLE_FRAME_BYTES: Final = 2 * PACKET_OVERHEAD + POLL_SIZE
DOWNLINK_DESTINATIONS: Final = (OPERATOR_ADDRESS, STATION_ADDRESS, BROADCAST_ADDRESS)


@dataclass(slots=True)
class LinkStats:
    frames: int = 0
    unanswered_frames: int = 0
    bytes_in: int = 0
    bytes_out: int = 0
    ignored_packets: int = 0


class Link(ABC):
    def __init__(self, settings: LinkSettings, pilot: Pilot) -> None:
        self.settings = settings
        self.name = settings.name
        self.sessions: dict[int, Session] = {}
        self.corrections = CorrectionQueue()
        self.broadcasts = Outbox()
        self.enumerating = False
        self.is_open = True
        self.opened_at = 0.0
        self.stats = LinkStats()
        self.parser = StreamParser()
        self.frames: Topic[[FrameRecord]] = Topic()
        self.packets_heard: Topic[[StreamPacket]] = Topic()
        self.stranger_heard: Topic[[int, float]] = Topic()
        # Set by whoever holds the timer: `deadline` may have moved closer.
        self.on_wake: Callable[[], None] = lambda: None
        self._pilot = pilot
        self._frame: FrameRecord | None = None
        self._manual = False
        self._load = 0.0
        self._enumerated_at = float("-inf")
        self._broadcast_sent: Counter[int] = Counter()
        self._sizes = {False: settings.frame_size(SLOW_FRAME_S), True: settings.frame_size(FAST_FRAME_S)}

    @abstractmethod
    def deadline(self) -> float:
        """When `transmit` must next be called."""

    @abstractmethod
    def transmit(self, now: float) -> bytes:
        """If the deadline has come, end the frame and return the bytes that open the next."""

    @abstractmethod
    def end_frame(self, now: float) -> None:
        """End the frame in progress without opening another."""

    @abstractmethod
    def wake(self, now: float, session: Session | None = None) -> None:
        """Note that there is something new to send."""

    @abstractmethod
    def _heard(self, session: Session, packet: StreamPacket, now: float) -> None: ...

    def add(self, owner: Owner, now: float) -> Session:
        session = self.sessions[owner.address] = Session(self.settings, owner, now)
        session.set_port_open(self.is_open)
        return session

    def remove(self, address: int) -> None:
        del self.sessions[address]

    def set_open(self, is_open: bool, now: float) -> None:
        """Note whether the port can carry frames."""
        self.is_open = is_open
        if is_open:
            self.opened_at = now
        else:
            self.end_frame(now)
            self.parser.finish()
        for session in self.sessions.values():
            session.set_port_open(self.is_open)

    def receive(self, data: bytes, now: float) -> bool:
        """Take bytes from the port. Return whether they completed a packet from a listed aircraft."""
        self.stats.bytes_in += len(data)
        if self._frame:
            self._frame.downlink_bytes += len(data)
        return self._dispatch(self.parser.feed(data), now)

    @property
    def has_spare_capacity(self) -> bool:
        """Whether a request that nobody waits for can go now without holding up anything that matters."""
        return self.is_open and not self._manual and self._load < SPARE_BELOW_LOAD

    def correction_rate(self) -> float:
        """The bytes of corrections a second that fit when every frame runs to its limit."""
        seconds, capacity = self._sizes[self._manual or not self.settings.flow_control]
        share = int(capacity * self.settings.corrections_share)
        packets = -(-share // (MAX_UPLINK_DATA + PACKET_OVERHEAD))
        return max(0, share - packets * PACKET_OVERHEAD) / seconds

    def snapshot(self, now: float) -> dict[str, Any]:
        return {
            "name": self.name,
            "open": self.is_open,
            "bit_rate": self.settings.bit_rate,
            "flow_control": self.settings.flow_control,
            "priority": self.settings.priority,
            "manual": self._manual,
            "aircraft": list(self.sessions),
            "answering": [each.address for each in self.sessions.values() if each.health.answering(now)],
            "spare_capacity": self.has_spare_capacity,
            "frames": self.stats.frames,
            "unanswered_frames": self.stats.unanswered_frames,
            "bytes_in": self.stats.bytes_in,
            "bytes_out": self.stats.bytes_out,
            "packets_in": self.parser.stats.packets,
            "bad_packets": self.parser.stats.bad_packets,
            "ignored_packets": self.stats.ignored_packets,
            "discarded_bytes": self.parser.stats.discarded_bytes,
        }

    def _dispatch(self, packets: list[StreamPacket], now: float) -> bool:
        heard = False
        for packet in packets:
            session = self._session_for(packet, now)
            if session is None:
                self.stats.ignored_packets += 1
                continue
            if packet.flags & POLLING_REQUEST:
                packet = packet._replace(data=packet.data[:-POLL_SIZE])
            self.packets_heard.publish(packet)
            session.receive(packet, now)
            self._heard(session, packet, now)
            heard = True
        return heard

    def _session_for(self, packet: StreamPacket, now: float) -> Session | None:
        if packet.destination not in DOWNLINK_DESTINATIONS:
            return None
        if packet.source not in self.sessions and is_aircraft(packet.source):
            self.stranger_heard.publish(packet.source, now)
        return self.sessions.get(packet.source)

    def _note_manual(self, now: float) -> None:
        self._manual = any(self._carrier(address) for address in self._pilot.flown_by_hand(now))

    def _carrier(self, address: int | None) -> Session | None:
        session = self.sessions.get(address or STATION_ADDRESS)
        return session if session and session.carries_sticks else None

    def _enumeration_due(self, now: float) -> bool:
        # A frame spent listening for strangers is one that a pilot's aircraft cannot use.
        return self.enumerating and not self._manual and now - self._enumerated_at >= ENUMERATION_INTERVAL_S

    def _add_enumeration_call(self, frame: FrameBuilder) -> None:
        self._enumerated_at = frame.now
        frame.add(BROADCAST_ADDRESS, Stream.ENUMERATION, 0)

    def _add_sticks(self, frame: FrameBuilder, record: FrameRecord) -> None:
        if (session := self._carrier(self._pilot.address)) and (
            packet := self._pilot.local_packet(frame.now)
        ):
            session.send_once(frame, Stream.PILOT, packet)
        for address in self._pilot.relayed_addresses():
            session = self._carrier(address)
            if session and (packet := self._pilot.take_relayed(address, frame.room(), frame.now)):
                session.send_once(frame, Stream.PILOT, packet)
        record.pilot_bytes = frame.used

    def _add_corrections(self, frame: FrameBuilder, record: FrameRecord, keep: int) -> None:
        end = frame.used + int(record.capacity_bytes * self.settings.corrections_share)
        while self.corrections.pending:
            room = min(frame.room(keep), end - frame.used - PACKET_OVERHEAD)
            if room <= 0 or not (data := self.corrections.take(room, frame.now)):
                break
            self._broadcast(frame, Stream.DGPS, data)
        record.correction_bytes = frame.used - record.pilot_bytes

    def _add_broadcasts(self, frame: FrameBuilder, keep: int) -> None:
        keep = max(keep, frame.left // 2)
        for stream, queue in self.broadcasts.items():
            queue.expire(frame.on_air_by(queue.size), frame.now)
            while data := queue.take(frame.room(keep), frame.now):
                self._broadcast(frame, stream, data)

    def _broadcast(self, frame: FrameBuilder, stream: int, data: bytes) -> None:
        self._broadcast_sent[stream] = sequence = (self._broadcast_sent[stream] + len(data)) & 0xFFFF
        frame.add(BROADCAST_ADDRESS, stream, sequence, data)

    def _launch(self, frame: FrameBuilder, record: FrameRecord) -> bytes:
        record.uplink_bytes = frame.used - record.pilot_bytes - record.correction_bytes
        self._frame = record
        self.stats.frames += 1
        self.stats.bytes_out += frame.used
        return frame.encode()

    def _close(self, record: FrameRecord, now: float) -> None:
        self._frame = None
        record.duration_s = now - record.started_at
        data_s = (
            max(0, record.sent_bytes + record.downlink_bytes - IDLE_FRAME_BYTES) / self.settings.bytes_per_s
        )
        self._load = self._load * math.exp(-record.duration_s / LOAD_MEMORY_S) + data_s / LOAD_MEMORY_S
        self.frames.publish(record)
