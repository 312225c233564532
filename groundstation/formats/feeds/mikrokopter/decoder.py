"""MikroKopter NaviData, which the NaviCtrl sends only while it is asked to."""

import math
from collections.abc import Iterator
from typing import Annotated, Final

import msgspec

from groundstation.formats.feeds.decoder import FeedDecoder, Notice, Options, Report, Summary
from groundstation.formats.feeds.mikrokopter import navidata
from groundstation.formats.feeds.mikrokopter.framing import NAVICTRL, MikroKopterFrame, MikroKopterParser
from groundstation.formats.feeds.summary import (
    NO_POSITION,
    blank,
    blank_unset_place,
    fix_from_satellites,
    height,
    is_position,
    pick,
)
from groundstation.wire.values import Message

_EARTH_RADIUS_M: Final = 6_371_000
# Goes with a request for the V2 sets. These are the bytes that other ground software is known to send.
_V2_RATE_LIMIT: Final = b"\x00\x80"
_FROM_GPS: Final = (*NO_POSITION, "ground_speed_mps", "course_deg", "climb_rate_mps")
_COMMON: Final = ("roll_deg", "pitch_deg", "main_voltage_v", "main_current_a", "satellites_tracked", "flying")
_MODES: Final = ("emergency_landing", "automatic_landing", "coming_home", "position_hold", "free")


class MikroKopterOptions(Options, frozen=True):
    period_s: Annotated[float, msgspec.Meta(ge=0.01, le=2.55)] = 0.1
    request_v2: bool = False
    negate_tilt: bool = True


class MikroKopterDecoder(FeedDecoder[MikroKopterFrame, MikroKopterOptions]):
    options_type = MikroKopterOptions

    def __init__(self, options: MikroKopterOptions, scheme: str | None = None) -> None:
        super().__init__(options, scheme)
        request = bytes((round(options.period_s * 100),)) + (_V2_RATE_LIMIT if options.request_v2 else b"")
        self.keep_alive = MikroKopterFrame(NAVICTRL, "o", request).encode()
        self._error_code = 0
        # Every V2 set has a position, but only two of them tell anything of the fix.
        self._gps_good = True
        self._satellite_fix: str | None = None

    def make_scanner(self) -> MikroKopterParser:
        return MikroKopterParser()

    def read(self, packet: MikroKopterFrame, now: float) -> Iterator[Report]:
        message = _decode_navidata(packet.data) if packet[:2] == (NAVICTRL, "O") else None
        if message is None:
            kind = "MK_REPLY" if packet.command.isupper() else "MK_REQUEST"
            address, command, data = packet
            yield Report({"type": kind, "address": address, "command": command, "payload_hex": data.hex()})
            return
        if self.options.negate_tilt:
            message |= {name: -angle for name, angle in pick(message, "roll_deg", "pitch_deg").items()}
        summary = self._locate(message) | pick(message, *_COMMON)
        summary |= height(message["height_above_home_m"], "home")
        if "compass_deg" in message:
            summary["yaw_deg"] = message["compass_deg"] % 360
        if "free" in message:
            summary["mode"] = next((mode for mode in _MODES if message.get(mode)), "manual")
        _derive_places(message)
        yield Report(message, summary, self._note_error(message))

    def _locate(self, message: Message) -> Summary:
        if "satellites_tracked" in message:
            self._satellite_fix = fix_from_satellites(message["satellites_tracked"])
        if "position_status" in message:
            self._gps_good = message["position_status"] in ("new", "processed")
        elif "gps_good" in message:
            self._gps_good = message["gps_good"]
        if "course_deg" in message:
            message["course_deg"] %= 360
        located = self._gps_good and is_position(message["latitude_deg"], message["longitude_deg"])
        if located and self._satellite_fix != "none":
            return pick(message, *_FROM_GPS) | {"gps_fix": self._satellite_fix}
        blank(message, *_FROM_GPS, "gps_altitude_m")
        return {**dict.fromkeys(_FROM_GPS), "gps_fix": "none"}

    def _note_error(self, message: Message) -> Notice | None:
        code = message.get("error_code")
        if code is None:
            return None
        text = navidata.ERROR_TEXTS[code] if code < len(navidata.ERROR_TEXTS) else "Unknown error"
        message["error_text"] = text if code else None
        if code == self._error_code:
            return None
        self._error_code = code
        return Notice("warning", f"Error {code}: {text}") if code else Notice("info", "Error cleared")


def _decode_navidata(data: bytes) -> Message | None:
    if not data:
        return None
    is_set = data[0] >= navidata.FIRST_SET
    message = (navidata.SETS.get(data[0], navidata.UNKNOWN_SET) if is_set else navidata.NAVIDATA).decode(data)
    if message is None:
        return None
    if data[0] < navidata.LATER_FLAGS_VERSION:
        blank(message, *navidata.LATER_FLAGS)
        message["rc_signal_strength"] = data[navidata.LATER_FLAGS_OFFSET]
    for name in ("camera_character", "vario_character", "gps_mode_character"):
        if name in message:
            message[name] = chr(message[name]) if 0x20 <= message[name] < 0x7F else None
    if message.get("waypoint_number") == 0:
        blank(message, "waypoint_number")
    return message


def _derive_places(message: Message) -> None:
    for place in ("home", "target"):
        latitude, longitude = f"{place}_latitude_deg", f"{place}_longitude_deg"
        if latitude not in message:
            continue
        if message.get(f"{place}_status") == "invalid":
            blank(message, latitude, longitude)
        companions = f"{place}_altitude_m", f"{place}_altitude_raw", f"{place}_bearing_deg"
        blank_unset_place(message, place, *companions, f"reported_{place}_distance_m")
        # Some firmware wraps the distance that it reports at 655 m.
        ends = [message[name] for name in (*NO_POSITION, latitude, longitude)]
        message[f"{place}_distance_m"] = None if None in ends else _distance_m(*map(math.radians, ends))


def _distance_m(latitude: float, longitude: float, to_latitude: float, to_longitude: float) -> float:
    haversine = (
        math.sin((to_latitude - latitude) / 2) ** 2
        + math.cos(latitude) * math.cos(to_latitude) * math.sin((to_longitude - longitude) / 2) ** 2
    )
    return round(2 * _EARTH_RADIUS_M * math.asin(min(1, math.sqrt(haversine))), 1)
