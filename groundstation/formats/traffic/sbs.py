"""The SBS (BaseStation) lines that dump1090 and readsb serve on TCP port 30003."""

import re
from typing import Final, NamedTuple

from groundstation.wire.scanner import ScanStats

MAX_LINE_BYTES: Final = 256
# Fed where bytes have gone missing, so that the halves of two lines cannot be read as one.
BREAK: Final = b"\0\n"
# readsb puts a tilde before an address that ICAO did not give out.
ADDRESS: Final = re.compile(r"~?[0-9A-Fa-f]{6}")

_FOOT_M: Final = 0.3048
_KNOT_MPS: Final = 1852 / 3600
_FIELD_COUNT: Final = 22
# Lines that carry nothing of use here, like the empty one that is the receiver's heartbeat.
_OTHER_KINDS: Final = ("SEL", "ID", "AIR", "STA", "CLK")
_ON_GROUND: Final = {"0": False, "-1": True, "1": True}
# Many transponders leave that flag empty. Kind 2 is sent only on the surface, and 3 and 4 only in the air.
_ON_GROUND_BY_KIND: Final = {"2": True, "3": False, "4": False}


class Report(NamedTuple):
    """One line says only a part of this. The rest is None."""

    icao: str
    callsign: str | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    pressure_altitude_m: float | None = None
    ellipsoid_height_m: float | None = None
    ground_speed_mps: float | None = None
    course_deg: float | None = None
    climb_rate_mps: float | None = None
    squawk: str | None = None
    on_ground: bool | None = None


class SbsParser:
    """`stats.packets` counts every good line, heartbeats too."""

    def __init__(self) -> None:
        self.stats = ScanStats()
        self._held = b""

    def feed(self, data: bytes) -> list[Report]:
        *lines, rest = (self._held + data).split(b"\n")
        self._held, reports = rest[: MAX_LINE_BYTES + 1], []
        for line in lines:
            try:
                if report := _parse(line):
                    reports.append(report)
                self.stats.packets += 1
            except ValueError:
                self.stats.bad_packets += 1
        return reports


def _parse(line: bytes) -> Report | None:
    text = line.decode("ascii").removesuffix("\r")
    fields = text.split(",")
    if len(line) > MAX_LINE_BYTES or not text.isprintable():
        raise ValueError("not a line of text")
    if not text or fields[0] in _OTHER_KINDS:
        return None
    if fields[0] != "MSG" or len(fields) < _FIELD_COUNT or not ADDRESS.fullmatch(fields[4]):
        raise ValueError("not an SBS message")
    callsign, altitude, knots, course, north, east, climb, squawk = fields[10:18]
    latitude_deg, longitude_deg = _number(north, -90, 90), _number(east, -180, 180)
    if latitude_deg is None or longitude_deg is None or latitude_deg == longitude_deg == 0:
        latitude_deg = longitude_deg = None
    # A receiver that is run with --gnss marks satellite heights with an H.
    height_m = _number(altitude.removesuffix("H"), -2000, 130_000, _FOOT_M)
    is_satellite = altitude.endswith("H")
    return Report(
        fields[4].upper(),
        callsign.strip(" @")[:8] or None,
        latitude_deg,
        longitude_deg,
        None if is_satellite else height_m,
        height_m if is_satellite else None,
        _number(knots, 0, 4100, _KNOT_MPS),
        _number(course, 0, 360),
        _number(climb.removesuffix("H"), -33_000, 33_000, _FOOT_M / 60),
        squawk.zfill(4) if squawk.isdigit() and len(squawk) <= 4 else None,
        _ON_GROUND.get(fields[21].strip(), _ON_GROUND_BY_KIND.get(fields[1])),
    )


def _number(text: str, lowest: float, highest: float, scale: float = 1.0) -> float | None:
    if not text:
        return None
    if not lowest <= (value := float(text)) <= highest:
        raise ValueError("out of range")
    return value if scale == 1 else round(value * scale, 2)
