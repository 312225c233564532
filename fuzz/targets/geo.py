"""Boundary files and terrain tiles."""

from contextlib import suppress

from fuzz.target import target
from fuzz.targets.files import file_target
from groundstation.documents import DocumentError
from groundstation.geo.boundary import Boundary
from groundstation.geo.boundary_files import read_areas
from groundstation.geo.tiles import DtedTile, TileError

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
DTED_HEADER = (b"UHL10060000E0000000N90009000".ljust(47) + b"00050005").ljust(3428)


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


@target(lambda: [DTED_HEADER + bytes(5 * 22)])
def dted_tile(data):
    with suppress(TileError):
        tile = DtedTile(data)
        for height_m in (tile.height_m(north, east) for north in (0, 0.3, 1) for east in (0, 0.7, 1)):
            assert height_m is None or -12_000 <= height_m <= 32_767
        return tile
