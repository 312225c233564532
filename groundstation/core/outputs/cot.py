"""The fleet and the station as Cursor-on-Target events, for TAK."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from html import escape
from math import inf
from typing import Final

from groundstation.core.fleet.gps_time import GPS_EPOCH_UNIX_S, WEEK_S
from groundstation.core.outputs.view import View, is_heard
from groundstation.core.station import Station
from groundstation.geo.geoid import geoid_height_m
from groundstation.geo.sphere import Place, place_of

INTERVAL_S: Final = 1.0
# Counted from when the position was measured, and not from when it is sent.
STALE_AFTER_S: Final = 15.0
STATION_INTERVAL_S: Final = 5.0
CLOCK_TOLERANCE_S: Final = 5.0
UNKNOWN: Final = 9_999_999.0
# A friendly fixed-wing drone, and something friendly on the ground.
VEHICLE_TYPE, STATION_TYPE = "a-f-A-M-F-Q", "a-f-G"


class CotSender:
    def __init__(
        self, station: Station, station_id: str, site: str | None, covers: Callable[[str], bool]
    ) -> None:
        self._station, self._site, self._covers = station, site, covers
        # With both, two sites differ even if one's configuration, or its disk, is a copy of the other's.
        self._uid = f"groundstation-{station_id}" + (f"-{site}" if site else "")
        self._name = site or f"Station {station_id[:4]}"
        self._fixes_sent: dict[str, float] = {}
        self._station_due_at = -inf
        self._has_doubted_clock = False
        station.fleet.removed.subscribe(lambda vehicle: self._fixes_sent.pop(vehicle.id, None))

    def round(self, clock: Callable[[], tuple[float, float]]) -> Iterator[bytes]:
        """An event or nothing at each step. `clock` gives the station's time and the Unix time."""
        yield self._station_event(*clock())
        for vehicle in list(self._station.fleet.vehicles.values()):
            now, unix_time = clock()
            if self._covers(vehicle.id) and is_heard(vehicle, self._station, now):
                yield self._vehicle_event(View(vehicle, self._station, now), unix_time)

    def _vehicle_event(self, view: View, unix_time: float) -> bytes:
        vehicle, place, fixed_at = view.vehicle, view.readings.place, view.readings.place_at
        if place is None or fixed_at == self._fixes_sent.get(vehicle.id):
            return b""
        self._fixes_sent[vehicle.id] = fixed_at
        self._check_clock(view, unix_time)
        name = (
            f"{self._site or 'Piccolo'} {vehicle.id}" if self._site or vehicle.id.isdecimal() else vehicle.id
        )
        detail = f'<contact callsign="{_text(name)}"/>'
        if (speed_mps := view.get("ground_speed_mps")) is not None:
            course_deg = UNKNOWN if view.get("course_deg") is None else view.get("course_deg")
            detail += f'<track course="{course_deg:.1f}" speed="{speed_mps:.1f}"/>'
        if remarks := [each.replace("_", " ") for each in (view.mode, *view.alarms) if each]:
            detail += f"<remarks>{_text(', '.join(remarks))}</remarks>"
        fix_time, height_m = unix_time - (view.now - fixed_at), view.ellipsoid_height_m
        return _event(f"{self._uid}.{vehicle.id}", VEHICLE_TYPE, fix_time, place, height_m, detail)

    def _station_event(self, now: float, unix_time: float) -> bytes:
        location = self._station.base.location(now)
        if now < self._station_due_at or not (place := place_of(location._asdict()) if location else None):
            return b""
        self._station_due_at, msl_m = now + STATION_INTERVAL_S, self._station.heights.station_m(now)
        height_m = None if msl_m is None else msl_m + geoid_height_m(*place)
        detail = f'<contact callsign="{_text(self._name)}"/>'
        return _event(self._uid, STATION_TYPE, unix_time, place, height_m, detail)

    def _check_clock(self, view: View, unix_time: float) -> None:
        """TAK judges by the time of day, and a laptop that is never online may have it wrong."""
        time_of_week_s = view.readings.telemetry.get("gps_time_of_week_s")
        if self._has_doubted_clock or not time_of_week_s:
            return
        made = unix_time - (view.now - view.readings.telemetry_at) - GPS_EPOCH_UNIX_S
        ahead_s = (made - time_of_week_s + WEEK_S / 2) % WEEK_S - WEEK_S / 2
        if abs(ahead_s) > CLOCK_TOLERANCE_S:
            self._has_doubted_clock = True
            text = (
                f"This computer's clock is {abs(ahead_s):.0f} s {'ahead of' if ahead_s > 0 else 'behind'} "
                f"the GPS time of aircraft {view.vehicle.id}, so TAK will misjudge the age of positions"
            )
            self._station.events.emit("clock_wrong", "warning", text, view.now)


def _event(uid: str, kind: str, unix_time: float, place: Place, height_m: float | None, detail: str) -> bytes:
    start, stale = _utc(unix_time), _utc(unix_time + STALE_AFTER_S)
    return (
        f'<event version="2.0" uid="{_text(uid)}" type="{kind}" how="m-g" '
        f'time="{start}" start="{start}" stale="{stale}">'
        f'<point lat="{place.latitude_deg:.7f}" lon="{place.longitude_deg:.7f}" '
        f'hae="{UNKNOWN if height_m is None else height_m:.1f}" ce="{UNKNOWN}" le="{UNKNOWN}"/>'
        f"<detail>{detail}</detail></event>"
    ).encode()


def _utc(unix_time: float) -> str:
    return datetime.fromtimestamp(unix_time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _text(text: str) -> str:
    """XML has no way at all to write most control characters."""
    return escape(text if text.isprintable() else "".join(filter(str.isprintable, text)))
