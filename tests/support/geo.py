"""Made-up terrain and boundaries."""

import json
import struct

from groundstation.geo.boundary import Area
from groundstation.geo.sphere import Place


def write_hgt(path, height_at):
    """`height_at(north)` gives each row's height, with `north` from 0 to 1; or a whole row from the west."""
    rows = (height_at(1 - row / 1200) for row in range(1201))
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(
        b"".join(
            struct.pack(">1201h", *row) if isinstance(row, list) else struct.pack(">h", round(row)) * 1201
            for row in rows
        )
    )
    return path


def dted(corner, columns):
    """`columns` run from the west, each from the south."""
    posts = len(columns)
    step = f"{36000 // (posts - 1):04d}" * 2
    data = f"UHL1{corner[1]}{corner[0]}{step}".encode().ljust(47) + f"{posts:04d}{posts:04d}".encode()
    data = data.ljust(3428)
    for column in columns:
        record = b"\xaa" + bytes(7) + b"".join((abs(h) | (h < 0) << 15).to_bytes(2) for h in column)
        data += record + sum(record).to_bytes(4)
    return data


def corners(south, west, north, east):
    return [Place(south, west), Place(south, east), Place(north, east), Place(north, west)]


def box(south, west, north, east, name="range", keep_out=False):
    return Area(name, [corners(south, west, north, east)], keep_out=keep_out)


def geojson(*boxes):
    """Each is (properties, south, west, north, east)."""
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": "Polygon", "coordinates": [[each[::-1] for each in corners(*edges)]]},
        }
        for properties, *edges in boxes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()
