"""One square degree of terrain, as an SRTM .hgt or a DTED file holds it. Heights are above sea level.

A tile is looked up in the file's own bytes. Converting 26 MB of them would hold the interpreter, and so the
radio, for many milliseconds.
"""

import re
import struct
from collections.abc import Callable
from math import isqrt
from typing import Final

# South and west edges, in whole degrees.
Corner = tuple[int, int]
# The terrain's height at a latitude and longitude. None is unknown.
HeightAt = Callable[[float, float], float | None]

DTED_LABEL_BYTES: Final = 80
_DTED_HEADER_BYTES: Final = 3428
_DTED_RECORD_HEAD: Final = 8
_DTED_CHECKSUM: Final = 4
_DTED_LABEL: Final = re.compile(
    rb"UHL1(\d{3})0000([EW])(\d{3})0000([NS])(\d{4})(\d{4}).{19}(\d{4})(\d{4})", re.S
)
_TENTH_SECONDS: Final = 36_000
_HGT_NAME: Final = re.compile(r"([NS])(\d\d)([EW])(\d{3})", re.IGNORECASE)
_HGT_SIDES: Final = (1201, 3601)
# Both formats' voids, -32768 and -32767, lie below this, and the deepest sea floor above.
_VOID_BELOW_M: Final = -12_000

_SIGNED_PAIR: Final = struct.Struct(">2h").unpack_from
_UNSIGNED_PAIR: Final = struct.Struct(">2H").unpack_from


class TileError(ValueError):
    """The file is no usable tile. The text says why."""


class HgtTile:
    """Rows from the north, of two's complement posts."""

    def __init__(self, data: bytes | memoryview) -> None:
        self.size = len(data)
        side = isqrt(self.size // 2)
        if side not in _HGT_SIDES or 2 * side * side != self.size:
            raise TileError(f"it has {self.size} bytes, which is not 1201 or 3601 posts square")
        self._data, self._cells, self._row_bytes = data, side - 1, 2 * side

    def height_m(self, north: float, east: float) -> float | None:
        """`north` and `east` run from 0 to 1 across the tile."""
        cells = self._cells
        y, x = (1 - north) * cells, east * cells
        row, column = int(y) if y < cells else cells - 1, int(x) if x < cells else cells - 1
        at = row * self._row_bytes + 2 * column
        a, b = _SIGNED_PAIR(self._data, at)
        c, d = _SIGNED_PAIR(self._data, at + self._row_bytes)
        return _interpolate(a, b, c, d, x - column, y - row)


class DtedTile:
    """A record for each meridian from the west, of sign-and-magnitude posts from the south."""

    def __init__(self, data: bytes | memoryview) -> None:
        self.size = len(data)
        _, meridians, posts = _dted_label(bytes(data[:DTED_LABEL_BYTES]))
        self._record_bytes = record = _DTED_RECORD_HEAD + 2 * posts + _DTED_CHECKSUM
        if self.size < (needed := _DTED_HEADER_BYTES + meridians * record):
            raise TileError(f"it is cut short: it has {self.size} bytes of {needed}")
        for meridian, start in enumerate(range(_DTED_HEADER_BYTES, needed, record)):
            end = start + record - _DTED_CHECKSUM
            if sum(bytes(data[start:end])) != int.from_bytes(data[end : end + _DTED_CHECKSUM]):
                raise TileError(f"it is damaged: record {meridian} fails its checksum")
        self._data, self._columns, self._rows = data, meridians - 1, posts - 1

    def height_m(self, north: float, east: float) -> float | None:
        """`north` and `east` run from 0 to 1 across the tile."""
        rows, columns = self._rows, self._columns
        y, x = north * rows, east * columns
        row, column = int(y) if y < rows else rows - 1, int(x) if x < columns else columns - 1
        at = _DTED_HEADER_BYTES + column * self._record_bytes + _DTED_RECORD_HEAD + 2 * row
        a, b = _UNSIGNED_PAIR(self._data, at)
        c, d = _UNSIGNED_PAIR(self._data, at + self._record_bytes)
        if (a | b | c | d) & 0x8000:
            a, b, c, d = (0x8000 - post if post & 0x8000 else post for post in (a, b, c, d))
        return _interpolate(a, b, c, d, y - row, x - column)


Tile = HgtTile | DtedTile


def hgt_corner(file_name: str) -> Corner:
    """Only its name says where an .hgt tile lies."""
    if not (match := _HGT_NAME.match(file_name)):
        raise TileError("its name does not say where it lies; name it for its corner, as in N45W122.hgt")
    north, latitude, east, longitude = (part.upper() for part in match.groups())
    return int(latitude) * (1 if north == "N" else -1), int(longitude) * (1 if east == "E" else -1)


def dted_corner(label: bytes) -> Corner:
    return _dted_label(label)[0]


def _dted_label(label: bytes) -> tuple[Corner, int, int]:
    """The corner, the number of meridians, and the number of posts on each."""
    if not (match := _DTED_LABEL.match(label)):
        raise TileError("it does not begin with the header of a DTED tile on a whole degree")
    longitude, east, latitude, north, *numbers = match.groups()
    east_step, north_step, meridians, posts = map(int, numbers)
    if not east_step * (meridians - 1) == north_step * (posts - 1) == _TENTH_SECONDS:
        raise TileError("it does not cover one square degree")
    corner = int(latitude) * (1 if north == b"N" else -1), int(longitude) * (1 if east == b"E" else -1)
    return corner, meridians, posts


def _interpolate(a: int, b: int, c: int, d: int, within: float, across: float) -> float | None:
    """Between the pair a, b and the pair c, d. Beside a void the ground could be at any height."""
    if a < _VOID_BELOW_M or b < _VOID_BELOW_M or c < _VOID_BELOW_M or d < _VOID_BELOW_M:
        return None
    near = a + (b - a) * within
    return near + (c + (d - c) * within - near) * across
