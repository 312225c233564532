"""Turns one console's bytes into dated requests."""

from collections import deque
from typing import Final, NamedTuple

from groundstation.core.commands.log import DEFAULT_TTL_S
from groundstation.piccolo.framing import (
    INNER_OVERHEAD,
    OPERATOR_ADDRESS,
    InnerPacket,
    InnerParser,
    Stream,
    StreamPacket,
    StreamParser,
)

NOT_FOR_THE_RADIO: Final = (Stream.POLLING, Stream.USER_NOTE, Stream.KEEP_ALIVE, Stream.ENUMERATION)
PACKET_STREAMS: Final = (Stream.PILOT, Stream.AUTOPILOT)
MAX_PARSERS: Final = 256
# Parsed at a time, so that a flood from a console cannot delay a frame.
SLICE_BYTES: Final = 2048
HTTP_METHODS: Final = (b"GET ", b"POST ", b"PUT ", b"HEAD ", b"OPTIONS ", b"DELETE ", b"PATCH ", b"CONNECT ")


class NotAConsole(Exception):
    """The peer speaks another protocol, and must be dropped before any of its bytes are believed."""


class Request(NamedTuple):
    address: int
    stream: int
    content: InnerPacket | bytes
    given_at: float

    @property
    def size(self) -> int:
        return (
            len(self.content)
            if isinstance(self.content, bytes)
            else len(self.content.payload) + INNER_OVERHEAD
        )


class ConsoleInput:
    def __init__(self) -> None:
        self.parser = StreamParser()
        self._opening: bytes | None = b""
        self._slices: deque[tuple[bytes, float]] = deque()
        self._requests: deque[Request] = deque()
        # Each console has its own, so only whole inner packets ever reach an aircraft's queue.
        self._inner: dict[tuple[int, int], tuple[InnerParser, float]] = {}
        self._given_at = self._fragment_at = 0.0

    def __bool__(self) -> bool:
        return bool(self._requests or self._slices)

    def add(self, data: bytes, given_at: float) -> None:
        if self._opening is not None:
            self._check_opening(self._opening + data)
        self._slices.extend(
            (data[at : at + SLICE_BYTES], given_at) for at in range(0, len(data), SLICE_BYTES)
        )

    def take(self, limit: int) -> list[Request]:
        if self._slices and not self._requests:
            data, self._given_at = self._slices.popleft()
            self._parse(data)
        return [self._requests.popleft() for _ in range(min(limit, len(self._requests)))]

    def salvage(self) -> None:
        """Release good packets that are stuck behind a broken one."""
        for packet in self.parser.salvage():
            self._unpack(packet, self._fragment_at)
        for (address, stream), (parser, since) in self._inner.items():
            self._requests.extend(Request(address, stream, inner, since) for inner in parser.salvage())
        self._inner = {key: entry for key, entry in self._inner.items() if entry[0].held}

    def _check_opening(self, opening: bytes) -> None:
        if opening.startswith(HTTP_METHODS):
            raise NotAConsole("it opened with an HTTP request")
        self._opening = opening if any(method.startswith(opening) for method in HTTP_METHODS) else None

    def _parse(self, data: bytes) -> None:
        """A packet is as old as its first byte."""
        if self._given_at - self._fragment_at > DEFAULT_TTL_S and data.startswith(b"\x5a\xa5"):
            self.parser.finish()  # The old fragment will never be finished.
        since = self._fragment_at if self.parser.held else self._given_at
        for packet in self.parser.feed(data):
            self._unpack(packet, since)
            since = self._given_at
        self._fragment_at = since if self.parser.held > len(data) else self._given_at

    def _unpack(self, packet: StreamPacket, given_at: float) -> None:
        address, stream = packet.destination, packet.stream
        if not packet.data or stream in NOT_FOR_THE_RADIO or address == OPERATOR_ADDRESS:
            return
        if stream not in PACKET_STREAMS:
            self._requests.append(Request(address, stream, packet.data, given_at))
            return
        parser, since = self._inner.pop((address, stream), (InnerParser(), given_at))
        if given_at - since > DEFAULT_TTL_S and packet.data.startswith(b"\xa0\x05"):
            parser, since = InnerParser(), given_at  # The old fragment will never be finished.
        for inner in parser.feed(packet.data):
            self._requests.append(Request(address, stream, inner, since))
            since = given_at
        if parser.held and len(self._inner) < MAX_PARSERS:
            self._inner[address, stream] = (parser, since if parser.held > len(packet.data) else given_at)
