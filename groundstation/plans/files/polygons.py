"""The polygons in a file, to lay a survey over."""

import msgspec

from groundstation.geo.boundary_files import read_areas


def polygons_as_json(raw: bytes) -> bytes:
    """From KML, KMZ, GeoJSON or a .plan's fence. Holes are left out. Raises DocumentError."""
    polygons = [
        {
            "name": area.name,
            "inclusion": not area.keep_out,
            "corners": [each._asdict() for each in area.rings[0]],
        }
        for area in read_areas(raw)
    ]
    return msgspec.json.encode({"polygons": polygons})
