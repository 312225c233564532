"""Decodes records into messages: the one view of a flight that decode, info, export and replay share."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, Final, NamedTuple

import msgspec

from groundstation.config.piccolo import PiccoloConfig
from groundstation.core.fleet.vehicles import Message
from groundstation.formats.feeds.decoder import FeedDecoder, Report
from groundstation.formats.feeds.registry import make_decoder
from groundstation.piccolo.firmware import UNKNOWN, Firmware
from groundstation.piccolo.framing import STATION_ADDRESS, InnerPacket, InnerParser, Stream
from groundstation.piccolo.messages import STATION
from groundstation.piccolo.summary import summarise
from groundstation.recording.format import (
    COMMANDS,
    EVENTS,
    GAPS,
    TRAFFIC_STATUS,
    TRAFFIC_TARGETS,
    CommandRecord,
    EventRecord,
    FirmwareRecord,
    Gap,
    Quality,
    ReceiverRecord,
    Settings,
    TargetRecord,
)
from groundstation.recording.reader import LOSS, RUN, Record, Run

# The `format` of what the daemon or the reader says, as against what came over a link.
LOG: Final = "log"
EVENT, COMMAND, QUALITY, LOST, STARTED = "EVENT", "COMMAND", "LINK_QUALITY", "RECORDING_LOSS", "STATION_RUN"
TARGET, TRAFFIC_RECEIVER = "TRAFFIC_TARGET", "TRAFFIC_RECEIVER"

_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_DOWNLINK: Final = re.compile(r"/downlink/([0-9]{1,5})/([0-9]{1,3})")
_FIRMWARE: Final = re.compile(r"/firmware/([0-9]{1,5})")
_FEED: Final = re.compile(r"/feed/(.+)/in")


class Item(NamedTuple):
    elapsed_s: float
    wall_ns: int | None
    vehicle: str | None
    format: str
    message: Message
    # The fleet's common fields. None unless the message is a sign of life from the vehicle.
    summary: dict[str, Any] | None = None
    # Source, stream and content, as consoles get them.
    downlink: tuple[int, int, InnerPacket | bytes] | None = None
    # What the station's configuration said that a Piccolo's height is really above.
    piccolo_datum: str | None = None
    firmware: Firmware = UNKNOWN

    def is_log(self, message_type: str) -> bool:
        return self.format == LOG and self.message["type"] == message_type

    def flat(self) -> Message:
        """The message, with when and from whom."""
        return {
            "type": self.message["type"],
            "recorded_utc": utc_text(self.wall_ns),
            "elapsed_s": round(self.elapsed_s, 3),
            "vehicle": self.vehicle,
        } | self.message


def utc_text(wall_ns: int | None) -> str | None:
    if wall_ns is None:
        return None
    time = _EPOCH + timedelta(milliseconds=(wall_ns + 500_000) // 10**6)
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def downlink_bytes(content: InnerPacket | bytes) -> bytes:
    return content if isinstance(content, bytes) else content.encode()


@lru_cache(maxsize=1024)
def classify(topic: str) -> tuple[str, Any] | None:
    """None for a topic that is not decoded: raw link bytes repeat what /downlink holds once."""
    if (match := _DOWNLINK.fullmatch(topic)) and int(match[1]) < 2**16 and int(match[2]) < 2**8:
        return "downlink", (int(match[1]), int(match[2]))
    if match := _FEED.fullmatch(topic):
        return "feed", match[1]
    if match := _FIRMWARE.fullmatch(topic):
        return "firmware", int(match[1])
    if topic.startswith("/quality/"):
        return QUALITY, Quality
    return {
        EVENTS: (EVENT, EventRecord),
        COMMANDS: (COMMAND, CommandRecord),
        TRAFFIC_TARGETS: (TARGET, TargetRecord),
        TRAFFIC_STATUS: (TRAFFIC_RECEIVER, ReceiverRecord),
        GAPS: (GAPS, Gap),
        RUN: (RUN, None),
        LOSS: (LOSS, None),
    }.get(topic)


class Interpreter:
    def __init__(self, firmware: str | None = None) -> None:
        """`firmware` is assumed for the aircraft whose own the recording does not give."""
        self._assumed_firmware = firmware
        self._run: Run | None = None
        self._catalogues = Settings().catalogues()
        self._piccolo = PiccoloConfig()
        self._parsers: dict[int, InnerParser] = defaultdict(InnerParser)
        self._feeds: dict[str, tuple[str, FeedDecoder[Any, Any]]] = {}
        self._when: tuple[float, int | None] = (0.0, None)

    def items(self, records: Iterable[Record]) -> Iterator[Item]:
        """The records' times must count from the start of the flight."""
        for topic, time_ns, wall_ns, content in records:
            if (classified := classify(topic)) is None:
                continue
            kind, detail = classified
            if kind == RUN:
                yield from self._start(content)
                continue
            self._when = time_ns / 1e9, wall_ns
            if kind == "downlink":
                yield from self._downlink(detail[0], detail[1], content)
            elif kind == "feed":
                if detail in self._feeds:
                    yield from self._reports(detail, self._feeds[detail][1].feed(content, self._when[0]))
            elif kind == "firmware":
                yield from self._note_firmware(detail, content)
            elif kind == LOSS:
                yield from self._lost(content)
            else:
                yield from self._logged(kind, detail, content)
        yield from self._finish()

    def _start(self, run: Run) -> Iterator[Item]:
        if run.id and run == self._run:
            return  # The next file of the same run: a packet may lie across the two.
        yield from self._finish()
        self._run, self._feeds = run, {}
        self._piccolo = run.settings.piccolo
        self._catalogues = run.settings.catalogues(self._assumed_firmware)
        yield Item(*self._when, None, LOG, {"type": STARTED})
        for name, feed in run.settings.feeds.items():
            try:
                self._feeds[name] = feed.format, make_decoder(feed.format, feed.options, feed.scheme)
            except (KeyError, ValueError):
                yield from self._lost(f"feed {name} has a format or options that this version does not know")

    def _finish(self) -> Iterator[Item]:
        for source, parser in self._parsers.items():
            yield from self._packets(source, parser.finish())
        self._parsers.clear()
        for name, (_, decoder) in self._feeds.items():
            yield from self._reports(name, decoder.finish(self._when[0]))

    def _lost(self, text: str) -> Iterator[Item]:
        yield from self._finish()
        yield Item(*self._when, None, LOG, {"type": LOST, "text": text})

    def _logged(self, kind: str, shape: type[msgspec.Struct], content: bytes) -> Iterator[Item]:
        try:
            record = msgspec.json.decode(content, type=shape)
        except (ValueError, msgspec.DecodeError, RecursionError):
            yield from self._lost(f"a malformed {shape.__name__} was skipped")
            return
        if isinstance(record, Gap):
            yield from self._lost(f"{record.dropped_records} records were never written: {record.reason}")
        else:
            fields = msgspec.to_builtins(record)
            yield Item(*self._when, fields.get("vehicle"), LOG, {"type": kind} | fields)

    def _note_firmware(self, address: int, content: bytes) -> Iterator[Item]:
        try:
            record = msgspec.json.decode(content, type=FirmwareRecord)
        except (ValueError, msgspec.DecodeError, RecursionError):
            yield from self._lost("a malformed FirmwareRecord was skipped")
        else:
            self._catalogues.state(address, Firmware(**msgspec.structs.asdict(record)))

    def _downlink(self, source: int, stream: int, data: bytes) -> list[Item]:
        if stream == Stream.AUTOPILOT:
            return self._packets(source, self._parsers[source].feed(data))
        message = {"type": "STREAM_DATA", "stream": stream, "payload_hex": data.hex()}
        return [Item(*self._when, str(source), "piccolo", message, None, (source, stream, data))]

    def _packets(self, source: int, packets: list[InnerPacket]) -> list[Item]:
        items = []
        for packet in packets:
            downlink = source, Stream.AUTOPILOT, packet
            if source == STATION_ADDRESS:
                items.append(Item(*self._when, None, "piccolo", STATION.decode(*packet), None, downlink))
            else:
                message = self._catalogues.decode(source, *packet, uplink=False)
                firmware = self._catalogues[source].firmware
                vehicle, datum = str(source), self._piccolo.datum_of(str(source))
                items.append(
                    Item(
                        *self._when,
                        vehicle,
                        "piccolo",
                        message,
                        summarise(message),
                        downlink,
                        datum,
                        firmware,
                    )
                )
        return items

    def _reports(self, name: str, reports: list[Report]) -> Iterator[Item]:
        for message, summary, _, address in reports:
            vehicle = name if address is None else f"{name}.{address}"
            yield Item(*self._when, vehicle, self._feeds[name][0], message, summary)
