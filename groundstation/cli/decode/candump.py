"""The log of `candump -L`, as messages of the Piccolo's CAN bus."""

import io
import re
from typing import Final

from groundstation.piccolo.can import decode_frame
from groundstation.wire.scanner import INCOMPLETE, INVALID, Scanner
from groundstation.wire.values import Message

LINE: Final = re.compile(rb"\(\d{1,20}\.\d+\)[ \t]+[!-~]+[ \t]+[0-9A-Fa-f]{3,8}#")
_LINE_END: Final = re.compile(rb"\r\n?|\n")
_LONGEST_LINE: Final = 256


class CandumpDecoder(Scanner[Message]):
    """Hands python-can one line at a time, as its reader gives up at the first bad one."""

    def find(self, buffer: bytes, start: int) -> int:
        return buffer.find(b"(", start)

    def measure(self, buffer: bytes, start: int) -> int:
        if end := _LINE_END.search(buffer, start, start + _LONGEST_LINE):
            return end.end() - start
        return INCOMPLETE if len(buffer) - start < _LONGEST_LINE else INVALID

    def parse(self, raw: bytes) -> Message | None:
        # python-can would read the last digit of a line that was cut short as a whole byte.
        if not LINE.match(raw) or re.search(rb"[^#]#(?:[0-9A-Fa-f]{2})*[0-9A-Fa-f]\s", raw):
            return None
        from can.io.canutils import CanutilsLogReader  # Slow to import, and only a real log needs it.

        try:
            [frame] = CanutilsLogReader(io.StringIO(raw.decode("ascii")))
        except (ValueError, IndexError):
            return None
        data = bytes(frame.data)
        is_piccolo = frame.is_extended_id and not (frame.is_remote_frame or frame.is_error_frame)
        message = decode_frame(frame.arbitration_id, data) if is_piccolo else None
        if message is None:
            kind = "CAN_ERROR" if frame.is_error_frame else "CAN_OTHER"
            message = {"type": kind, "can_id": frame.arbitration_id, "payload_hex": data.hex()}
        return message | {"timestamp_s": frame.timestamp, "channel": frame.channel}

    def finish(self) -> list[Message]:
        return (self.feed(b"\n") if self.held else []) + super().finish()
