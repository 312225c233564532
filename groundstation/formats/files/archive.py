"""Zip archives, such as KMZ and XLSX. Members are unpacked in memory, one at a time and up to a limit."""

import io
import reprlib
import zipfile
import zlib
from typing import Final

from groundstation.documents import DocumentError

MAX_ARCHIVE_BYTES: Final = 4 * 1024 * 1024
MAX_MEMBER_BYTES: Final = 4 * 1024 * 1024
MAX_MEMBERS: Final = 1000

_DAMAGE: Final = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OverflowError)
_ENCRYPTED: Final = 0x01


def is_archive(raw: bytes) -> bool:
    return raw.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class Archive:
    """Raises DocumentError for whatever is wrong with it."""

    def __init__(self, raw: bytes) -> None:
        if len(raw) > MAX_ARCHIVE_BYTES:
            raise DocumentError(f"the archive is larger than {MAX_ARCHIVE_BYTES // 2**20} MiB")
        # Counted first, because zipfile lists every member before it can be asked how many there are.
        if raw.count(b"PK\x01\x02") > MAX_MEMBERS:
            raise DocumentError(f"the archive holds more than {MAX_MEMBERS} files")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(raw))
        except _DAMAGE:
            raise DocumentError("the zip archive is damaged or cut short") from None
        self.names = self._zip.namelist()

    def read(self, name: str) -> bytes:
        shown = reprlib.repr(name)
        if name not in self.names:
            raise DocumentError(f"the archive lacks {shown}")
        member = self._zip.getinfo(name)
        if member.flag_bits & _ENCRYPTED:
            raise DocumentError(f"{shown} in the archive is protected by a password")
        # zipfile cannot bound how much the other methods unpack in one step.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise DocumentError(f"{shown} in the archive is not packed with the usual method, deflate")
        try:
            with self._zip.open(member) as file:
                content = file.read(MAX_MEMBER_BYTES + 1)
        except _DAMAGE:
            raise DocumentError(f"{shown} in the archive is damaged") from None
        if len(content) > MAX_MEMBER_BYTES:
            raise DocumentError(
                f"{shown} in the archive unpacks to more than {MAX_MEMBER_BYTES // 2**20} MiB"
            )
        return content
