"""Procerus Kestrel telemetry. Each sender's address is a vehicle."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Final

from groundstation.formats.feeds.decoder import FeedDecoder, Options, Report, Summary
from groundstation.formats.feeds.kestrel.framing import (
    Check,
    KestrelPacket,
    KestrelParser,
    forwarding_request,
)
from groundstation.formats.feeds.kestrel.packets import LAYOUTS, NAVIGATION, UTC_FIELDS
from groundstation.formats.feeds.summary import (
    NO_POSITION,
    Precedence,
    blank,
    blank_unset_place,
    fix_from_satellites,
    height,
    is_position,
    pick,
)
from groundstation.wire.values import Message

_ENDLESS_LOITER: Final = 255
_REMEMBERED_AIRCRAFT: Final = 1024
_FROM_GPS: Final = (*NO_POSITION, "ground_speed_mps", "course_deg")
_FROM_TELEMETRY: Final = (
    *("indicated_airspeed_mps", "roll_deg", "pitch_deg", "yaw_deg", "main_voltage_v", "main_current_a"),
    *("satellites_tracked", "mode", "flying"),
)


class KestrelOptions(Options, frozen=True):
    check: Check = "standard"
    subscribe: bool = True


@dataclass
class _Aircraft:
    """Each packet holds the flag that says whether a value in the other can be trusted."""

    has_fix: bool = True
    msl_calibrated: bool = True
    precedence: Precedence = field(default_factory=Precedence)

    def navigation(self, message: Message, now: float) -> Summary:
        self.msl_calibrated = message["msl_altitude_calibrated"]
        if not (self.has_fix and is_position(message["latitude_deg"], message["longitude_deg"])):
            blank(message, *_FROM_GPS, "gps_altitude_m")
        blank_unset_place(message, "home")
        if not message["home_altitude_set"]:
            blank(message, "home_altitude_m")
        blank_unset_place(message, "target", "target_distance_m", "target_bearing_deg")
        message["endless_loiter"] = message["eta_s"] == _ENDLESS_LOITER
        if message["endless_loiter"]:
            message["eta_s"] = None
        message["utc"] = _utc(*(message.pop(name) for name in UTC_FIELDS))
        if not self.msl_calibrated:
            self.precedence.release("height_m", "height_datum")
        gps_height = self.precedence.offer(1, now, height(message["gps_altitude_m"], "unknown"))
        return pick(message, *_FROM_GPS) | gps_height

    def telemetry(self, message: Message, now: float) -> Summary:
        self.has_fix = message["has_gps_fix"]
        blank_unset_place(message, "gimbal_target")
        summary = pick(message, *_FROM_TELEMETRY)
        if self.has_fix:
            summary["gps_fix"] = fix_from_satellites(max(message["satellites_tracked"], 3))
        else:
            summary |= {"gps_fix": "none", **dict.fromkeys(_FROM_GPS)}
        if self.msl_calibrated:
            summary |= self.precedence.offer(0, now, height(message["msl_altitude_m"], "msl"))
        return summary


class KestrelDecoder(FeedDecoder[KestrelPacket, KestrelOptions]):
    options_type = KestrelOptions
    alternatives = (("check", "swapped"), ("check", "without_id"), ("check", "without_id_swapped"))

    def __init__(self, options: KestrelOptions, scheme: str | None = None) -> None:
        super().__init__(options, scheme)
        self._aircraft: dict[int, _Aircraft] = {}
        if scheme == "tcp" and options.subscribe:
            self.greeting = b"".join(map(forwarding_request, LAYOUTS))

    def make_scanner(self) -> KestrelParser:
        return KestrelParser(self.options.check)

    def read(self, packet: KestrelPacket, now: float) -> Iterator[Report]:
        header = {"source": packet.source, "destination": packet.destination, "packet_id": packet.packet_id}
        layout = LAYOUTS.get(packet.type)
        # With no length field and a weak check, a wrong size is the best sign of lost or added bytes.
        message = layout.decode(packet.data) if layout and len(packet.data) == layout.size else None
        if message is None:
            if layout:
                self.counts["wrong_size_packets"] += 1
            other = {"type": "KESTREL_OTHER", "packet_type": packet.type, "payload_hex": packet.data.hex()}
            yield Report(other | header)
            return
        aircraft = self._recall(packet.source)
        summarise = aircraft.navigation if layout is NAVIGATION else aircraft.telemetry
        message |= header
        yield Report(message, summarise(message, now), address=packet.source)

    def _recall(self, address: int) -> _Aircraft:
        """The longest silent is forgotten first."""
        aircraft = self._aircraft.pop(address) if address in self._aircraft else _Aircraft()
        self._aircraft[address] = aircraft
        if len(self._aircraft) > _REMEMBERED_AIRCRAFT:
            del self._aircraft[next(iter(self._aircraft))]
        return aircraft


def _utc(year: int, month: int, day: int, hour: int, minute: int, second: int) -> str | None:
    try:
        return datetime(2000 + year, month, day, hour, minute, second).isoformat() + "Z"
    except ValueError:
        return None
