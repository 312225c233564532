"""One radio frame: the packets that fill it, and the record of how it went."""

from dataclasses import dataclass
from typing import Final, Literal

from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.framing import (
    MAX_DATA,
    PACKET_OVERHEAD,
    POLL_SIZE,
    POLLING_REQUEST,
    STATION_ADDRESS,
    Stream,
    StreamPacket,
)

# Any packet may turn out to be the frame's last, and then carries the poll.
MAX_UPLINK_DATA: Final = MAX_DATA - POLL_SIZE


@dataclass(slots=True)
class FrameRecord:
    """All byte counts include packet overheads."""

    link: str
    kind: Literal["poll", "enumeration", "open"]
    started_at: float
    limit_s: float
    capacity_bytes: int
    lateness_s: float
    manual: bool
    address: int | None = None
    duration_s: float = 0.0
    answered: bool = False
    terminated: bool = False
    pilot_bytes: int = 0
    correction_bytes: int = 0
    uplink_bytes: int = 0
    granted_bytes: int = 0
    downlink_bytes: int = 0

    @property
    def sent_bytes(self) -> int:
        return self.pilot_bytes + self.correction_bytes + self.uplink_bytes


class FrameBuilder:
    def __init__(self, settings: LinkSettings, budget: int, now: float) -> None:
        self.now = now
        self.used = 0
        self._settings = settings
        self._budget = budget
        self._packets: list[StreamPacket] = []

    @property
    def left(self) -> int:
        return self._budget - self.used

    @property
    def has_data(self) -> bool:
        return any(packet.data for packet in self._packets)

    def room(self, keep: int = 0) -> int:
        """How much data the next packet can take and leave `keep` bytes of the budget. May be negative."""
        return min(MAX_UPLINK_DATA, self.left - keep - PACKET_OVERHEAD)

    def on_air_by(self, data_bytes: int) -> float:
        """When that much more data, or as much of it as fits, will have left the radio."""
        size = data_bytes + (data_bytes // MAX_UPLINK_DATA + 1) * PACKET_OVERHEAD + POLL_SIZE
        end = min(self.used + size, max(self.used, self._budget) + 2 * PACKET_OVERHEAD)
        return self.now + self._settings.turnaround_s + end / self._settings.bytes_per_s

    def add(
        self, address: int, stream: int, sequence: int, data: bytes = b"", ack: int = 0, flags: int = 0
    ) -> None:
        self._packets.append(StreamPacket(address, STATION_ADDRESS, sequence, ack, stream, flags, data))
        self.used += PACKET_OVERHEAD + len(data)

    def make_room_for_poll(self, address: int, *, separate: bool) -> None:
        """The poll is appended to the last packet if that goes to the same aircraft, or sent alone."""
        last = self._packets[-1] if self._packets else None
        if separate or last is None or last.destination != address or len(last.data) > MAX_UPLINK_DATA:
            self.add(address, Stream.POLLING, 0)
        self.used += POLL_SIZE

    def poll(self, granted: int, link_check: int) -> StreamPacket:
        """Close the frame, after `make_room_for_poll`, by granting the aircraft so many bytes."""
        last = self._packets[-1]
        flags = last.flags | link_check | (0 if last.stream == Stream.POLLING else POLLING_REQUEST)
        self._packets[-1] = StreamPacket(*last[:5], flags, last.data + granted.to_bytes(POLL_SIZE))
        return self._packets[-1]

    def encode(self) -> bytes:
        return b"".join([packet.encode() for packet in self._packets])
