"""The lines, points and polygons of a KML or KMZ file. A NetworkLink is never followed."""

import math
import re
import reprlib
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from groundstation.documents import DocumentError
from groundstation.formats.files.archive import Archive, is_archive
from groundstation.formats.files.xml import read_xml


class Coordinate(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    height_m: float | None


class Path(NamedTuple):
    """A LineString, or a Point with its one coordinate."""

    name: str
    altitude_mode: str
    coordinates: list[Coordinate]


class Polygon(NamedTuple):
    """Its rings do not repeat their first corner at the end."""

    name: str
    outer: list[Coordinate]
    holes: list[list[Coordinate]]


def read_kml(raw: bytes) -> Element:
    """The document in a KML file, or the first one in a KMZ. Raises DocumentError, as all of these do."""
    if is_archive(raw):
        archive = Archive(raw)
        names = [name for name in archive.names if name.lower().endswith(".kml") and "__MACOSX" not in name]
        if not names:
            raise DocumentError("the archive holds no .kml file")
        raw = archive.read(names[0])
    return read_xml(raw)


def lines(document: Element) -> list[Path]:
    return [_path(name, element) for name, element in _geometries(document, "LineString")]


def points(document: Element) -> list[Path]:
    return [_path(name, element) for name, element in _geometries(document, "Point")]


def polygons(document: Element) -> list[Polygon]:
    return [
        Polygon(
            name,
            _ring(name, element.findtext("outerBoundaryIs/LinearRing/coordinates")),
            [_ring(name, ring.text) for ring in element.iterfind("innerBoundaryIs/LinearRing/coordinates")],
        )
        for name, element in _geometries(document, "Polygon")
    ]


def name_of(element: Element) -> str:
    return " ".join(element.findtext("name", "").split())[:80]


def _geometries(parent: Element, tag: str, name: str = "") -> Iterator[tuple[str, Element]]:
    """Each element with that tag, and the name of the Placemark that it is in."""
    if parent.tag == "Placemark":
        name = name_of(parent)
    for child in parent:
        if child.tag == tag:
            yield name, child
        elif len(child):
            yield from _geometries(child, tag, name)


def _path(name: str, element: Element) -> Path:
    mode = element.findtext("altitudeMode", "").strip() or "clampToGround"
    return Path(name, mode, _coordinates(name, element.findtext("coordinates")))


def _ring(name: str, text: str | None) -> list[Coordinate]:
    corners = _coordinates(name, text)
    if len(corners) > 1 and corners[0][:2] == corners[-1][:2]:
        corners.pop()
    if len(corners) < 3:
        raise DocumentError(f"the polygon {name!r} has fewer than three corners")
    return corners


def _coordinates(name: str, text: str | None) -> list[Coordinate]:
    # KML allows no space beside a comma, but Google Earth does, and so files have them.
    tuples = re.sub(" ?, ?", ",", " ".join((text or "").split())).split()
    return [_coordinate(f"{name!r}, point {number}", each) for number, each in enumerate(tuples, 1)]


def _coordinate(place: str, text: str) -> Coordinate:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
        raise DocumentError(f"{place}: got {reprlib.repr(text)}; KML gives longitude,latitude,height")
    longitude, latitude, *height = numbers
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise DocumentError(f"{place}: {reprlib.repr(text)} is not on Earth; KML gives the longitude first")
    return Coordinate(latitude, longitude, height[0] if height else None)
