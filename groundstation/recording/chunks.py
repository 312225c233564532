"""Finds what is sound in an MCAP file, reading forwards only.

The library's readers stop at the first fault and believe any length, so they serve for neither a file
that a crash cut off nor one from a failing card.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, Final, NamedTuple

import zstandard

from groundstation.recording.format import MAGIC

MAX_RECORD_BYTES: Final = 8 * 2**20
_READ_BYTES: Final = 64 * 1024

_HEADER, _CHUNK, _MESSAGE_INDEX, _METADATA, _DATA_END = 0x01, 0x06, 0x07, 0x0C, 0x0F
RECORD_HEAD: Final = struct.Struct("<BQ")
_LENGTH: Final = struct.Struct("<I")
# Uncompressed size, checksum, compression and compressed size. The times before them go unchecked.
_CHUNK_HEAD: Final = struct.Struct("<16xQI8sQ")
_ZSTD: Final = b"\x04\0\0\0zstd"
_ZSTD_OFFSET: Final = RECORD_HEAD.size + 28


class Metadata(NamedTuple):
    name: str
    values: dict[str, str]


class Damage(NamedTuple):
    offset: int
    size: int
    at_end: bool


class _Window:
    """A forward view of a file or a pipe."""

    def __init__(self, file: BinaryIO) -> None:
        self.offset = 0
        self._file = file
        self._buffer = bytearray()

    def peek(self, size: int, start: int = 0) -> bytes:
        while len(self._buffer) < start + size and (more := self._file.read(_READ_BYTES)):
            self._buffer += more
        return bytes(self._buffer[start : start + size])

    def skip(self, size: int) -> None:
        self.offset += min(size, len(self._buffer))
        del self._buffer[:size]

    def advance_to(self, mark: bytes, ahead: int) -> bool:
        """Move on until `mark` lies that many bytes ahead. False if the file ends first."""
        self.skip(1)
        overlap = ahead + len(mark)
        while (found := self._buffer.find(mark, ahead)) < 0:
            self.skip(max(0, len(self._buffer) - overlap))
            if not self.peek(1, len(self._buffer)):
                self.skip(overlap)
                return False
        self.skip(found - ahead)
        return True


def read_chunks(file: BinaryIO) -> Iterator[bytes | Metadata | Damage]:
    """The bytes are the records of a chunk whose checksum is right."""
    window, decompressor = _Window(file), zstandard.ZstdDecompressor(max_window_size=MAX_RECORD_BYTES)
    damaged_from: int | None = None
    if window.peek(len(MAGIC)) == MAGIC:
        window.skip(len(MAGIC))
    while True:
        try:
            opcode, length = RECORD_HEAD.unpack(window.peek(RECORD_HEAD.size))
            found = _read_record(window, opcode, length, decompressor)
        except (ValueError, struct.error, zstandard.ZstdError):
            start = window.offset if damaged_from is None else damaged_from
            if not window.advance_to(_ZSTD, _ZSTD_OFFSET):
                yield Damage(start, window.offset - start, at_end=True)
                return
            damaged_from = start
            continue
        if damaged_from is not None:
            yield Damage(damaged_from, window.offset - damaged_from, at_end=False)
            damaged_from = None
        if opcode == _DATA_END:
            # The index follows; and then perhaps another file, joined on with cat.
            if not window.advance_to(MAGIC + MAGIC, 0):
                return
            window.skip(2 * len(MAGIC))
            continue
        window.skip(RECORD_HEAD.size + length)
        if found:
            yield found


def _read_record(
    window: _Window, opcode: int, length: int, decompressor: zstandard.ZstdDecompressor
) -> bytes | Metadata | None:
    """Each length must agree with those inside the record, or a wrong one would leap over good chunks."""

    def body(size: int = length) -> bytes:
        data = window.peek(size, RECORD_HEAD.size)
        _require(len(data) == size)
        return data

    _require(length <= MAX_RECORD_BYTES)
    if opcode == _CHUNK:
        size, checksum, compression, stored = _CHUNK_HEAD.unpack(body(_CHUNK_HEAD.size))
        _require(compression == _ZSTD and length == _CHUNK_HEAD.size + stored and size <= MAX_RECORD_BYTES)
        frame = body()[_CHUNK_HEAD.size :]
        _require(zstandard.frame_content_size(frame) in (size, -1))
        records = decompressor.decompress(frame, max_output_size=size)
        _require(zlib.crc32(records) == checksum)
        return records
    if opcode == _MESSAGE_INDEX:
        _require(length == 6 + _LENGTH.unpack_from(body(6), 2)[0])
        body()
    elif opcode == _METADATA:
        data = body()
        name, at = read_text(data, 0)
        texts = _texts(data, at + _LENGTH.size)
        return Metadata(name, dict(zip(texts[::2], texts[1::2], strict=True)))
    elif opcode == _HEADER:
        _require(len(_texts(body(), 0)) == 2)
    else:
        _require(opcode == _DATA_END and length == 4)
    return None


def read_text(data: bytes, at: int) -> tuple[str, int]:
    """The text, and where it ends."""
    start = at + _LENGTH.size
    end = start + _LENGTH.unpack_from(data, at)[0]
    _require(end <= len(data))
    return data[start:end].decode(), end


def _texts(data: bytes, at: int) -> list[str]:
    texts = []
    while at < len(data):
        text, at = read_text(data, at)
        texts.append(text)
    return texts


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("damaged record")
