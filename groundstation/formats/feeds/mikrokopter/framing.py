"""MikroKopter's serial frames: `#`, address, command, data in six-bit characters, checksum, CR."""

import base64
import re
import string
from typing import Final, NamedTuple

from groundstation.wire.scanner import INCOMPLETE, INVALID, Scanner

NAVICTRL: Final = "c"

_BOOT_LOADER: Final = "R"
_ZERO: Final = ord("=")
_LONGEST: Final = 1024
# Base64's grouping with another alphabet, so the standard library can do the work.
_ALPHABET: Final = bytes(range(_ZERO, _ZERO + 64))
_BASE64: Final = f"{string.ascii_uppercase}{string.ascii_lowercase}{string.digits}+/".encode()
_TO_BASE64: Final = bytes.maketrans(_ALPHABET, _BASE64)
_FROM_BASE64: Final = bytes.maketrans(_BASE64, _ALPHABET)
_RUN: Final = re.compile(rb"#[=-|]*")
_SHAPE: Final = re.compile(rb"#[a-z][A-Za-z](?:[=-|]{4})*[=-|]{2}")


class MikroKopterFrame(NamedTuple):
    address: str
    command: str
    # Up to two zero bytes longer than what was sent.
    data: bytes = b""

    def encode(self) -> bytes:
        if self.command == _BOOT_LOADER:
            raise ValueError("command R restarts a MikroKopter into its boot loader, and is never sent")
        data = base64.b64encode(self.data + bytes(-len(self.data) % 3)).translate(_FROM_BASE64)
        body = f"#{self.address}{self.command}".encode() + data
        return body + _checksum(body) + b"\r"


class MikroKopterParser(Scanner[MikroKopterFrame]):
    """Anything outside the alphabet ends a frame, as logs often lose the CR or turn it into LF."""

    def find(self, buffer: bytes, start: int) -> int:
        return buffer.find(b"#", start)

    def measure(self, buffer: bytes, start: int) -> int:
        run = _RUN.match(buffer, start, start + _LONGEST)
        if run is None or len(run[0]) == _LONGEST:
            return INVALID
        if run.end() == len(buffer):
            return INCOMPLETE
        return len(run[0]) + (buffer[run.end()] in b"\r\n")

    def parse(self, raw: bytes) -> MikroKopterFrame | None:
        raw = raw.rstrip(b"\r\n")
        if not _SHAPE.fullmatch(raw) or raw[-2:] != _checksum(raw[:-2]):
            return None
        return MikroKopterFrame(chr(raw[1]), chr(raw[2]), base64.b64decode(raw[3:-2].translate(_TO_BASE64)))

    def finish(self) -> list[MikroKopterFrame]:
        # A start ends the last frame just as it would any other.
        frames = self.feed(b"#")
        self._held = b""
        return frames


def _checksum(body: bytes) -> bytes:
    return bytes(_ZERO + part for part in divmod(sum(body) % 4096, 64))
