"""Explains a capture of stream packets: a .tel file, or the bytes of a radio or console link."""

from typing import Final

from groundstation.piccolo.autopilot import AutopilotCatalogue, Catalogues
from groundstation.piccolo.framing import (
    OPERATOR_ADDRESS,
    POLL_SIZE,
    POLLING_REQUEST,
    STATION_ADDRESS,
    InnerPacket,
    InnerParser,
    Stream,
    StreamPacket,
    StreamParser,
    is_aircraft,
)
from groundstation.piccolo.messages import PILOT, STATION, Catalogue, Message, autopilot_catalogue
from groundstation.wire.scanner import ScanStats

MAX_CONVERSATIONS: Final = 1024

_STREAM_NAMES: Final = {stream.value: stream.name.lower() for stream in Stream}
_POLLING: Final = Stream.POLLING.value
_FRAMED_STREAMS: Final = frozenset((Stream.AUTOPILOT.value, Stream.PILOT.value))


class _Conversation:
    """One direction of one stream between two addresses."""

    def __init__(self, packet: StreamPacket, catalogues: Catalogues) -> None:
        self.parser = InnerParser()
        self._source, self._destination = packet.source, packet.destination
        self._stream = _STREAM_NAMES[packet.stream]
        self._uplink = packet.destination != OPERATOR_ADDRESS and not is_aircraft(packet.source)
        self._address = packet.destination if self._uplink else packet.source
        self._catalogues = catalogues
        self._fixed: Catalogue | None = None
        if packet.stream == Stream.PILOT:
            self._fixed = PILOT
        elif self._address == STATION_ADDRESS:
            self._fixed = STATION

    def explain(self, packets: list[InnerPacket], messages: list[Message]) -> None:
        for type_id, payload in packets:
            if self._fixed:
                message = self._fixed.decode(type_id, payload, uplink=self._uplink)
            else:
                message = self._catalogues.decode(self._address, type_id, payload, uplink=self._uplink)
            message["source"] = self._source
            message["destination"] = self._destination
            message["stream"] = self._stream
            messages.append(message)


class PiccoloDecoder:
    """Lists all that was sent. Sequence numbers are not used, as the vendor's programs do not keep them.

    So a packet that was sent twice is listed twice, and its CRC alone rejects a broken inner packet.
    """

    def __init__(self, autopilot: AutopilotCatalogue | None = None) -> None:
        """`autopilot` reads each aircraft until its own packets have said what its firmware is."""
        self._catalogues = Catalogues(autopilot or autopilot_catalogue())
        self._parser = StreamParser()
        self._conversations: dict[tuple[int, int, int], _Conversation] = {}
        self._closed = ScanStats()

    @property
    def stats(self) -> ScanStats:
        """Good stream packets; and what was bad or discarded, in stream packets or inside them."""
        layers = [
            self._parser.stats,
            self._closed,
            *(each.parser.stats for each in self._conversations.values()),
        ]
        return ScanStats(
            packets=self._parser.stats.packets,
            bad_packets=sum(layer.bad_packets for layer in layers),
            discarded_bytes=sum(layer.discarded_bytes for layer in layers),
        )

    def feed(self, data: bytes) -> list[Message]:
        return self._explain(self._parser.feed(data))

    def finish(self) -> list[Message]:
        messages = self._explain(self._parser.finish())
        while self._conversations:
            self._close_oldest(messages)
        return messages

    def _explain(self, packets: list[StreamPacket]) -> list[Message]:
        messages: list[Message] = []
        for packet in packets:
            destination, source, _, _, stream, flags, data = packet
            polled = (flags & POLLING_REQUEST or stream == _POLLING) and len(data) >= POLL_SIZE
            if polled:
                data, allowance = data[:-POLL_SIZE], int.from_bytes(data[-POLL_SIZE:])
            if data and stream in _FRAMED_STREAMS:
                conversation = self._conversations.get((source, destination, stream)) or self._open(
                    packet, messages
                )
                conversation.explain(conversation.parser.feed(data), messages)
            elif data or not polled:
                messages.append(_unframed(stream, data) | _route(packet))
            if polled:
                messages.append({"type": "POLL", "bytes_allowed": allowance, **_route(packet)})
        return messages

    def _open(self, packet: StreamPacket, messages: list[Message]) -> _Conversation:
        if len(self._conversations) >= MAX_CONVERSATIONS:
            self._close_oldest(messages)
        conversation = _Conversation(packet, self._catalogues)
        self._conversations[packet.source, packet.destination, packet.stream] = conversation
        return conversation

    def _close_oldest(self, messages: list[Message]) -> None:
        conversation = self._conversations.pop(next(iter(self._conversations)))
        conversation.explain(conversation.parser.finish(), messages)
        self._closed.bad_packets += conversation.parser.stats.bad_packets
        self._closed.discarded_bytes += conversation.parser.stats.discarded_bytes


def _route(packet: StreamPacket) -> Message:
    stream = _STREAM_NAMES.get(packet.stream, f"unknown_{packet.stream}")
    return {"source": packet.source, "destination": packet.destination, "stream": stream}


def _unframed(stream: int, data: bytes) -> Message:
    if stream == Stream.USER_NOTE:
        return {"type": "USER_NOTE", "text": data.partition(b"\0")[0].decode(errors="replace")}
    if stream in (Stream.KEEP_ALIVE, Stream.ENUMERATION):
        return {"type": Stream(stream).name} | ({"payload_hex": data.hex()} if data else {})
    if not data:
        return {"type": "FRAME_TERMINATION" if stream == _POLLING else "EMPTY"}
    return {"type": "STREAM_DATA", "payload_hex": data.hex()}
