"""What `candump` prints, with or without `-L`, as messages of the Piccolo's CAN bus."""

import io
import re
from typing import Final

from groundstation.piccolo.can import decode_frame
from groundstation.wire.scanner import INCOMPLETE, INVALID, Scanner
from groundstation.wire.values import Message

_LOGGED: Final = re.compile(rb"\(\d{1,20}\.\d+\)[ \t]+[!-~]+[ \t]+[0-9A-Fa-f]{3,8}#")
# Without -L. The time comes with -t, the direction with -x, and the bytes as text with -a.
_DISPLAYED: Final = re.compile(
    rb"""(?:\((?:(?P<time>\d{1,20}\.\d+)|[-\d :.]+)\)\s+)?(?P<channel>[a-z][!-~]*)\s+(?:[RT]X\s+\S\s+\S\s+)?
    (?P<id>[0-9A-F]{3}|[0-9A-F]{8})\s+\[(?P<length>\d\d?)\]
    (?:\s+(?P<remote>remote\ request)|(?P<data>(?:\s+[0-9A-F]{2})*))\s*(?:ERRORFRAME|'.*')?\s*""",
    re.VERBOSE | re.IGNORECASE,
)
_START: Final = re.compile(rb"\(|[a-zA-Z]")
_LINE_END: Final = re.compile(rb"\r\n?|\n")
_LONGEST_LINE: Final = 256


def is_frame(line: bytes) -> bool:
    line = line[:_LONGEST_LINE].lstrip()
    return bool(_LOGGED.match(line) or _DISPLAYED.fullmatch(line))


class CandumpDecoder(Scanner[Message]):
    """Hands python-can one line at a time, as its reader gives up at the first bad one."""

    def find(self, buffer: bytes, start: int) -> int:
        return found.start() if (found := _START.search(buffer, start)) else -1

    def measure(self, buffer: bytes, start: int) -> int:
        if end := _LINE_END.search(buffer, start, start + _LONGEST_LINE):
            line = buffer[start : end.end()]
            # Any letter might begin a line without a time, so one that does not is no bad frame.
            is_candidate = line[:1] == b"(" or ((shown := _DISPLAYED.fullmatch(line)) and _as_logged(shown))
            return len(line) if is_candidate else INVALID
        return INCOMPLETE if len(buffer) - start < _LONGEST_LINE else INVALID

    def parse(self, raw: bytes) -> Message | None:
        has_time = True
        if displayed := _DISPLAYED.fullmatch(raw):
            raw, has_time = _as_logged(displayed), displayed["time"] is not None
        # python-can would read the last digit of a line that was cut short as a whole byte.
        if not _LOGGED.match(raw) or re.search(rb"[^#]#(?:[0-9A-Fa-f]{2})*[0-9A-Fa-f]\s", raw):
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
        return message | {"timestamp_s": frame.timestamp if has_time else None, "channel": frame.channel}

    def finish(self) -> list[Message]:
        return (self.feed(b"\n") if self.held else []) + super().finish()


def _as_logged(line: re.Match[bytes]) -> bytes:
    """Empty if bytes are missing."""
    data = (line["data"] or b"").split()
    if not line["remote"] and len(data) != int(line["length"]):
        return b""
    content = b"R" if line["remote"] else (b"#0" if len(data) > 8 else b"") + b"".join(data)
    return b"(%s) %s %s#%s\n" % (line["time"] or b"0.0", line["channel"], line["id"], content)
