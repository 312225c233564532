"""KML and GPX: where each vehicle flew. A track breaks where its position is not known."""

import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final, NamedTuple, Protocol
from xml.sax.saxutils import escape

from groundstation.geo.geoid import above_sea_level_m
from groundstation.recording.export.spool import Spool
from groundstation.recording.items import Item, utc_text
from groundstation.recording.printable import printable

BREAK_S: Final = 10.0

_DECLARATION: Final = '<?xml version="1.0" encoding="UTF-8"?>\n'
_HEIGHTS: Final = {
    "wgs84": "Heights are above sea level, converted from the WGS84 ellipsoid with the EGM96 geoid.",
    "msl": "Heights are above sea level.",
    "home": "Heights above home are left out, as the height of home was not given.",
}


class Point(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    # Above sea level.
    height_m: float | None
    # What the vehicle's own height was above.
    datum: str | None
    elapsed_s: float
    wall_ns: int | None


class Markup(Protocol):
    head: str
    tail: str
    vehicle_tail: str

    def vehicle_head(self, name: str, note: str) -> str: ...
    def segment_head(self, name: str, first: Point) -> str: ...
    def point(self, point: Point) -> str: ...
    def segment_tail(self, first: Point, last: Point) -> str: ...


class Kml:
    head = (
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Flight</name>\n'
        '<Style id="track"><LineStyle><color>ff00a5ff</color><width>2</width></LineStyle></Style>\n'
    )
    tail = "</Document></kml>\n"
    vehicle_tail = "</Folder>\n"

    def vehicle_head(self, name: str, note: str) -> str:
        return f"<Folder><name>{name}</name><description>{note}</description>\n"

    def segment_head(self, name: str, first: Point) -> str:
        mode = "clampToGround" if first.height_m is None else "absolute"
        return (
            f"<Placemark><name>{name} from {utc_text(first.wall_ns) or f'{first.elapsed_s:.0f} s'}</name>"
            f"<styleUrl>#track</styleUrl><LineString><altitudeMode>{mode}</altitudeMode><coordinates>\n"
        )

    def point(self, point: Point) -> str:
        return f"{point.longitude_deg:.7f},{point.latitude_deg:.7f},{point.height_m or 0:.2f}\n"

    def segment_tail(self, first: Point, last: Point) -> str:
        # A line needs two points.
        return f"{self.point(last) if last is first else ''}</coordinates></LineString></Placemark>\n"


class Gpx:
    head = '<gpx version="1.1" creator="groundstation" xmlns="http://www.topografix.com/GPX/1/1">\n'
    tail = "</gpx>\n"
    vehicle_tail = "</trk>\n"

    def vehicle_head(self, name: str, note: str) -> str:
        return f"<trk><name>{name}</name><desc>{note}</desc>\n"

    def segment_head(self, name: str, first: Point) -> str:
        return "<trkseg>\n"

    def point(self, point: Point) -> str:
        longitude = (round(point.longitude_deg, 7) + 180) % 360 - 180  # GPX has no +180.
        height = "" if point.height_m is None else f"<ele>{point.height_m:.2f}</ele>"
        time = "" if point.wall_ns is None else f"<time>{utc_text(point.wall_ns)}</time>"
        return f'<trkpt lat="{point.latitude_deg:.7f}" lon="{longitude:.7f}">{height}{time}</trkpt>\n'

    def segment_tail(self, first: Point, last: Point) -> str:
        return "</trkseg>\n"


@dataclass(slots=True)
class _Track:
    state: dict[str, Any] = field(default_factory=dict)
    datums: set[str | None] = field(default_factory=set)
    # The first and the latest point of the open segment.
    ends: tuple[Point, Point] | None = None


def write_tracks(
    markup: Markup, items: Iterable[Item], path: Path, spool: Spool, home_m: float | None = None
) -> int:
    """Return the number of points. `home_m` is the sea-level height of home."""
    tracks: dict[str, _Track] = {}
    count = 0
    for item in items:
        if not (item.summary and item.vehicle):
            continue
        track = tracks.get(item.vehicle) or tracks.setdefault(item.vehicle, _Track())
        track.state |= item.summary
        if item.summary.keys() & {"latitude_deg", "longitude_deg"} and (
            point := _point(track.state, item, home_m)
        ):
            spool.write(item.vehicle, _extend(markup, track, item.vehicle, point))
            count += 1
    with path.open("w", encoding="utf-8") as file:
        file.write(_DECLARATION + markup.head)
        for vehicle, track in tracks.items():
            if track.ends:
                note = " ".join(text for datum, text in _HEIGHTS.items() if datum in track.datums)
                file.write(markup.vehicle_head(_xml(vehicle), note))
                with spool.read(vehicle) as segments:
                    shutil.copyfileobj(segments, file)
                file.write(markup.segment_tail(*track.ends) + markup.vehicle_tail)
        file.write(markup.tail)
    return count


def _extend(markup: Markup, track: _Track, vehicle: str, point: Point) -> str:
    text, first = "", point
    if track.ends:
        last = track.ends[1]
        if point.elapsed_s - last.elapsed_s <= BREAK_S and point.datum == last.datum:
            first = track.ends[0]
        else:
            text = markup.segment_tail(*track.ends)
    if first is point:
        text += markup.segment_head(_xml(vehicle), point)
        track.datums.add(point.datum)
    track.ends = first, point
    return text + markup.point(point)


def _point(state: dict[str, Any], item: Item, home_m: float | None) -> Point | None:
    latitude, longitude = state.get("latitude_deg"), state.get("longitude_deg")
    if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 180):
        return None
    height, datum = state.get("height_m"), item.piccolo_datum or state.get("height_datum")
    if height is None or datum not in _HEIGHTS:
        height = datum = None
    elif datum == "home" and home_m is not None:
        height, datum = home_m + height, "msl"
    sea_level_m = above_sea_level_m(height, datum, latitude, longitude)
    return Point(latitude, longitude, sea_level_m, datum, item.elapsed_s, item.wall_ns)


def _xml(text: str) -> str:
    return escape(printable(text))
