"""Sixteen 11-bit radio-control channels in 22 bytes, as S.BUS and CRSF both pack them."""

from collections.abc import Sequence

CHANNEL_COUNT = 16
PACKED_SIZE = 22
_WIDTH = 11
_LARGEST = (1 << _WIDTH) - 1


def unpack_channels(packed: bytes) -> list[int]:
    """Return the raw values, 0 to 2047. Bytes after the first 22 are ignored."""
    if len(packed) < PACKED_SIZE:
        raise ValueError(f"channels take {PACKED_SIZE} bytes, not {len(packed)}")
    bits = int.from_bytes(packed[:PACKED_SIZE], "little")
    return [(bits >> (_WIDTH * index)) & _LARGEST for index in range(CHANNEL_COUNT)]


def pack_channels(channels: Sequence[int]) -> bytes:
    if len(channels) != CHANNEL_COUNT or not all(0 <= value <= _LARGEST for value in channels):
        raise ValueError(f"expected {CHANNEL_COUNT} channel values from 0 to {_LARGEST}")
    bits = sum(value << (_WIDTH * index) for index, value in enumerate(channels))
    return bits.to_bytes(PACKED_SIZE, "little")
