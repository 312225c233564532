"""pymavlink's messages, and the search for them in what a client sends."""

import re
from typing import Any, Final

from fastcrc import crc16

# The smallest dialect that has AVAILABLE_MODES. pymavlink's `mavutil` would load every dialect, and numpy.
from pymavlink.dialects.v20 import development as mav

from groundstation.wire.scanner import INCOMPLETE, INVALID, Scanner

__all__ = ["MAX_PACKET_BYTES", "MavlinkParser", "Message", "mav"]

Message = Any

MAX_PACKET_BYTES: Final = 280
_START: Final = re.compile(b"[\xfd\xfe]")


class MavlinkParser(Scanner[Message]):
    """Reads MAVLink 1 and 2. pymavlink's own search would lose the packet after one that was cut short."""

    def __init__(self) -> None:
        super().__init__()
        self._decoder = mav.MAVLink(None)

    def find(self, buffer: bytes, start: int) -> int:
        return found.start() if (found := _START.search(buffer, start)) else -1

    def measure(self, buffer: bytes, start: int) -> int:
        header = buffer[start : start + _header_size(buffer[start])]
        if len(header) < _header_size(header[0]):
            return INCOMPLETE
        is_version_2 = header[0] == mav.PROTOCOL_MARKER_V2
        flags = header[2] if is_version_2 else 0
        if flags > mav.MAVLINK_IFLAG_SIGNED or _message_id(header) not in mav.mavlink_map:
            return INVALID
        return int(len(header) + header[1] + 2 + flags * mav.MAVLINK_SIGNATURE_BLOCK_LEN)

    def parse(self, raw: bytes) -> Message | None:
        end = _header_size(raw[0]) + raw[1]
        covered = raw[1:end] + bytes([mav.mavlink_map[_message_id(raw)].crc_extra])
        if crc16.mcrf4xx(covered) != int.from_bytes(raw[end : end + 2], "little"):
            return None
        try:
            return self._decoder.decode(bytearray(raw))
        except mav.MAVError:
            return None


def _header_size(marker: int) -> int:
    return int(mav.HEADER_LEN_V2 if marker == mav.PROTOCOL_MARKER_V2 else mav.HEADER_LEN_V1)


def _message_id(header: bytes) -> int:
    return int.from_bytes(header[7:10], "little") if header[0] == mav.PROTOCOL_MARKER_V2 else header[5]
