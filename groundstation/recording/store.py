"""The directory of recordings: names, and the quota."""

import fcntl
import io
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Final

from groundstation.config.recording import RecordingConfig
from groundstation.recording.format import MAGIC, PRODUCT

# The number gives the order. The time is for people: a station without a network may have it wrong.
_NAME: Final = re.compile(r"flight-([0-9]{6,})-[0-9]{8}T[0-9]{6}Z\.mcap")


class Store:
    def __init__(self, config: RecordingConfig) -> None:
        self._config = config

    def create(self, wall_ns: int) -> tuple[Path, io.FileIO]:
        """Make room for one more file, and open it. It stays locked for as long as it is open."""
        directory = self._config.directory
        with suppress(FileExistsError):
            directory.mkdir(parents=True)
        numbered = sorted(
            (int(match[1]), path) for path in directory.iterdir() if (match := _NAME.fullmatch(path.name))
        )
        self._make_room([path for _, path in numbered])
        number = numbered[-1][0] + 1 if numbered else 1
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(wall_ns // 10**9))
        path = directory / f"flight-{number:06}-{stamp}.mcap"
        file = io.FileIO(path, "x")
        with suppress(OSError):  # Some network file systems have no locks.
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return path, file

    def _make_room(self, oldest_first: list[Path]) -> None:
        sizes = {path: size for path in oldest_first if (size := _size_if_ours(path))}
        excess = sum(sizes.values()) + self._config.file_bytes - self._config.quota_bytes
        for path, size in sizes.items():
            if excess <= 0:
                break
            if not _in_use(path):
                path.unlink(missing_ok=True)
                excess -= size


def _size_if_ours(path: Path) -> int:
    with suppress(OSError):
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                head = file.read(64)
                if head.startswith(MAGIC) and PRODUCT.encode() in head:
                    return file.seek(0, io.SEEK_END)
    return 0


def _in_use(path: Path) -> bool:
    """Another station may record into the same directory."""
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
