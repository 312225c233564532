"""The search for packets in a byte stream, which every parser shares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Final, Generic, TypeVar

Packet = TypeVar("Packet")

INCOMPLETE: Final = 0
INVALID: Final = -1


@dataclass(slots=True)
class ScanStats:
    packets: int = 0
    bad_packets: int = 0
    discarded_bytes: int = 0


class Scanner(ABC, Generic[Packet]):
    """Finds packets in input that is split anywhere and mixed with junk.

    A bad candidate costs only its first byte, so a good packet that begins inside it is still found.
    As `measure` bounds a packet's length, memory is bounded and time is linear in the input.
    """

    def __init__(self) -> None:
        self.stats = ScanStats()
        self._held = b""

    @abstractmethod
    def find(self, buffer: bytes, start: int) -> int:
        """Return the first offset from `start` at which a packet could begin, or -1."""

    @abstractmethod
    def measure(self, buffer: bytes, start: int) -> int:
        """Return the candidate's length, which may reach past the buffer, or INCOMPLETE or INVALID."""

    @abstractmethod
    def parse(self, raw: bytes) -> Packet | None:
        """Return the packet in a whole candidate, or None if it fails its check."""

    @property
    def held(self) -> int:
        """How many bytes wait for the rest of their packet."""
        return len(self._held)

    def feed(self, data: bytes) -> list[Packet]:
        buffer = self._held + data
        packets: list[Packet] = []
        stats = self.stats
        position = in_packets = 0
        end = len(buffer)
        while position < end:
            position = self.find(buffer, position)
            if position < 0:
                position = end
                break
            length = self.measure(buffer, position)
            if length == INVALID:
                position += 1
            elif length == INCOMPLETE or position + length > end:
                break
            elif (packet := self.parse(buffer[position : position + length])) is None:
                stats.bad_packets += 1
                position += 1
            else:
                packets.append(packet)
                position += length
                in_packets += length
        stats.packets += len(packets)
        stats.discarded_bytes += position - in_packets
        self._held = buffer[position:]
        return packets

    def salvage(self) -> list[Packet]:
        """Release good packets stuck behind one that was cut short. Call it when the line goes quiet.

        If there are none, nothing changes: the rest of the held packet may yet arrive.
        """
        held, bad_packets, discarded_bytes = self._held, self.stats.bad_packets, self.stats.discarded_bytes
        while self._held:
            if packets := self._skip_candidate():
                return packets + self.salvage()
        self._held, self.stats.bad_packets, self.stats.discarded_bytes = held, bad_packets, discarded_bytes
        return []

    def finish(self) -> list[Packet]:
        """Return the last packets of an input that has ended, and discard what is left."""
        packets: list[Packet] = []
        while self._held:
            packets += self._skip_candidate()
        return packets

    def _skip_candidate(self) -> list[Packet]:
        self._held = self._held[1:]
        self.stats.discarded_bytes += 1
        return self.feed(b"")
