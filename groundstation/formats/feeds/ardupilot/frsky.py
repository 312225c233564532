"""ArduPilot passthrough on a FrSky S.Port bus, to which the station only listens."""

import re
import struct
from collections.abc import Iterator
from typing import Final, NamedTuple

from groundstation.formats.feeds.ardupilot.passthrough import Passthrough, PassthroughOptions
from groundstation.formats.feeds.decoder import FeedDecoder, Report
from groundstation.wire.scanner import INCOMPLETE, INVALID, Scanner

ARDUPILOT_SENSOR: Final = 0x1B

_START: Final = b"\x7e"
_DATA: Final = 0x10
_BODY: Final = struct.Struct("<BHI")
_POLL_SIZE: Final = 2
# The start, a sensor byte and up to eight bytes, each perhaps stuffed.
_FRAME: Final = re.compile(
    rb"\x7e[^\x7e](?:(?:\x7d[^\x7e]|[^\x7d\x7e]){8}|(?P<cut>(?:\x7d[^\x7e]|[^\x7e]){0,8}))"
)


def _sensor_byte(number: int) -> int:
    parities = ((number & mask).bit_count() & 1 for mask in (0b00111, 0b11100, 0b10101))
    return number | sum(parity << bit for bit, parity in enumerate(parities, 5))


_SENSOR_BYTES: Final = frozenset(map(_sensor_byte, range(28)))


class SportFrame(NamedTuple):
    sensor: int
    # None for a poll that nobody answered.
    kind: int | None = None
    data_id: int = 0
    value: int = 0


class SportParser(Scanner[SportFrame]):
    def find(self, buffer: bytes, start: int) -> int:
        return buffer.find(_START, start)

    def measure(self, buffer: bytes, start: int) -> int:
        match = _FRAME.match(buffer, start)
        if match is None:
            return INCOMPLETE if start + 1 == len(buffer) else INVALID
        if match["cut"] is not None and match.end() == len(buffer):
            return INCOMPLETE
        return match.end() - start

    def parse(self, raw: bytes) -> SportFrame | None:
        sensor = raw[1]
        if len(raw) == _POLL_SIZE:
            return SportFrame(sensor) if sensor in _SENSOR_BYTES else None
        body = raw[2:].replace(b"\x7d\x5e", b"\x7e").replace(b"\x7d\x5d", b"\x7d")
        if len(body) != _BODY.size + 1 or _folded_sum(body) != 0xFF:
            return None
        # The checksum is short, so one more thing must be right: the frame type or the sensor's parity.
        if body[0] != _DATA and sensor not in _SENSOR_BYTES:
            return None
        return SportFrame(sensor, *_BODY.unpack_from(body))

    def finish(self) -> list[SportFrame]:
        # Only the next start byte shows that a poll went unanswered.
        frames = self.feed(_START)
        self._held = b""
        return frames


class FrskyDecoder(FeedDecoder[SportFrame, PassthroughOptions]):
    options_type = PassthroughOptions

    def __init__(self, options: PassthroughOptions, scheme: str | None = None) -> None:
        super().__init__(options, scheme)
        self._passthrough = Passthrough(options, self.counts)

    def make_scanner(self) -> SportParser:
        return SportParser()

    def read(self, packet: SportFrame, now: float) -> Iterator[Report]:
        if packet.kind != _DATA:
            self.counts["unanswered_polls" if packet.kind is None else "frames_without_data"] += 1
            return
        for report in self._passthrough.read(packet.data_id, packet.value, now):
            report.message["sensor"] = packet.sensor
            yield report


def encode_frame(data_id: int, value: int, sensor: int = ARDUPILOT_SENSOR) -> bytes:
    body = _BODY.pack(_DATA, data_id, value)
    body += bytes((0xFF - _folded_sum(body),))
    return _START + bytes((sensor,)) + body.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e")


def _folded_sum(body: bytes) -> int:
    total = sum(body)
    while total > 0xFF:
        total = (total & 0xFF) + (total >> 8)
    return total
