"""A directory of terrain tiles, with the latest used of them kept in memory."""

import gzip
import mmap
import re
import threading
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from math import floor
from pathlib import Path
from typing import Final, cast

from groundstation.geo.tiles import (
    DTED_LABEL_BYTES,
    Corner,
    DtedTile,
    HgtTile,
    Tile,
    TileError,
    dted_corner,
    hgt_corner,
)

# A tile of 3601 posts square has 26 MB.
MAX_TILE_BYTES: Final = 27_000_000
MAX_WANTED: Final = 64
MAX_PROBLEMS: Final = 20
_CHUNK_BYTES: Final = 64 * 1024
# Coarsest first: where two files cover one square, the later kind is used.
_KINDS: Final = ("dt0", "dt1", "hgt", "dt2")
_TILE_NAME: Final = re.compile(rf"[^.].*\.({'|'.join(_KINDS)})(\.gz|\.zip)?", re.IGNORECASE)
_UNREADABLE: Final = (OSError, EOFError, TileError, zlib.error, zipfile.BadZipFile, RuntimeError)


class Terrain:
    """`cached_height_m` returns at once. `height_m`, `load` and `files` wait for the disk: use a thread."""

    def __init__(self, directory: Path, cache_mb: float) -> None:
        self.directory = directory
        # Why files could not be used, for the owner to take and report.
        self.problems: deque[str] = deque(maxlen=MAX_PROBLEMS)
        # The tiles that `cached_height_m` has lately been asked for, since the last `take_wanted`.
        self.wanted: set[Corner] = set()
        self._cache_bytes = cache_mb * 1e6
        self._files: dict[Corner, Path] | None = None
        # Oldest first. It is replaced and never changed, so it can be read without the lock.
        self._cache: dict[Corner, Tile] = {}
        self._in_use: frozenset[Corner] = frozenset()
        self._lock = threading.RLock()

    def height_m(self, latitude_deg: float, longitude_deg: float) -> float | None:
        """Above sea level. None in a void, and where there is no usable tile."""
        south, west = floor(latitude_deg), floor(longitude_deg)
        tile = self._cache.get((south, west)) or self._load((south, (west + 180) % 360 - 180))
        return tile.height_m(latitude_deg - south, longitude_deg - west) if tile else None

    def cached_height_m(self, latitude_deg: float, longitude_deg: float) -> float | None:
        """As `height_m`, but also None until a `load` has read the tile."""
        south, west = floor(latitude_deg), floor(longitude_deg)
        corner = south, (west + 180) % 360 - 180
        if len(self.wanted) < MAX_WANTED:
            self.wanted.add(corner)
        tile = self._cache.get(corner)
        return tile.height_m(latitude_deg - south, longitude_deg - west) if tile else None

    def take_wanted(self) -> list[Corner]:
        """Return at once the wanted tiles that are worth a `load`. The others are the last to be dropped."""
        self._in_use, self.wanted = frozenset(self.wanted), set()
        cache, files = self._cache, self._files
        held = [tile.size for corner, tile in cache.items() if corner in self._in_use]
        if held and sum(held) + max(held) > self._cache_bytes:
            return []  # One more would only push out another that is needed.
        return [each for each in self._in_use if each not in cache and (files is None or each in files)]

    def load(self, corners: list[Corner]) -> None:
        for corner in corners:
            self._load(corner)

    def files(self) -> dict[Corner, Path]:
        """The directory is searched once."""
        with self._lock:
            if self._files is None:
                self._files = self._search()
            return self._files

    def _search(self) -> dict[Corner, Path]:
        files = {}
        paths = [path for path in self.directory.rglob("*") if _TILE_NAME.fullmatch(path.name)]
        for path in sorted(filter(Path.is_file, paths), key=lambda path: (_KINDS.index(_kind(path)), path)):
            with self._noting_problems(path):
                if _kind(path) == "hgt":
                    files[hgt_corner(path.name)] = path
                else:
                    with _opened(path) as file:
                        files[dted_corner(file.read(DTED_LABEL_BYTES))] = path
        return files

    def _load(self, corner: Corner) -> Tile | None:
        if self._files is not None and corner not in self._files:
            return None
        with self._lock:
            files = self.files()
            if corner in self._cache or corner not in files:
                return self._cache.get(corner)
            path = files[corner]
            with self._noting_problems(path):
                tile = (HgtTile if _kind(path) == "hgt" else DtedTile)(_read(path))
                self._keep(corner, tile)
                return tile
            del files[corner]
            return None

    def _keep(self, corner: Corner, tile: Tile) -> None:
        cache = dict(self._cache)
        for old in sorted(cache, key=self._in_use.__contains__):
            if tile.size + sum(each.size for each in cache.values()) > self._cache_bytes:
                del cache[old]
        self._cache = cache | {corner: tile}

    @contextmanager
    def _noting_problems(self, path: Path) -> Iterator[None]:
        try:
            yield
        except _UNREADABLE as error:
            self.problems.append(f"{path}: {getattr(error, 'strerror', None) or error}")


def _kind(path: Path) -> str:
    return path.name.lower().removesuffix(".gz").removesuffix(".zip")[-3:]


@contextmanager
def _opened(path: Path) -> Iterator[BufferedIOBase]:
    if path.suffix.lower() != ".zip":
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            yield file
        return
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(_kind(path))]
        if not names:
            raise TileError("there is no tile in the archive")
        with archive.open(names[0]) as member:
            yield cast(BufferedIOBase, member)


def _read(path: Path) -> memoryview:
    """In small pieces, into memory that takes no time to clear, so that the radio never waits for it."""
    memory, size = memoryview(mmap.mmap(-1, MAX_TILE_BYTES + 1)), 0
    with _opened(path) as file:
        while count := file.readinto(memory[size : size + _CHUNK_BYTES]):
            size += count
    if size > MAX_TILE_BYTES:
        raise TileError(f"it is larger than {MAX_TILE_BYTES // 10**6} MB, which no tile is")
    return memory[:size]
