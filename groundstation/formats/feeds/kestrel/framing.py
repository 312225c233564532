"""Kestrel packets as they travel: escaped on a serial line, or wrapped by Virtual Cockpit on TCP."""

import re
import struct
from functools import reduce
from operator import xor
from typing import Final, Literal, NamedTuple

from groundstation.wire.scanner import INCOMPLETE, INVALID, Scanner

Check = Literal["standard", "swapped", "without_id", "without_id_swapped", "off"]

_START: Final = 0xFF
_END: Final = 0xFE
_HEADER: Final = struct.Struct("<BHH")
_SHORTEST: Final = 10
_LONGEST: Final = 1024
# 0xFD comes first so that escaping, and in reverse unescaping, never meets its own output.
_ESCAPES: Final = tuple(
    (bytes((byte,)), bytes((0xFD, code))) for code, byte in enumerate(b"\xfd\xfe\xff\xcc")
)
_BAD_ESCAPE: Final = re.compile(rb"\xfd(?![\x00-\x03])")
_DELIMITER: Final = re.compile(rb"[\xfe\xff]")

_WRAPPER: Final = struct.Struct("<ii")
_FORWARDING: Final = 20
# The kind of a forwarded message is unknown, so any small one will do.
_WRAPPED: Final = re.compile(rb"[^\xff]\0\0\0.[\0-\4]\0\0\xff", re.DOTALL)
_CANDIDATE: Final = re.compile(rb"\xff|" + _WRAPPED.pattern + rb"|.{1,8}\Z", re.DOTALL)


class KestrelPacket(NamedTuple):
    type: int
    source: int
    destination: int
    data: bytes
    packet_id: int = 0

    def encode(self) -> bytes:
        """As on a serial line."""
        body = _HEADER.pack(self.type, self.source, self.destination) + self.data + bytes((self.packet_id,))
        body += _check_value(body, "standard")
        for plain, escaped in _ESCAPES:
            body = body.replace(plain, escaped)
        return bytes((_START, *body, _END))


class KestrelParser(Scanner[KestrelPacket]):
    """Takes both forms, which cannot be mistaken for each other, so that nobody has to choose."""

    def __init__(self, check: Check = "standard") -> None:
        super().__init__()
        self._check = check

    def find(self, buffer: bytes, start: int) -> int:
        match = _CANDIDATE.search(buffer, start)
        return match.start() if match else -1

    def measure(self, buffer: bytes, start: int) -> int:
        if buffer[start] != _START:
            if not _WRAPPED.match(buffer, start):
                return INCOMPLETE
            length: int = _WRAPPER.unpack_from(buffer, start)[1]
            return _WRAPPER.size + length if _SHORTEST <= length <= _LONGEST else INVALID
        end = _DELIMITER.search(buffer, start + 1, start + _LONGEST)
        if end is None:
            return INCOMPLETE if len(buffer) - start < _LONGEST else INVALID
        return end.end() - start

    def parse(self, raw: bytes) -> KestrelPacket | None:
        if raw[-1] != _END:
            return None
        # Virtual Cockpit has already verified what it forwards, by the vendor's rule and not our reading.
        body = self._verified(raw[1:-1]) if raw[0] == _START else raw[_WRAPPER.size + 1 : -1]
        if body is None:
            return None
        return KestrelPacket._make((*_HEADER.unpack_from(body), body[_HEADER.size : -3], body[-3]))

    def _verified(self, body: bytes) -> bytes | None:
        if _BAD_ESCAPE.search(body):
            return None
        for plain, escaped in reversed(_ESCAPES):
            body = body.replace(escaped, plain)
        if len(body) + 2 < _SHORTEST:
            return None
        return body if self._check == "off" or body[-2:] == _check_value(body[:-2], self._check) else None


def forwarding_request(packet_type: int) -> bytes:
    """Asks Virtual Cockpit for copies of one type of packet. Nothing is passed on to an aircraft."""
    return _WRAPPER.pack(_FORWARDING, 2) + bytes((packet_type, 1))


def _check_value(body: bytes, check: Check) -> bytes:
    covered = body[:-1] if check.startswith("without_id") else body
    high, low = reduce(xor, covered[0::2]), reduce(xor, covered[1::2])
    return bytes((high, low) if check.endswith("swapped") else (low, high))
