"""RTCM 3 frames: a length, a payload and a CRC-24Q."""

from dataclasses import dataclass
from typing import Any

from groundstation.formats.dgps.constellations import Constellation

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
_STATION_MESSAGES = (1005, 1006, 1007, 1008, 1032, 1033, 1230)
_MSM_ORDER: tuple[Constellation, ...] = ("GPS", "GLONASS", "Galileo", "SBAS", "QZSS", "BeiDou", "NavIC")
_OLD_GLONASS = range(1009, 1013)
OBSERVATIONS: dict[int, Constellation] = {
    **dict.fromkeys(range(1001, 1005), "GPS"),
    **dict.fromkeys(_OLD_GLONASS, "GLONASS"),
    **{1070 + 10 * index + kind: each for index, each in enumerate(_MSM_ORDER) for kind in range(1, 8)},
}
# An observation starts with its number, station and time, and then has the multiple-message bit.
_TIME_OFFSET = 24
_OBSERVATION_HEADER_SIZE = 7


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
        return int.from_bytes(self.raw[3:5]) >> 4 if len(self.raw) >= HEADER_SIZE + 2 + CRC_SIZE else 0

    @property
    def series(self) -> int:
        """The same for this message and the later ones that replace it."""
        return self.number

    @property
    def constellation(self) -> Constellation | None:
        return OBSERVATIONS.get(self.number)

    @property
    def describes_station(self) -> bool:
        return self.number in _STATION_MESSAGES

    @property
    def epoch_time(self) -> int | None:
        """An observation's time, on its constellation's own scale. None for any other message."""
        if self.constellation is None or len(self.body) < _OBSERVATION_HEADER_SIZE:
            return None
        return self._unsigned(_TIME_OFFSET, self._time_bits)

    @property
    def more_follows(self) -> bool:
        """The multiple-message bit. A receiver uses an epoch only once a message has it clear."""
        return self.epoch_time is not None and bool(self._unsigned(_TIME_OFFSET + self._time_bits, 1))

    def closing_epoch(self) -> "Rtcm3Frame":
        body = bytearray(self.body)
        byte, bit = divmod(_TIME_OFFSET + self._time_bits, 8)
        body[byte] &= ~(0x80 >> bit)
        return Rtcm3Frame(encode(bytes(body)))

    @property
    def _time_bits(self) -> int:
        return 27 if self.number in _OLD_GLONASS else 30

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
