"""NMEA 0183 sentences, with the ones that describe a fix put into the product's names and units."""

import datetime
import math
import re
from collections.abc import Callable
from functools import reduce
from operator import xor
from typing import Any, Final

from pynmeagps import NMEAParseError, NMEAReader, NMEATypeError

from groundstation.wire.scanner import INCOMPLETE, INVALID, Scanner
from groundstation.wire.values import Message

MPS_PER_KNOT: Final = 1852 / 3600
# The standard stops at 82 characters, but vendors' sentences run to several hundred.
_TEXT: Final = rb"\$[^$*\x00-\x1f\x7f-\xff]{0,1000}"
_WHOLE: Final = re.compile(_TEXT + rb"\*[0-9A-Fa-f]{2}[ \t]{0,80}(?:\r?\n|\r(?=[^\n]))")
_BEGUN: Final = re.compile(_TEXT + rb"(?:\*[0-9A-Fa-f]{0,2}[ \t]{0,80}\r?)?\Z")
_ADDRESS: Final = re.compile(r"[A-Z0-9]{3,}")
# Qualities 6 and 8 (estimated, simulated) count as no fix. A base in fixed mode sends 7, with its position.
_FIX_OF_QUALITY: Final = {
    **{1: "3d", 2: "dgps", 3: "3d", 4: "rtk_fixed", 5: "rtk_float"},
    **{7: "position_hold", 9: "dgps"},
}


def encode_sentence(text: str) -> bytes:
    """Add the `$`, the checksum and the line end."""
    body = text.encode("ascii")
    return b"$%s*%02X\r\n" % (body, reduce(xor, body, 0))


def encode_coordinates(latitude_deg: float, longitude_deg: float) -> str:
    """The four fields that give a position."""

    def degrees_and_minutes(angle: float, width: int) -> str:
        degrees, minutes = divmod(round(abs(angle) * 60, 5), 60)
        return f"{degrees:0{width}.0f}{minutes:08.5f}"

    return (
        f"{degrees_and_minutes(latitude_deg, 2)},{'S' if latitude_deg < 0 else 'N'},"
        f"{degrees_and_minutes(longitude_deg, 3)},{'W' if longitude_deg < 0 else 'E'}"
    )


def measure_sentence(buffer: bytes, start: int) -> int:
    if whole := _WHOLE.match(buffer, start):
        return whole.end() - start
    return INCOMPLETE if _BEGUN.match(buffer, start) else INVALID


def decode_sentence(raw: bytes) -> Message | None:
    """Decode what `measure_sentence` marked out; None if its checksum is wrong."""
    body, _, checksum = raw[1:].rstrip().partition(b"*")
    address, *fields = body.decode("ascii").split(",")
    if reduce(xor, body, 0) != int(checksum, 16) or not _ADDRESS.fullmatch(address):
        return None
    talker, name = (None, address) if address[0] == "P" else (address[:2], address[2:])
    return {"type": name, "talker": talker, **_interpret(name, raw), "fields": fields}


class NmeaDecoder(Scanner[Message]):
    def find(self, buffer: bytes, start: int) -> int:
        return buffer.find(b"$", start)

    def measure(self, buffer: bytes, start: int) -> int:
        return measure_sentence(buffer, start)

    def parse(self, raw: bytes) -> Message | None:
        return decode_sentence(raw)

    def finish(self) -> list[Message]:
        # A file's last line may lack its end.
        return (self.feed(b"\n") if self.held else []) + super().finish()


class _Values:
    """What pynmeagps made of a sentence. It leaves empty or odd fields as text; here they are None."""

    def __init__(self, sentence: object) -> None:
        self._sentence = sentence

    def __getitem__(self, name: str) -> Any:
        return getattr(self._sentence, name, None)

    def number(self, name: str, scale: float = 1, limit: float = math.inf) -> float | None:
        value = self[name]
        return value * scale if isinstance(value, int | float) and abs(value) < limit else None

    def iso(self, name: str) -> str | None:
        value = self[name]
        return value.isoformat() if isinstance(value, datetime.date | datetime.time) else None

    def position(self) -> Message:
        latitude, longitude = self.number("lat", limit=90.000001), self.number("lon", limit=180.000001)
        if None in (latitude, longitude) or self["NS"] not in ("N", "S") or self["EW"] not in ("E", "W"):
            latitude = longitude = None
        return {"time_utc": self.iso("time"), "latitude_deg": latitude, "longitude_deg": longitude}


def _fix(values: _Values) -> Message:
    return {
        **values.position(),
        "quality": values.number("quality"),
        "gps_fix": _FIX_OF_QUALITY.get(values["quality"], "none"),
        "satellites_tracked": values.number("numSV"),
        "hdop": values.number("HDOP"),
        "height_m": values.number("alt"),
        "height_datum": "msl",
        "geoid_separation_m": values.number("sep"),
        "correction_age_s": values.number("diffAge"),
    }


def _motion(values: _Values) -> Message:
    return {
        **values.position(),
        "date_utc": values.iso("date"),
        "valid": values["status"] == "A",
        "ground_speed_mps": values.number("spd", MPS_PER_KNOT),
        "course_deg": values.number("cog"),
    }


def _track(values: _Values) -> Message:
    return {"ground_speed_mps": values.number("sogn", MPS_PER_KNOT), "course_deg": values.number("cogt")}


def _geometry(values: _Values) -> Message:
    return {
        "gps_fix": {2: "2d", 3: "3d"}.get(values["navMode"], "none"),
        "dop": values.number("PDOP"),
        "hdop": values.number("HDOP"),
        "vdop": values.number("VDOP"),
    }


_INTERPRETERS: Final[dict[str, Callable[[_Values], Message]]] = {
    "GGA": _fix,
    "RMC": _motion,
    "VTG": _track,
    "GSA": _geometry,
    "GLL": lambda values: {**values.position(), "valid": values["status"] == "A"},
    "GSV": lambda values: {"satellites_visible": values.number("numSV")},
    "HDT": lambda values: {"yaw_deg": values.number("headingT")},
}


def _interpret(name: str, raw: bytes) -> Message:
    if name not in _INTERPRETERS:
        return {}
    try:
        sentence = NMEAReader.parse(raw)
    except (NMEAParseError, NMEATypeError, ArithmeticError, ValueError):
        sentence = None
    return _INTERPRETERS[name](_Values(sentence))
