"""RTCM 3 frames: a length, a payload and a CRC-24Q."""

from dataclasses import dataclass
from typing import Any

PREAMBLE = 0xD3
HEADER_SIZE = 3
CRC_SIZE = 3
LARGEST_PAYLOAD = 1023
_POLYNOMIAL = 0x1864CFB
_REFERENCE_POSITIONS = (1005, 1006)
_REFERENCE_SIZE = 19
_AXIS_OFFSETS = (34, 74, 114)
_AXIS_BITS = 38
_UNITS_PER_M = 10_000
# Observations and station descriptions name their station; ephemerides and vendors' messages do not.
_WITH_STATION_ID = frozenset([*range(1001, 1014), 1029, 1033, *range(1071, 1138), 1230])


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (_POLYNOMIAL if crc & 0x800000 else 0)
    return crc


_CRC_TABLE = tuple(_crc_of_byte(byte) for byte in range(256))


def crc24q(data: bytes | bytearray) -> int:
    crc = 0
    for byte in data:
        crc = (crc & 0xFFFF) << 8 ^ _CRC_TABLE[crc >> 16 ^ byte]
    return crc


def encode(payload: bytes) -> bytes:
    body = bytes([PREAMBLE]) + len(payload).to_bytes(2) + payload
    return body + crc24q(body).to_bytes(CRC_SIZE)


@dataclass(frozen=True, slots=True)
class Rtcm3Frame:
    raw: bytes

    @property
    def body(self) -> bytes:
        return self.raw[HEADER_SIZE:-CRC_SIZE]

    @property
    def number(self) -> int:
        """Zero for the empty frames that some casters send to keep a connection alive."""
        return self._unsigned(0, 12) if len(self.body) >= 2 else 0

    def reference_point(self) -> tuple[float, float, float] | None:
        """The base's Earth-centred position in metres, if this message states it."""
        if self.number not in _REFERENCE_POSITIONS or len(self.body) < _REFERENCE_SIZE:
            return None
        x, y, z = (self._signed(offset, _AXIS_BITS) / _UNITS_PER_M for offset in _AXIS_OFFSETS)
        return x, y, z

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        if self.number in _WITH_STATION_ID and len(self.body) >= 3:
            fields["station_id"] = self._unsigned(12, 12)
        if self.number == 1006 and len(self.body) >= _REFERENCE_SIZE + 2:
            fields["antenna_height_m"] = self._unsigned(_REFERENCE_SIZE * 8, 16) / _UNITS_PER_M
        return fields

    def _unsigned(self, offset: int, width: int) -> int:
        body = self.body
        return int.from_bytes(body) >> (len(body) * 8 - offset - width) & ((1 << width) - 1)

    def _signed(self, offset: int, width: int) -> int:
        value = self._unsigned(offset, width)
        return value - (1 << width) if value >> (width - 1) else value
