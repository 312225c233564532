"""Stream packets (ICD Table 2) and the inner packets that some streams carry (Tables 4, 17 and 21)."""

import struct
from enum import IntEnum
from typing import Final, NamedTuple

from fastcrc.crc16 import arc as crc16

from groundstation.wire.scanner import INCOMPLETE, INVALID, Packet, Scanner

STATION_ADDRESS: Final = 0x0000
OPERATOR_ADDRESS: Final = 0xFFFE
BROADCAST_ADDRESS: Final = 0xFFFF
MAX_AIRCRAFT_ADDRESS: Final = 0xFFF0

POLLING_REQUEST: Final = 0x80
FRAME_TERMINATION: Final = 0x40
LINK_CHECK: Final = 0x07

MAX_DATA: Final = 255
HEADER_SIZE: Final = 14
PACKET_OVERHEAD: Final = 16
POLL_SIZE: Final = 2
INNER_OVERHEAD: Final = 6

_STREAM_SYNC: Final = b"\x5a\xa5"
_INNER_SYNC: Final = b"\xa0\x05"
_HEADER: Final = struct.Struct(">2sHHHHBBBB")
_FIELDS: Final = struct.Struct(">2xHHHHBB")
_HEADER_WORDS: Final = struct.Struct(">7H")
# A named tuple's own constructor is written in Python, and takes twice as long.
_new: Final = tuple.__new__


class Stream(IntEnum):
    POLLING = 0
    DGPS = 1
    PILOT = 2
    AUTOPILOT = 3  # Also the station's own stream, at address 0.
    MET = 4
    GIMBAL = 5
    PAYLOAD = 6
    PAYLOAD2 = 7
    DEBUG = 8
    USER_NOTE = 0xFD
    KEEP_ALIVE = 0xFE
    ENUMERATION = 0xFF


GUARANTEED_STREAMS: Final = (Stream.AUTOPILOT, Stream.PAYLOAD, Stream.PAYLOAD2)


class StreamPacket(NamedTuple):
    destination: int
    source: int
    sequence: int
    ack: int
    stream: int
    flags: int = 0
    data: bytes = b""

    def encode(self) -> bytes:
        return encode_stream_packet(*self)


def encode_stream_packet(
    destination: int, source: int, sequence: int, ack: int, stream: int, flags: int, data: bytes
) -> bytes:
    size = _checked_size(data)
    words = 0x5AA5 ^ destination ^ source ^ sequence ^ ack
    check = (words >> 8) ^ (words & 0xFF) ^ stream ^ flags ^ size
    body = _HEADER.pack(_STREAM_SYNC, destination, source, sequence, ack, stream, flags, size, check) + data
    return body + crc16(body).to_bytes(2)


class InnerPacket(NamedTuple):
    type_id: int
    payload: bytes = b""

    def encode(self) -> bytes:
        body = _INNER_SYNC + bytes((self.type_id, _checked_size(self.payload))) + self.payload
        return body + crc16(body).to_bytes(2)


class _Parser(Scanner[Packet]):
    """Its `measure` checks the whole sync word, and so can be asked about any offset."""

    def feed(self, data: bytes) -> list[Packet]:
        # Most often the data is one whole packet, which needs no search.
        buffer = self._held + data
        if buffer and self.measure(buffer, 0) == len(buffer) and (packet := self.parse(buffer)):
            self._held = b""
            self.stats.packets += 1
            return [packet]
        return super().feed(data)


class StreamParser(_Parser[StreamPacket]):
    def find(self, buffer: bytes, start: int) -> int:
        return buffer.find(0x5A, start)

    def measure(self, buffer: bytes, start: int) -> int:
        if len(buffer) - start < HEADER_SIZE:
            return INCOMPLETE
        sync, a, b, c, d, e, f = _HEADER_WORDS.unpack_from(buffer, start)
        # The check byte makes the XOR of all 14 bytes zero, so both halves of the words' XOR are equal.
        words = sync ^ a ^ b ^ c ^ d ^ e ^ f
        if sync != 0x5AA5 or words >> 8 != words & 0xFF:
            return INVALID
        return buffer[start + 12] + PACKET_OVERHEAD

    def parse(self, raw: bytes) -> StreamPacket | None:
        if crc16(raw[:-2]) != raw[-2] << 8 | raw[-1]:
            return None
        return _new(StreamPacket, (*_FIELDS.unpack_from(raw), raw[HEADER_SIZE:-2]))


class InnerParser(_Parser[InnerPacket]):
    def find(self, buffer: bytes, start: int) -> int:
        return buffer.find(0xA0, start)

    def measure(self, buffer: bytes, start: int) -> int:
        if len(buffer) - start < 4:
            return INCOMPLETE
        return buffer[start + 3] + INNER_OVERHEAD if buffer.startswith(_INNER_SYNC, start) else INVALID

    def parse(self, raw: bytes) -> InnerPacket | None:
        if crc16(raw[:-2]) != raw[-2] << 8 | raw[-1]:
            return None
        return _new(InnerPacket, (raw[2], raw[4:-2]))


def is_aircraft(address: int) -> bool:
    return 0 < address <= MAX_AIRCRAFT_ADDRESS


def _checked_size(data: bytes) -> int:
    if len(data) > MAX_DATA:
        raise ValueError(f"a packet holds at most {MAX_DATA} bytes, not {len(data)}")
    return len(data)
