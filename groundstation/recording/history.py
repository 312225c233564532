"""What a replay must know of all that came before a moment: the tracks, the plans and the silences."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from operator import attrgetter, itemgetter
from typing import Any, Final, NamedTuple

from groundstation.piccolo.waypoints import listing_in, waypoints_in
from groundstation.recording.flight import Flight
from groundstation.recording.items import Interpreter, Item
from groundstation.recording.reader import Record

LONG_SILENCE_S: Final = 30.0
MAX_TRACK_POINTS: Final = 4000
MAX_CHANGES: Final = 100_000
# An aircraft sends these only when it is asked, as it does its plan.
_SETTINGS: Final = ("MISSION_LIMITS", "SYSTEM_VERSION")


class TrackPoint(NamedTuple):
    elapsed_s: float
    latitude_deg: float
    longitude_deg: float
    height_m: float | None


class _Track:
    """A point a second, or evenly fewer if the flight is long."""

    def __init__(self) -> None:
        self.points: list[TrackPoint] = []
        self._interval_s = 1.0

    def note(self, elapsed_s: float, summary: dict[str, Any]) -> None:
        latitude, longitude = summary.get("latitude_deg"), summary.get("longitude_deg")
        if latitude is None or longitude is None:
            return
        if self.points and elapsed_s - self.points[-1].elapsed_s < self._interval_s:
            return
        if len(self.points) == MAX_TRACK_POINTS:
            self.points, self._interval_s = self.points[::2], 2 * self._interval_s
        self.points.append(TrackPoint(round(elapsed_s, 3), latitude, longitude, summary.get("height_m")))


def is_setup(item: Item) -> bool:
    """Whether it tells of an aircraft's plan or settings."""
    if item.format != "piccolo" or item.summary is None:
        return False
    return item.message["type"] in _SETTINGS or bool(waypoints_in(item.message) or listing_in(item.message))


class History:
    """It reads the whole flight once. Raises RecordingError."""

    def __init__(self, flight: Flight, on_progress: Callable[[int], object] = lambda _: None) -> None:
        self.duration_s = 0.0
        self._tracks: dict[str, _Track] = defaultdict(_Track)
        self._changes: list[Item] = []
        # By vehicle: the latest waypoint of each index, and the latest list or setting of each name.
        self._known: dict[str, dict[int | str, object]] = defaultdict(dict)
        self._silences: list[tuple[float, float]] = []
        self._heard_s = 0.0
        for item in Interpreter().items(self._timed(flight.records(on_progress))):
            if item.vehicle and item.summary is not None:
                self._note_heard(item.elapsed_s)
                self._tracks[item.vehicle].note(item.elapsed_s, item.summary)
                if is_setup(item) and len(self._changes) < MAX_CHANGES and self._is_news(item.vehicle, item):
                    self._changes.append(item)
        self._note_heard(self.duration_s)
        self._known.clear()

    def track(self, vehicle: str, until_s: float) -> list[TrackPoint]:
        points = self._tracks[vehicle].points if vehicle in self._tracks else []
        return points[: bisect_right(points, until_s, key=itemgetter(0))]

    def setup(self, before_s: float) -> list[Item]:
        """The messages that changed what was known of any plan or setting, oldest first."""
        return self._changes[: bisect_left(self._changes, before_s, key=attrgetter("elapsed_s"))]

    def silence_at(self, elapsed_s: float) -> tuple[float, float] | None:
        """The start and the end of the long time without any vehicle that this moment is in."""
        after = bisect_right(self._silences, elapsed_s, key=itemgetter(0))
        return self._silences[after - 1] if after and elapsed_s < self._silences[after - 1][1] else None

    def _timed(self, records: Iterable[Record]) -> Iterator[Record]:
        for record in records:
            self.duration_s = record.time_ns / 1e9
            yield record

    def _note_heard(self, elapsed_s: float) -> None:
        if elapsed_s - self._heard_s > LONG_SILENCE_S:
            self._silences.append((self._heard_s, elapsed_s))
        self._heard_s = elapsed_s

    def _is_news(self, vehicle: str, item: Item) -> bool:
        known, message = self._known[vehicle], item.message
        told: dict[int | str, object] = {each["index"]: each for each in waypoints_in(message)}
        if message["type"] in _SETTINGS:
            told[message["type"]] = message
        is_news = any(known.get(key) != value for key, value in told.items())
        if (listing := listing_in(message)) and listing.action == "list":
            deleted = {key for key in known if isinstance(key, int)} - set(listing.indices)
            is_news = bool(deleted) or known.get("list") != listing
            told["list"] = listing
            for index in deleted:
                del known[index]
        known |= told
        return is_news
