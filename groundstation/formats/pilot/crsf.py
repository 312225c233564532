"""The framing of CRSF (Crossfire, ExpressLRS), shared by the pilot console and telemetry feeds."""

import re
from typing import Final, NamedTuple

from fastcrc.crc8 import dvb_s2 as crc8

from groundstation.wire.scanner import INCOMPLETE, INVALID, Scanner

RC_CHANNELS: Final = 0x16
MAX_PAYLOAD: Final = 60

_SYNC: Final = 0xC8
# In place of the sync byte, a frame may begin with the broadcast address or that of a device.
_START: Final = re.compile(rb"[\xc8\x00\xea\xec\xee]")
_TYPE_AND_CRC: Final = 2


class CrsfFrame(NamedTuple):
    type: int
    payload: bytes


class CrsfParser(Scanner[CrsfFrame]):
    def find(self, buffer: bytes, start: int) -> int:
        match = _START.search(buffer, start)
        return match.start() if match else -1

    def measure(self, buffer: bytes, start: int) -> int:
        if len(buffer) - start < 2:
            return INCOMPLETE
        length = buffer[start + 1]
        return 2 + length if 0 <= length - _TYPE_AND_CRC <= MAX_PAYLOAD else INVALID

    def parse(self, raw: bytes) -> CrsfFrame | None:
        return CrsfFrame(raw[2], raw[3:-1]) if crc8(raw[2:-1]) == raw[-1] else None


def encode_frame(type: int, payload: bytes) -> bytes:
    if len(payload) > MAX_PAYLOAD:
        raise ValueError(f"a CRSF frame holds at most {MAX_PAYLOAD} bytes, not {len(payload)}")
    body = bytes((type,)) + payload
    return bytes((_SYNC, len(payload) + _TYPE_AND_CRC)) + body + bytes((crc8(body),))
