"""Sea level, by the EGM96 geoid: sea-level height = height above the WGS-84 ellipsoid - `geoid_height_m`.

egm96.bin is the public-domain 15-minute grid of the NGA and NASA, as PROJ's egm96_15.gtx has it, thinned to
every second row and column. It holds big-endian int16 centimetres: 361 rows from the south pole, each of
720 columns eastward from 180 degrees west.
"""

import struct
from functools import cache, lru_cache
from importlib.resources import files
from typing import Final

_PER_DEGREE: Final = 2
_ROWS: Final = 180 * _PER_DEGREE + 1
_COLUMNS: Final = 360 * _PER_DEGREE
_POST: Final = struct.Struct(">h")


@cache
def load_grid() -> bytes:
    """Call once at start-up, so that no later look-up waits for the disk."""
    return files("groundstation.geo").joinpath("egm96.bin").read_bytes()


def geoid_height_m(latitude_deg: float, longitude_deg: float) -> float:
    y, x = (latitude_deg + 90) * _PER_DEGREE, (longitude_deg + 180) % 360 * _PER_DEGREE
    row, column = min(int(y), _ROWS - 2), int(x)
    south_west, south_east, north_west, north_east = _posts_around(row, column)
    south = south_west + (south_east - south_west) * (x - column)
    north = north_west + (north_east - north_west) * (x - column)
    return (south + (north - south) * (y - row)) / 100


@lru_cache(maxsize=64)
def _posts_around(row: int, column: int) -> tuple[int, ...]:
    return tuple(
        _POST.unpack_from(load_grid(), 2 * (each_row * _COLUMNS + each_column % _COLUMNS))[0]
        for each_row in (row, row + 1)
        for each_column in (column, column + 1)
    )


def above_sea_level_m(
    height_m: float | None, datum: str | None, latitude_deg: float, longitude_deg: float
) -> float | None:
    """None for a height above home, or above nobody knows what."""
    if height_m is None or datum not in ("msl", "wgs84"):
        return None
    return height_m - geoid_height_m(latitude_deg, longitude_deg) if datum == "wgs84" else height_m
