"""The areas in a KML, KMZ or GeoJSON file, or in the fence of a QGroundControl .plan."""

import re
import reprlib
from collections.abc import Iterator, Sequence
from typing import Any, Final

import msgspec

from groundstation.documents import DocumentError
from groundstation.formats.files import kml
from groundstation.formats.files.archive import is_archive
from groundstation.formats.files.xml import is_xml
from groundstation.geo.boundary import Area
from groundstation.geo.sphere import Place, moved
from groundstation.text import decode_text

MAX_FILE_BYTES: Final = 4 * 2**20
MAX_AREAS: Final = 200
MAX_CORNERS: Final = 20_000
# A circle becomes a polygon that is within 0.1 % of its radius.
CIRCLE_CORNERS: Final = 72
MAX_RADIUS_M: Final = 1_000_000

_KEEP_OUT_NAME: Final = re.compile(r"keep[\W_]?out|no[\W_]?(fly|go\b)|exclu|\bnfz", re.IGNORECASE)

# A name, whether it is a keep-out area, and its rings of (latitude, longitude).
_Shape = tuple[str, bool, Sequence[Sequence[Sequence[float]]]]


class _Feature(msgspec.Struct):
    """Any GeoJSON object."""

    type: str
    features: "list[_Feature]" = []
    geometries: "list[_Feature]" = []
    geometry: "_Feature | None" = None
    properties: dict[str, Any] | None = None
    coordinates: Any = None


class _FencePolygon(msgspec.Struct):
    inclusion: bool
    polygon: list[tuple[float, float]]


class _Circle(msgspec.Struct):
    center: tuple[float, float]
    radius: float


class _FenceCircle(msgspec.Struct):
    inclusion: bool
    circle: _Circle


class _Fence(msgspec.Struct):
    polygons: list[_FencePolygon] = []
    circles: list[_FenceCircle] = []


def read_areas(raw: bytes) -> list[Area]:
    """The kind of file is told from its content. Raises DocumentError."""
    if len(raw) > MAX_FILE_BYTES:
        raise DocumentError(f"the file is larger than {MAX_FILE_BYTES // 2**20} MiB")
    areas: list[Area] = []
    corners = 0
    for name, keep_out, rings in _kml_shapes(raw) if is_archive(raw) or is_xml(raw) else _json_shapes(raw):
        corners += sum(map(len, rings))
        if len(areas) == MAX_AREAS or corners > MAX_CORNERS:
            raise DocumentError(
                f"there are more than {MAX_AREAS} areas or {MAX_CORNERS} corners; simplify them"
            )
        name = name or f"area {len(areas) + 1}"
        try:
            areas.append(Area(name, [[_place(*each) for each in ring] for ring in rings], keep_out=keep_out))
        except ValueError as error:
            raise DocumentError(f"{reprlib.repr(name)}: {error}") from None
    if not areas:
        raise DocumentError("the file holds no polygon; draw each area as a polygon, not as a line")
    return areas


def _place(latitude_deg: float, longitude_deg: float) -> Place:
    # Some tools carry on past 180 degrees to draw across that meridian.
    if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 360):
        raise ValueError(
            f"latitude {latitude_deg:g}, longitude {longitude_deg:g} is not on the Earth; are they swapped?"
        )
    return Place(latitude_deg, longitude_deg)


def _kml_shapes(raw: bytes) -> Iterator[_Shape]:
    for polygon in kml.polygons(kml.read_kml(raw)):
        rings = [[corner[:2] for corner in ring] for ring in (polygon.outer, *polygon.holes)]
        yield polygon.name, bool(_KEEP_OUT_NAME.search(polygon.name)), rings


def _json_shapes(raw: bytes) -> Iterator[_Shape]:
    try:
        document = msgspec.json.decode(decode_text(raw), type=dict[str, Any])
        if document.get("fileType") == "Plan":
            yield from _fence_shapes(msgspec.convert(document.get("geoFence", {}), _Fence))
        else:
            yield from _geojson_shapes(msgspec.convert(document, _Feature), {})
    except (ValueError, msgspec.DecodeError) as error:
        raise DocumentError(f"it is not usable as KML, KMZ, GeoJSON or a .plan's fence: {error}") from None
    except RecursionError:
        raise DocumentError("the JSON is nested too deeply") from None


def _fence_shapes(fence: _Fence) -> Iterator[_Shape]:
    for number, polygon in enumerate(fence.polygons, 1):
        yield f"polygon {number}", not polygon.inclusion, [polygon.polygon]
    for number, each in enumerate(fence.circles, 1):
        centre, radius_m = _place(*each.circle.center), each.circle.radius
        if not 0 < radius_m <= MAX_RADIUS_M:
            raise ValueError(f"circle {number} has a radius of {radius_m:g} m")
        ring = [moved(centre, 360 * corner / CIRCLE_CORNERS, radius_m) for corner in range(CIRCLE_CORNERS)]
        yield f"circle {number}", not each.inclusion, [ring]


def _geojson_shapes(item: _Feature, properties: dict[str, Any]) -> Iterator[_Shape]:
    properties = item.properties or properties
    for part in (*item.features, *item.geometries, *([item.geometry] if item.geometry else [])):
        yield from _geojson_shapes(part, properties)
    if item.type not in ("Polygon", "MultiPolygon"):
        return
    name = str(properties.get("name") or properties.get("Name") or "")
    keep_out = properties.get("keep_out")
    if keep_out not in (None, True, False):
        raise ValueError(f"keep_out is {reprlib.repr(keep_out)}; make it true or false")
    keep_out = bool(_KEEP_OUT_NAME.search(name) if keep_out is None else keep_out)
    polygons = [item.coordinates] if item.type == "Polygon" else item.coordinates
    for rings in msgspec.convert(polygons, list[list[list[list[float]]]]):
        if any(len(corner) < 2 for ring in rings for corner in ring):
            raise ValueError("a corner lacks its longitude or its latitude")
        yield name, keep_out, [[(corner[1], corner[0]) for corner in ring] for ring in rings]
