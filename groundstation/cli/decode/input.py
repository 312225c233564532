"""What `decode` reads: a file or pipe of raw bytes, a hex dump of them, or text saved as UTF-16."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any, Final

import click

from groundstation.cli.decode import candump

_CHUNK_BYTES: Final = 16 * 1024
_HEAD_BYTES: Final = 64
_MCAP_MAGIC: Final = b"\x89MCAP"
_NOT_HEX: Final = re.compile(rb"[^0-9A-Fa-f\s]")
_UTF16: Final = {
    "utf-16-le": re.compile(rb"(?:\xff\xfe)?(?:[\t\r\n -~]\0){8}"),
    "utf-16-be": re.compile(rb"(?:\xfe\xff)?(?:\0[\t\r\n -~]){8}"),
}


class Input(io.RawIOBase):
    """A stream whose beginning has been looked at, which a pipe would not allow again."""

    def __init__(self, file: io.BufferedIOBase) -> None:
        self._file = file
        head = b""
        while len(head) < _HEAD_BYTES and (more := file.read1(_CHUNK_BYTES)):
            head += more
        self._unread = head
        self._encoding = next((name for name, pattern in _UTF16.items() if pattern.match(head)), None)
        text = head.decode(self._encoding, "ignore").encode() if self._encoding else head
        text = text.removeprefix(codecs.BOM_UTF8)
        self.is_empty = not head
        self.is_recording = head.startswith(_MCAP_MAGIC)
        self.is_candump = any(map(candump.is_frame, text.splitlines()[:16]))
        # With only a few stray characters it is a damaged hex dump, not an unknown format.
        self._is_hex_dump = not self.is_candump and len(_NOT_HEX.findall(text)) < len(text.strip()) / 10

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            self._unread = self._file.read1(_CHUNK_BYTES)
        size = min(len(buffer), len(self._unread))
        buffer[:size], self._unread = self._unread[:size], self._unread[size:]
        return size

    def chunks(self) -> Iterator[bytes]:
        """The bytes as they were on the wire, each piece as soon as it is there."""
        chunks: Iterator[bytes] = iter(lambda: self.read(_CHUNK_BYTES) or b"", b"")
        if self._encoding:
            chunks = (text.encode() for text in codecs.iterdecode(chunks, self._encoding, "replace"))
        return _from_hex(chunks) if self._is_hex_dump else chunks


def _from_hex(chunks: Iterable[bytes]) -> Iterator[bytes]:
    line, digits = 1, b""
    for chunk in chunks:
        text = chunk.removeprefix(codecs.BOM_UTF8)
        stray = _NOT_HEX.search(text)
        text = text[: stray.start()] if stray else text
        line += text.count(b"\n")
        digits += b"".join(text.split())
        whole = len(digits) & ~1
        yield bytes.fromhex(digits[:whole].decode())
        digits = digits[whole:]
        if stray:
            raise click.ClickException(
                f"line {line} of the hex dump holds more than hex digits; correct that line"
            )
