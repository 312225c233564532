"""Reads the vendor's .tel files, which hold nothing but stream packets: times must be inferred."""

from collections import defaultdict
from collections.abc import Iterator
from typing import BinaryIO, Final

import msgspec

from groundstation.piccolo.framing import (
    OPERATOR_ADDRESS,
    PACKET_OVERHEAD,
    InnerParser,
    Stream,
    StreamPacket,
    StreamParser,
    is_aircraft,
)
from groundstation.piccolo.messages import STATION
from groundstation.piccolo.summary import TELEMETRY_TYPES
from groundstation.recording.format import (
    COMMANDS,
    EVENTS,
    CommandRecord,
    EventRecord,
    RecordingError,
    Settings,
)
from groundstation.recording.reader import RUN, Record, Run, loss

# Until telemetry tells the time, it is that which the bytes take on the vendor's 57600 baud line.
LINE_BYTES_PER_S: Final = 5760
# A longer leap of an aircraft's clock is taken for another flight, and not waited through.
MAX_LEAP_S: Final = 600.0


class TelReader:
    """Gives the records that a recording of the same flight would hold, timed by the aircraft's clocks."""

    def __init__(self, file: BinaryIO, settings: Settings) -> None:
        self._file = file
        self._settings = settings
        self._inner: dict[tuple[int, bool], InnerParser] = defaultdict(InnerParser)
        self._catalogues = settings.catalogues()
        self._now = 0.0
        # For each aircraft: its latest uptime, and the time here when that was zero.
        self._clocks: dict[int, tuple[float, float]] = {}
        self._commands = 0

    def __iter__(self) -> Iterator[Record]:
        yield Record(RUN, 0, None, Run("", self._settings))
        parser = StreamParser()
        while data := self._file.read(64 * 1024):
            for packet in parser.feed(data):
                yield from self._read(packet)
        for packet in parser.finish():
            yield from self._read(packet)
        if not parser.stats.packets:
            raise RecordingError("it is neither a recording nor a .tel file: it holds no Piccolo packet")
        if parser.stats.discarded_bytes:
            yield loss(f"{parser.stats.discarded_bytes} bytes are in no valid packet, and were skipped")

    def _read(self, packet: StreamPacket) -> Iterator[Record]:
        if not self._clocks:
            self._now += (len(packet.data) + PACKET_OVERHEAD) / LINE_BYTES_PER_S
        if not packet.data or packet.stream == Stream.POLLING:
            return
        if packet.stream == Stream.USER_NOTE:
            text = packet.data.partition(b"\0")[0].decode(errors="replace")
            yield self._record(EVENTS, msgspec.json.encode(EventRecord("user_note", "info", text)))
        elif packet.destination == OPERATOR_ADDRESS:
            if packet.stream == Stream.AUTOPILOT and is_aircraft(packet.source):
                self._follow_clock(packet)
            yield self._record(f"/downlink/{packet.source}/{packet.stream}", packet.data)
        elif packet.source == OPERATOR_ADDRESS and packet.stream == Stream.AUTOPILOT:
            yield from self._read_commands(packet)

    def _follow_clock(self, packet: StreamPacket) -> None:
        for type_id, payload in self._inner[packet.source, False].feed(packet.data):
            message = self._catalogues.decode(packet.source, type_id, payload, uplink=False)
            if message["type"] in TELEMETRY_TYPES and (uptime := message.get("uptime_s")) is not None:
                latest, origin = self._clocks.get(packet.source, (uptime, self._now - uptime))
                if not latest - 5 <= uptime <= latest + MAX_LEAP_S:
                    origin = self._now - uptime
                self._clocks[packet.source] = uptime, origin
                self._now = max(self._now, origin + uptime)

    def _read_commands(self, packet: StreamPacket) -> Iterator[Record]:
        catalogue = self._catalogues[packet.destination] if packet.destination else STATION
        for type_id, payload in self._inner[packet.destination, True].feed(packet.data):
            message = catalogue.decode(type_id, payload, uplink=True)
            self._commands += 1
            command = CommandRecord(
                str(self._commands), str(packet.destination), message["type"], "sent", "console", message
            )
            yield self._record(COMMANDS, msgspec.json.encode(command))

    def _record(self, topic: str, content: bytes) -> Record:
        return Record(topic, round(self._now * 1e9), None, content)
