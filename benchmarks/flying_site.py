"""Terrain and a boundary around the simulator's field."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from groundstation.geo.sphere import Place, moved
from tests.support.geo import write_hgt

CENTRE = Place(45.7, -121.5)
CORNERS = 500
SITE_CONFIG = '[terrain]\ndirectory = "terrain"\n[boundary]\nfile = "range.json"\n'


@contextmanager
def flying_site() -> Iterator[Path]:
    """A folder for the daemon to run in, with the files that SITE_CONFIG names."""
    with TemporaryDirectory() as name:
        _write_site(Path(name))
        yield Path(name)


def _write_site(folder: Path) -> None:
    hills = [round(200 + 100 * math.sin(east / 7)) for east in range(1201)]
    write_hgt(folder / "terrain" / "N45W122.hgt", lambda _: hills)
    ring = [
        moved(CENTRE, 360 * each / CORNERS, 7000 + 1000 * math.sin(each))[::-1] for each in range(CORNERS)
    ]
    (folder / "range.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
