"""A client's side of NTRIP 1 and 2.

No HTTP library will do: version 1 answers "ICY 200 OK", which is not HTTP, and position reports
are sent up a connection whose request has ended.
"""

import base64
import re
import string
from collections.abc import Callable
from typing import Final
from urllib.parse import quote

from groundstation import __version__

MAX_HEAD_BYTES: Final = 16 * 1024
_MAX_SIZE_LINE: Final = 256
_TABLE_MARKS: Final = (b"STR;", b"CAS;", b"NET;", b"ENDS")
_TABLE_MARK_SIZE: Final = 4
_STATUS: Final = re.compile(rb"HTTP/\d\.\d +(\d{3})")
_HEAD_END: Final = re.compile(rb"\r?\n\r?\n")
_CHUNK_SIZE: Final = re.compile(rb"([0-9A-Fa-f]{1,8})[ \t]*(;.*)?")
_WRONG_MOUNT: Final = "the caster has no such mount point now; check its spelling and case in the url"
_BROKEN_CHUNKS: Final = "the caster's chunked encoding is broken; try ntrip_version = 1"
_WRONG_LOGIN: Final = "the caster refused the user name or password"


class NtripError(Exception):
    """Its text never quotes the caster, which may echo the request and so the password."""


def build_request(
    host: str, port: int, mount: str, login: tuple[str, str] | None, version: int, gga: bytes | None = None
) -> bytes:
    authority = f"[{host}]" if ":" in host else host.encode("idna").decode()
    lines = [
        # Casters compare the mount point as it comes, so only what would break the line is escaped.
        f"GET /{quote(mount, safe=string.punctuation)} HTTP/1.{version - 1}",
        f"Host: {authority}:{port}",
        f"User-Agent: NTRIP groundstation/{__version__}",
    ]
    if version == 2:
        lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
        if gga:
            lines.append(f"Ntrip-GGA: {gga.decode().strip()}")
    if login:
        lines.append(f"Authorization: Basic {base64.b64encode(':'.join(login).encode()).decode()}")
    return "\r\n".join([*lines, "", ""]).encode()


class ResponseParser:
    """Gives the corrections in a caster's reply, in either version whichever was asked for."""

    def __init__(self) -> None:
        self.accepted = False
        self.ended = False
        self._held = b""
        self._opening = b""
        self._chunk_left = 0
        self._read: Callable[[], bytes] = self._read_head

    def feed(self, data: bytes) -> bytes:
        self._held += data
        body = self._read()
        # Some casters send their source table as an ordinary reply.
        self._opening += body[: _TABLE_MARK_SIZE - len(self._opening)]
        if self._opening in _TABLE_MARKS:
            raise NtripError(_WRONG_MOUNT)
        return body

    def _read_head(self) -> bytes:
        status, newline, rest = self._held.partition(b"\n")
        if newline and status.startswith(b"ICY 200"):
            # Some casters add header lines and some do not; the search for messages skips them.
            return self._accept(rest, self._read_plain)
        if newline:
            _check_status(status)
        end = _HEAD_END.search(self._held, 0, MAX_HEAD_BYTES)
        if not end and len(self._held) > MAX_HEAD_BYTES:
            raise NtripError(f"the reply's header is longer than {MAX_HEAD_BYTES} bytes; is this a caster?")
        if not end:
            return b""
        head = self._held[: end.start()].lower()
        if re.search(rb"\ncontent-type: *(gnss/sourcetable|text/html)", head):
            raise NtripError(_WRONG_MOUNT)
        chunked = re.search(rb"\ntransfer-encoding:.*chunked", head)
        return self._accept(self._held[end.end() :], self._read_chunks if chunked else self._read_plain)

    def _accept(self, body: bytes, read: Callable[[], bytes]) -> bytes:
        self.accepted, self._held, self._read = True, body, read
        return read()

    def _read_plain(self) -> bytes:
        body, self._held = self._held, b""
        return body

    def _read_chunks(self) -> bytes:
        held, position, pieces = self._held, 0, []
        while position < len(held) and not self.ended:
            if self._chunk_left:
                pieces.append(held[position : position + self._chunk_left])
                self._chunk_left -= len(pieces[-1])
                position += len(pieces[-1])
            elif (line_end := held.find(b"\n", position, position + _MAX_SIZE_LINE)) >= 0:
                self._begin_chunk(held[position:line_end].strip())
                position = line_end + 1
            elif len(held) - position >= _MAX_SIZE_LINE:
                raise NtripError(_BROKEN_CHUNKS)
            else:
                break
        self._held = b"" if self.ended else held[position:]
        return b"".join(pieces)

    def _begin_chunk(self, line: bytes) -> None:
        if not line:
            return
        size = _CHUNK_SIZE.fullmatch(line)
        if not size:
            raise NtripError(_BROKEN_CHUNKS)
        self._chunk_left = int(size[1], 16)
        self.ended = self._chunk_left == 0


def _check_status(line: bytes) -> None:
    status = _STATUS.match(line)
    code = int(status[1]) if status else None
    if line.startswith(b"SOURCETABLE") or code == 404:
        raise NtripError(_WRONG_MOUNT)
    if line.startswith(b"ERROR - Bad Password") or code in (401, 403):
        raise NtripError(_WRONG_LOGIN)
    if code is None:
        raise NtripError("the reply is not NTRIP; a plain stream takes tcp://, and TLS takes ntrips://")
    if code == 400:
        raise NtripError("the caster answered with status 400; if this port is for TLS, use ntrips://")
    if code != 200:
        raise NtripError(f"the caster answered with status {code}")
