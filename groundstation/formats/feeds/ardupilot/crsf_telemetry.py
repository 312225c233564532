"""Telemetry in CRSF: its own frames, and ArduPilot's passthrough values inside it."""

import struct
from collections.abc import Iterator
from typing import Final

from groundstation.formats.feeds.ardupilot.passthrough import NATIVE, Passthrough, PassthroughOptions
from groundstation.formats.feeds.ardupilot.passthrough_text import text_report
from groundstation.formats.feeds.decoder import FeedDecoder, Report, Summary
from groundstation.formats.feeds.summary import (
    NO_POSITION,
    blank,
    fix_from_satellites,
    height,
    is_position,
    pick,
)
from groundstation.formats.pilot.channels import PACKED_SIZE, unpack_channels
from groundstation.formats.pilot.crsf import RC_CHANNELS, CrsfFrame, CrsfParser
from groundstation.wire.layout import Layout
from groundstation.wire.scanner import INVALID
from groundstation.wire.units import DEGREES_PER_RADIAN
from groundstation.wire.values import Message, Number

GPS: Final = 0x02
CLIMB: Final = 0x07
BATTERY: Final = 0x08
LINK: Final = 0x14
ATTITUDE: Final = 0x1E
MODE: Final = 0x21
PASSTHROUGH: Final = 0x80
_OLD_PASSTHROUGH: Final = 0x7F

ONE_VALUE: Final = b"\xf0"
TEXT: Final = b"\xf1"
MANY_VALUES: Final = b"\xf2"
PAIR: Final = struct.Struct("<HI")

LAYOUTS: Final = {
    GPS: Layout(
        Number("latitude_deg", "i32", 1e-7),
        Number("longitude_deg", "i32", 1e-7),
        Number("ground_speed_mps", "u16", 1 / 36),
        Number("course_deg", "u16", 0.01),
        Number("gps_altitude_m", "u16", offset=-1000),
        Number("satellites_tracked", "u8"),
        type_name="CRSF_GPS",
    ),
    CLIMB: Layout(Number("climb_rate_mps", "i16", 0.01), type_name="CRSF_CLIMB"),
    BATTERY: Layout(
        Number("main_voltage_v", "i16", 0.1),
        Number("main_current_a", "i16", 0.1),
        Number("charge_used_mah", "u24"),
        Number("charge_left_percent", "u8", null=0xFF),
        type_name="CRSF_BATTERY",
    ),
    LINK: Layout(
        Number("uplink_rssi_1_dbm", "i8", null=0),
        Number("uplink_rssi_2_dbm", "i8", null=0),
        Number("uplink_quality_percent", "u8"),
        Number("uplink_snr_db", "i8"),
        Number("antenna", "u8"),
        Number("rf_mode", "u8"),
        Number("power_code", "u8"),
        Number("downlink_rssi_dbm", "i8", null=0),
        Number("downlink_quality_percent", "u8"),
        Number("downlink_snr_db", "i8"),
        type_name="CRSF_LINK",
    ),
    ATTITUDE: Layout(
        *(Number(name, "i16", DEGREES_PER_RADIAN / 10_000) for name in ("pitch_deg", "roll_deg", "yaw_deg")),
        type_name="CRSF_ATTITUDE",
    ),
}

_USUAL_SIZES: Final = {RC_CHANNELS: PACKED_SIZE} | {kind: layout.size for kind, layout in LAYOUTS.items()}
_FROM_GPS: Final = (*NO_POSITION, "ground_speed_mps", "course_deg")


class _WaryParser(CrsfParser):
    """Noise passes an 8-bit CRC about once in 50 kB. So after junk, a frame must also look familiar."""

    _in_step = True

    def find(self, buffer: bytes, start: int) -> int:
        found = super().find(buffer, start)
        self._in_step &= found == start
        return found

    def measure(self, buffer: bytes, start: int) -> int:
        length = super().measure(buffer, start)
        self._in_step &= length != INVALID
        return length

    def parse(self, raw: bytes) -> CrsfFrame | None:
        frame = super().parse(raw)
        # Type 0 is unassigned, and 00 02 00 00, common in any binary data, would pass for it.
        self._in_step = frame is not None and frame.type != 0 and (self._in_step or _is_familiar(frame))
        return frame if self._in_step else None

    def _skip_candidate(self) -> list[CrsfFrame]:
        self._in_step = False
        return super()._skip_candidate()


def _is_familiar(frame: CrsfFrame) -> bool:
    if frame.type in (PASSTHROUGH, _OLD_PASSTHROUGH):
        return frame.payload.startswith((ONE_VALUE, TEXT, MANY_VALUES))
    if frame.type == MODE:
        return frame.payload.endswith(b"\0") and frame.payload.isascii()
    return len(frame.payload) == _USUAL_SIZES.get(frame.type)


class CrsfDecoder(FeedDecoder[CrsfFrame, PassthroughOptions]):
    options_type = PassthroughOptions

    def __init__(self, options: PassthroughOptions, scheme: str | None = None) -> None:
        super().__init__(options, scheme)
        self._passthrough = Passthrough(options, self.counts)

    def make_scanner(self) -> CrsfParser:
        return _WaryParser()

    def read(self, packet: CrsfFrame, now: float) -> Iterator[Report]:
        kind, payload = packet
        wrapped = kind in (PASSTHROUGH, _OLD_PASSTHROUGH)
        if kind in LAYOUTS and (message := LAYOUTS[kind].decode(payload)):
            if kind == LINK:
                yield Report(_with_negative_rssi(message))
            else:
                yield Report(message, self._native(self._summarise(kind, message), now))
        elif kind == MODE:
            text = "".join(chr(code) for code in payload.partition(b"\0")[0] if 0x20 <= code < 0x7F)
            yield Report({"type": "CRSF_MODE", "text": text}, self._passthrough.take_mode_text(text, now))
        elif kind == RC_CHANNELS and len(payload) >= PACKED_SIZE:
            widths = [1500 + (raw - 992) * 5 / 8 for raw in unpack_channels(payload)]
            yield Report({"type": "CRSF_CHANNELS", "channels_us": widths})
        elif wrapped and payload.startswith(TEXT) and len(payload) > 1:
            yield text_report(payload[1], payload[2:].partition(b"\0")[0])
        elif wrapped and (pairs := _pairs(payload)):
            for data_id, value in PAIR.iter_unpack(pairs):
                yield from self._passthrough.read(data_id, value, now)
        else:
            yield Report({"type": "CRSF_OTHER", "frame_type": kind, "payload_hex": payload.hex()})

    def _native(self, fields: Summary, now: float) -> Summary:
        return self._passthrough.precedence.offer(NATIVE, now, fields)

    def _summarise(self, kind: int, message: Message) -> Summary:
        if kind == GPS:
            return self._gps(message)
        if kind == ATTITUDE:
            message["yaw_deg"] %= 360
        if kind == BATTERY and not message["main_voltage_v"] and not message["main_current_a"]:
            blank(message, "main_voltage_v", "main_current_a", "charge_used_mah", "charge_left_percent")
        return pick(
            message, "climb_rate_mps", "main_voltage_v", "main_current_a", "roll_deg", "pitch_deg", "yaw_deg"
        )

    def _gps(self, message: Message) -> Summary:
        fix = fix_from_satellites(message["satellites_tracked"])
        located = self._passthrough.has_fix and is_position(message["latitude_deg"], message["longitude_deg"])
        if fix == "none" or not located:
            fix = "none"
            blank(message, *_FROM_GPS, "gps_altitude_m")
            self._passthrough.precedence.release("gps_fix")
        summary = pick(message, *_FROM_GPS, "satellites_tracked")
        return summary | height(message["gps_altitude_m"], "msl") | {"gps_fix": fix}


def _with_negative_rssi(message: Message) -> Message:
    """Crossfire and all receivers send -75 dBm as 75. An ExpressLRS transmitter sends it as a signed byte."""
    return message | {name: -abs(value) for name, value in message.items() if name.endswith("_dbm") and value}


def _pairs(payload: bytes) -> bytes:
    """The ids and values of a passthrough frame; nothing if it is cut short or of another kind."""
    if payload.startswith(ONE_VALUE):
        count, pairs = 1, payload[1:]
    elif payload.startswith(MANY_VALUES) and len(payload) > 1:
        count, pairs = payload[1], payload[2:]
    else:
        return b""
    return pairs[: count * PAIR.size] if len(pairs) >= count * PAIR.size else b""
