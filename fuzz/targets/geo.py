"""Boundary files and terrain tiles."""

from contextlib import suppress

from fuzz.shapes import on_the_wire, padded, step
from fuzz.target import target
from fuzz.targets.files import file_target
from groundstation.documents import DocumentError
from groundstation.geo.boundary import Boundary
from groundstation.geo.boundary_files import read_areas
from groundstation.geo.tiles import DtedTile, HgtTile, TileError, dted_corner, hgt_corner

RING = [[10, 50], [14, 50], [14, 54]]
FENCE = {
    "polygons": [{"inclusion": True, "polygon": RING}],
    "circles": [{"inclusion": False, "circle": {"center": [12, 51], "radius": 400}}],
}
KML = (
    b"<kml><Placemark><name>keep out</name><Polygon><outerBoundaryIs><LinearRing><coordinates>"
    b"10,50 14,50 14,54</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"
)
FEATURE = {
    "type": "Feature",
    "properties": {"name": "a"},
    "geometry": {"type": "Polygon", "coordinates": [RING]},
}
DTED_LABEL = b"UHL10060000E0000000N90009000".ljust(47) + b"00050005"
HGT_BYTES = 2 * 1201 * 1201


@file_target(
    [{"type": "FeatureCollection", "features": [FEATURE]}, {"fileType": "Plan", "geoFence": FENCE}],
    texts=[KML],
)
def boundary(raw):
    with suppress(DocumentError):
        areas = read_areas(raw)
        for breach in Boundary(areas).breaches(areas[0].rings[0][0], areas[-1].rings[0][2]):
            assert 0 <= breach.start < breach.end <= 1
        return areas


def check_heights(tile):
    for height_m in (tile.height_m(north, east) for north in (0, 0.3, 1) for east in (0, 0.7, 1)):
        assert height_m is None or -12_000 <= height_m <= 32_767
    return tile


@target(lambda: [DTED_LABEL + step(1, bytes(18)) * 5])
def dted_tile(data):
    """The label, then the records. The rest of the header is longer than the fuzzer's inputs, and unread."""
    label, records = data[: len(DTED_LABEL)], data[len(DTED_LABEL) :]
    raw = padded(label, 3428) + on_the_wire(records, lambda body: body + sum(body).to_bytes(4))
    with suppress(TileError):
        dted_corner(label)
        return check_heights(DtedTile(raw))


@target(lambda: [b"N45W122.hgt\0\x01\x02\x80\0"])
def hgt_tile(data):
    """The file's name, then posts that are repeated to fill a tile."""
    name, _, posts = data.partition(b"\0")
    with suppress(TileError):
        hgt_corner(name.decode(errors="replace"))
        return check_heights(HgtTile((posts * (HGT_BYTES // max(1, len(posts)) + 1))[:HGT_BYTES]))
