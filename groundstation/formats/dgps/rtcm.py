"""What a base receiver or a caster sends: RTCM 2 and 3, mixed with NMEA and vendors' own messages."""

import re
from dataclasses import dataclass
from typing import Final

from groundstation.formats.dgps import nmea, rtcm2, rtcm3, ublox
from groundstation.formats.dgps.constellations import Constellation
from groundstation.formats.dgps.rtcm2 import Rtcm2Frame, Rtcm2Parser
from groundstation.formats.dgps.rtcm3 import Rtcm3Frame
from groundstation.formats.dgps.ublox import UbxFrame
from groundstation.wire.scanner import INCOMPLETE, INVALID, Scanner, ScanStats
from groundstation.wire.values import Message

Correction = Rtcm2Frame | Rtcm3Frame

_FIRST_BYTE: Final = re.compile(rb"[\xd3$\xb5]")


@dataclass(frozen=True, slots=True)
class Sentence:
    raw: bytes
    message: Message


_Framed = Rtcm3Frame | Sentence | UbxFrame
Item = Rtcm2Frame | _Framed


class _FramedScanner(Scanner[_Framed]):
    def find(self, buffer: bytes, start: int) -> int:
        found = _FIRST_BYTE.search(buffer, start)
        return found.start() if found else -1

    def measure(self, buffer: bytes, start: int) -> int:
        if buffer[start] == ublox.SYNC[0]:
            return ublox.measure_frame(buffer, start)
        if buffer[start] != rtcm3.PREAMBLE:
            return nmea.measure_sentence(buffer, start)
        if len(buffer) - start < rtcm3.HEADER_SIZE:
            return INCOMPLETE
        size = int.from_bytes(buffer[start + 1 : start + rtcm3.HEADER_SIZE])
        return INVALID if size > rtcm3.LARGEST_PAYLOAD else rtcm3.HEADER_SIZE + size + rtcm3.CRC_SIZE

    def parse(self, raw: bytes) -> _Framed | None:
        if raw[0] == ublox.SYNC[0]:
            return ublox.parse_frame(raw)
        if raw[0] == rtcm3.PREAMBLE:
            return Rtcm3Frame(raw) if rtcm3.crc24q(raw) == 0 else None
        message = nmea.decode_sentence(raw)
        return Sentence(raw, message) if message else None


class ReceiverParser:
    """Splits the mixture, in order. RTCM 2 has no framing, so it is sought in what the others leave."""

    def __init__(self) -> None:
        self._framed = _FramedScanner()
        self._rtcm2 = Rtcm2Parser()
        self._unsorted = b""
        self._rtcm2_frames = 0
        self._rtcm2_bytes = 0

    @property
    def stats(self) -> ScanStats:
        framed = self._framed.stats
        return ScanStats(
            packets=framed.packets + self._rtcm2_frames,
            bad_packets=framed.bad_packets + self._rtcm2.rejected,
            discarded_bytes=framed.discarded_bytes - self._rtcm2_bytes,
        )

    def feed(self, data: bytes) -> list[Item]:
        self._unsorted += data
        return self._with_rtcm2(self._framed.feed(data))

    def salvage(self) -> list[Item]:
        """Release messages that wait behind a false or cut-short header."""
        return self._with_rtcm2(self._framed.salvage())

    def finish(self) -> list[Item]:
        return self._with_rtcm2(self._framed.finish())

    def _with_rtcm2(self, frames: list[_Framed]) -> list[Item]:
        items: list[Item] = []
        position = 0
        for frame in frames:
            start = self._unsorted.index(frame.raw, position)
            items += self._rtcm2_in(self._unsorted[position:start])
            items.append(frame)
            position = start + len(frame.raw)
        end = len(self._unsorted) - self._framed.held
        items += self._rtcm2_in(self._unsorted[position:end])
        self._unsorted = self._unsorted[end:]
        return items

    def _rtcm2_in(self, data: bytes) -> list[Rtcm2Frame]:
        frames = self._rtcm2.feed(data)
        self._rtcm2_frames += len(frames)
        self._rtcm2_bytes += sum(len(frame.raw) for frame in frames)
        return frames


def constellation_of(number: int) -> Constellation | None:
    """Whose satellites a type of either version corrects."""
    return rtcm2.CONSTELLATIONS.get(number) or rtcm3.OBSERVATIONS.get(number)


def describe(correction: Correction) -> Message:
    version = 2 if isinstance(correction, Rtcm2Frame) else 3
    message = {
        "type": f"RTCM{version}_{correction.number}",
        "version": version,
        "message_number": correction.number,
        **correction.fields(),
    }
    if point := correction.reference_point():
        message |= zip(("ecef_x_m", "ecef_y_m", "ecef_z_m"), point, strict=True)
    return message | {"payload_hex": correction.body.hex()}


class RtcmDecoder:
    """The corrections alone, as messages."""

    def __init__(self) -> None:
        self._parser = ReceiverParser()
        self._count = 0

    @property
    def stats(self) -> ScanStats:
        stats = self._parser.stats
        stats.packets = self._count
        return stats

    def feed(self, data: bytes) -> list[Message]:
        return self._describe(self._parser.feed(data))

    def finish(self) -> list[Message]:
        return self._describe(self._parser.finish())

    def _describe(self, items: list[Item]) -> list[Message]:
        messages = [describe(item) for item in items if isinstance(item, Correction)]
        self._count += len(messages)
        return messages
