"""The two carriers of SEA GPS values: the buffers of an SEA recording, and a live frame of our own."""

import re
import struct
from datetime import datetime, timedelta
from typing import Final, NamedTuple

from fastcrc.crc16 import arc as crc16

from groundstation.wire.scanner import INCOMPLETE, INVALID, Scanner

_SYNC: Final = b"SE"
_LIVE_HEADER: Final = 4
_LIVE_OVERHEAD: Final = 6
_LONGEST_VALUE: Final = 20

_ENTRY: Final = struct.Struct("<5HxB4x")
_TIME: Final = struct.Struct("<8h")
_TIME_TAG: Final = 0
_CLOSING_TAG: Final = 999
_MOST_ENTRIES: Final = 1024
_LONGEST_BUFFER: Final = 4 << 20
# A buffer has no sync bytes, but opens with the entry for its time: tag 0, and one or two groups of 18 bytes.
_BUFFER_START: Final = re.compile(rb"\0\0..[\x12\x24]\0", re.DOTALL)
_CANDIDATE: Final = re.compile(_SYNC + b"|" + _BUFFER_START.pattern + rb"|.{1,5}\Z", re.DOTALL)


class SeaValue(NamedTuple):
    command: int
    value: bytes

    def encode(self) -> bytes:
        body = bytes((self.command, len(self.value))) + self.value
        return _SYNC + body + crc16(body).to_bytes(2)


class SeaEntry(NamedTuple):
    tag: int
    sample_size: int
    data: bytes


class SeaBuffer(NamedTuple):
    time: str
    entries: list[SeaEntry]


class _Directory(NamedTuple):
    # By tag: offset, byte count and bytes per sample.
    places: dict[int, tuple[int, int, int]]
    buffer_size: int


class LiveParser(Scanner[SeaValue | SeaBuffer]):
    def find(self, buffer: bytes, start: int) -> int:
        return buffer.find(_SYNC[0], start)

    def measure(self, buffer: bytes, start: int) -> int:
        if len(buffer) - start < _LIVE_HEADER:
            return INCOMPLETE
        size = buffer[start + 3]
        return (
            size + _LIVE_OVERHEAD if buffer.startswith(_SYNC, start) and size <= _LONGEST_VALUE else INVALID
        )

    def parse(self, raw: bytes) -> SeaValue | SeaBuffer | None:
        good = crc16(raw[2:-2]).to_bytes(2) == raw[-2:]
        return SeaValue(raw[2], raw[_LIVE_HEADER:-2]) if good else None


class FileParser(LiveParser):
    """Takes buffers as well. A live feed must not, as a false one would stall it for megabytes."""

    def find(self, buffer: bytes, start: int) -> int:
        match = _CANDIDATE.search(buffer, start)
        return match.start() if match else -1

    def measure(self, buffer: bytes, start: int) -> int:
        if buffer.startswith(_SYNC, start):
            return super().measure(buffer, start)
        directory = _read_directory(buffer, start)
        return directory.buffer_size if isinstance(directory, _Directory) else directory

    def parse(self, raw: bytes) -> SeaValue | SeaBuffer | None:
        if raw.startswith(_SYNC):
            return super().parse(raw)
        directory = _read_directory(raw, 0)
        if not isinstance(directory, _Directory):
            return None
        time = _read_time(raw, directory.places.pop(_TIME_TAG)[0])
        if time is None:
            return None
        places = directory.places.items()
        return SeaBuffer(
            time, [SeaEntry(tag, size, raw[at : at + count]) for tag, (at, count, size) in places]
        )


def _read_directory(buffer: bytes, start: int) -> _Directory | int:
    """The directory at `start`, or INCOMPLETE or INVALID."""
    places: dict[int, tuple[int, int, int]] = {}
    for index in range(_MOST_ENTRIES):
        directory_size = (index + 1) * _ENTRY.size
        if len(buffer) - start < directory_size:
            return INCOMPLETE
        tag, offset, count, samples, size, high = _ENTRY.unpack_from(buffer, start + index * _ENTRY.size)
        if tag in places or (places and places[_TIME_TAG][0] < directory_size):
            return INVALID
        if tag == _CLOSING_TAG:
            # In some files the high part is wrong. The search for the next buffer makes up for that.
            filled = max(at + length for at, length, _ in places.values())
            stated = offset + (high << 16)
            return _Directory(places, max(filled, stated) if stated <= _LONGEST_BUFFER else filled)
        places[tag] = offset, count if tag == _TIME_TAG else min(count, samples * size), size
    return INVALID


def _read_time(raw: bytes, offset: int) -> str | None:
    year, month, day, hour, minute, second, tick, ticks_per_second = _TIME.unpack_from(raw, offset)
    try:
        time = datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
    fraction = tick / ticks_per_second if 0 <= tick < ticks_per_second else 0
    return (time + timedelta(seconds=fraction)).isoformat(timespec="milliseconds")
