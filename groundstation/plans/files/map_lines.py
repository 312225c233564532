"""Lines drawn on a map: KML and KMZ both ways, and GPX routes."""

import reprlib
from collections.abc import Iterator, Sequence
from typing import Final
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from groundstation.documents import DocumentError
from groundstation.formats.files import kml
from groundstation.piccolo.messages import Message
from groundstation.plans.files.draft import Datum, Draft, Entry, NeedsOption

MAX_CHOICES: Final = 200
_ABSOLUTE, _ABOVE_GROUND, _ON_GROUND = "absolute", "relativeToGround", "clampToGround"
_DATUMS: Final = {_ABSOLUTE: Datum.SEA_LEVEL, _ABOVE_GROUND: Datum.GROUND}


def read(document: Element, line: str | None) -> Draft:
    """`line` chooses among several, by name or by number from 1."""
    if document.tag == "gpx":
        return _read_gpx(document, line)
    if document.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise DocumentError(f"this XML is neither KML nor GPX: it starts with {reprlib.repr(document.tag)}")
    draft = Draft("kml", ends=True)
    if lines := kml.lines(document):
        _add(draft, [_choose(lines, line)])
    elif points := kml.points(document):
        draft.warnings.append("the file has no line, so its placemarks are flown in their order")
        _add(draft, points)
    else:
        raise DocumentError(
            "the file has no line or placemark to fly; polygons and links are not read as plans"
        )
    return draft


def _read_gpx(document: Element, line: str | None) -> Draft:
    draft = Draft("gpx", ends=True)
    lines = [
        _gpx_line(each, points)
        for each in document
        if (points := each.findall("rtept") or each.findall("trkseg/trkpt"))
    ]
    _add(draft, [_choose(lines, line) if lines else _gpx_line(document, document.findall("wpt"))])
    if document.find(".//ele") is not None:
        draft.warnings.append("the GPX elevations are not used, as they are usually those of the ground")
    return draft


def _gpx_line(parent: Element, points: list[Element]) -> kml.Path:
    coordinates = []
    for number, point in enumerate(points, 1):
        try:
            coordinates.append(kml.Coordinate(float(point.attrib["lat"]), float(point.attrib["lon"]), None))
        except (KeyError, ValueError):
            raise DocumentError(f"point {number}: it needs lat and lon, in decimal degrees") from None
    return kml.Path(kml.name_of(parent), _ON_GROUND, coordinates)


def _choose(lines: list[kml.Path], wanted: str | None) -> kml.Path:
    if wanted is None and len(lines) == 1:
        return lines[0]
    # The number comes first, as it is the one way to choose among lines of one name.
    numbered = [each for number, each in enumerate(lines, 1) if str(number) == wanted]
    named = [each for each in lines if each.name.casefold() == (wanted or "").casefold()]
    if wanted and len(chosen := numbered or named) == 1:
        return chosen[0]
    choices = [
        f"{number}: {each.name or 'no name'} ({len(each.coordinates)} points)"
        for number, each in enumerate(lines[:MAX_CHOICES], 1)
    ]
    problem = (
        f"{reprlib.repr(wanted)} does not name one line" if wanted else f"the file has {len(lines)} lines"
    )
    raise NeedsOption(f"{problem}; choose one by its number or name", "line", choices)


def _add(draft: Draft, paths: list[kml.Path]) -> None:
    points = [(point, _DATUMS.get(path.altitude_mode)) for path in paths for point in path.coordinates]
    if len(points) > 2 and points[0] == points[-1]:
        points.pop()
        draft.ends = False
    # Drawing tools write 0 for a height that was never set.
    has_heights = any(point.height_m and datum for point, datum in points)
    for number, (point, datum) in enumerate(points, 1):
        fields = {"latitude_deg": point.latitude_deg, "longitude_deg": point.longitude_deg}
        if has_heights and datum and point.height_m is not None:
            fields["altitude_m"] = point.height_m
        draft.add(Entry(f"point {number}", fields, datum or Datum.SEA_LEVEL))


def write_kml(waypoints: Sequence[Message]) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = "Flight plan"
    for route in _routes(waypoints):
        _add_placemark(document, f"Route from waypoint {route[0]['index']}", "LineString", route)
    folder = SubElement(document, "Folder")
    SubElement(folder, "name").text = "Waypoints"
    for waypoint in waypoints:
        _add_placemark(folder, str(waypoint["index"]), "Point", [waypoint])
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode") + "\n"


def _routes(waypoints: Sequence[Message]) -> Iterator[list[Message]]:
    """Every leg once. A route ends where it closes, or joins one that is already drawn."""
    by_index = {waypoint["index"]: waypoint for waypoint in waypoints}
    undrawn = dict(by_index)
    led_to = {waypoint["next_index"] for waypoint in waypoints}
    for index in sorted(by_index, key=lambda index: index in led_to):
        route = []
        while waypoint := undrawn.pop(index, None):
            route.append(waypoint)
            index = waypoint["next_index"]
        if route and index in by_index and index != route[-1]["index"]:
            route.append(by_index[index])
        if len(route) > 1:
            yield route


def _add_placemark(parent: Element, name: str, shape: str, waypoints: Sequence[Message]) -> None:
    placemark = SubElement(parent, "Placemark")
    SubElement(placemark, "name").text = name
    geometry = SubElement(placemark, shape)
    modes = {_ABOVE_GROUND if each["altitude_above_ground"] else _ABSOLUTE for each in waypoints}
    SubElement(geometry, "altitudeMode").text = modes.pop() if len(modes) == 1 else _ON_GROUND
    SubElement(geometry, "coordinates").text = " ".join(
        f"{each['longitude_deg']:.7f},{each['latitude_deg']:.7f},{each['altitude_m']}" for each in waypoints
    )
