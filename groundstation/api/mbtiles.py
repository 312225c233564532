"""Reads raster tiles from an MBTiles file. Every call blocks."""

import html
import re
from contextlib import closing
from pathlib import Path
from typing import Any, Final, NamedTuple

MAX_ZOOM: Final = 30
MAX_TILE_BYTES: Final = 2 * 1024 * 1024
MAX_CREDIT: Final = 200

_SIGNATURES: Final = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}


class Unusable(Exception):
    """Says what is wrong with the file, and how to fix it."""


class Tile(NamedTuple):
    image: bytes
    content_type: str


def survey(path: Path) -> tuple[int, int, str]:
    """The lowest and highest zoom that the file holds, and its attribution as plain text."""
    lowest, highest, sample, credit = _query(
        path,
        "SELECT (SELECT min(zoom_level) FROM tiles), (SELECT max(zoom_level) FROM tiles), "
        "(SELECT substr(tile_data, 1, 4) FROM tiles LIMIT 1), "
        "(SELECT substr(value, 1, 2000) FROM metadata WHERE name = 'attribution')",
    )
    if not isinstance(lowest, int) or not isinstance(highest, int):
        raise Unusable(f"{path.name} holds no tiles; export it again")
    _content_type(path, sample)
    return lowest, highest, html.unescape(re.sub(r"<[^<>]*>", "", str(credit or "")))[:MAX_CREDIT]


def read_tile(path: Path, zoom: int, x: int, y: int) -> Tile | None:
    """`y` counts from the north, as web maps do; the file counts from the south."""
    if zoom > MAX_ZOOM:
        return None
    row = _query(
        path,
        "SELECT tile_data FROM tiles "
        "WHERE zoom_level = ? AND tile_column = ? AND tile_row = ? AND length(tile_data) <= ?",
        (zoom, x, 2**zoom - 1 - y, MAX_TILE_BYTES),
    )
    return None if row is None else Tile(row[0], _content_type(path, row[0]))


def _content_type(path: Path, image: object) -> str:
    for signature, content_type in _SIGNATURES.items():
        if isinstance(image, bytes) and image.startswith(signature):
            return content_type
    raise Unusable(f"{path.name} holds vector or unknown tiles; export it as PNG, JPEG or WebP")


def _query(path: Path, statement: str, values: tuple[int, ...] = ()) -> Any:
    """Opens the file each time, so it may be replaced, or its drive plugged in, while the daemon runs."""
    import sqlite3

    try:
        if not path.is_file():
            raise Unusable(f"there is no file {path.name}; check its path")
        # Immutable: even a file in WAL mode then opens on a read-only drive.
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
            return database.execute(statement, values).fetchone()
    except OSError as error:
        raise Unusable(f"cannot read {path.name}: {error.strerror}; check its path and owner") from None
    except sqlite3.Error as error:
        raise Unusable(f"cannot read {path.name}: {error}; give an MBTiles file") from None
