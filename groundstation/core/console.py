"""One operator console's side of the protocol, and the packets that go out to all of them."""

from collections import Counter, deque
from typing import Final, NamedTuple

from groundstation.core.commands import DEFAULT_TTL_S, QueueFull, Refused
from groundstation.core.desk import Desk
from groundstation.core.station import Station
from groundstation.piccolo.framing import (
    BROADCAST_ADDRESS,
    MAX_DATA,
    OPERATOR_ADDRESS,
    STATION_ADDRESS,
    InnerPacket,
    InnerParser,
    Stream,
    StreamPacket,
    StreamParser,
)

NOT_FOR_THE_RADIO: Final = (Stream.POLLING, Stream.USER_NOTE, Stream.KEEP_ALIVE, Stream.ENUMERATION)
PACKET_STREAMS: Final = (Stream.PILOT, Stream.AUTOPILOT)
MAX_PARSERS: Final = 256
# Per turn of the event loop, so that a flood from a console cannot delay a frame.
MAX_REQUESTS: Final = 16
QUIET_S: Final = 0.25
HTTP_METHODS: Final = (b"GET ", b"POST ", b"PUT ", b"HEAD ", b"OPTIONS ", b"DELETE ", b"PATCH ", b"CONNECT ")


class NotAConsole(Exception):
    """The peer speaks another protocol, and must be dropped before any of its bytes are believed."""


class Request(NamedTuple):
    address: int
    stream: int
    content: InnerPacket | bytes
    given_at: float


class ConsoleEncoder:
    """Downlink as the vendor's programs accept it: addressed to the operator, with no link flags."""

    def __init__(self) -> None:
        self._sent: Counter[tuple[int, int]] = Counter()

    def encode(self, source: int, stream: int, data: bytes) -> bytes:
        if len(data) > MAX_DATA:
            return self.encode(source, stream, data[:MAX_DATA]) + self.encode(source, stream, data[MAX_DATA:])
        self._sent[source, stream] = sequence = (self._sent[source, stream] + len(data)) & 0xFFFF
        return StreamPacket(OPERATOR_ADDRESS, source, sequence, 0, stream, 0, data).encode()


class Console:
    """Feed it with `receive`, then call `work`. Read no more while it has a `backlog`."""

    def __init__(self, station: Station, desk: Desk, name: str, *, read_only: bool = False) -> None:
        self.name = name
        self.parser = StreamParser()
        self.backlog: deque[Request] = deque()
        self.refused = 0
        self._station = station
        self._desk = desk
        self._read_only = read_only
        self._opening: bytes | None = b""
        # Each console has its own, so only whole inner packets ever reach an aircraft's queue.
        self._inner: dict[tuple[int, int], tuple[InnerParser, float]] = {}
        self._heard_at = self._blocked_at = 0.0
        self._outage_since: float | None = None

    def note_unread(self, since: float, now: float) -> None:
        """What is received next may have waited since then, while the station stood still."""
        self._outage_since = since if self._outage_since is None else min(since, self._outage_since)
        self._blocked_at = now

    def receive(self, data: bytes, now: float) -> None:
        if self._opening is not None:
            self._check_opening(self._opening + data)
        if self._outage_since is not None and now - self._blocked_at > QUIET_S:
            self._outage_since = None
        self._expire_fragments(now)
        self._heard_at = now
        # What waited unread while an outage held this console back is as old as the outage.
        given_at = now if self._outage_since is None else self._outage_since
        for packet in self.parser.feed(data):
            self._unpack(packet, given_at)

    def tick(self, now: float) -> None:
        """Once the console goes quiet, release good packets that are stuck behind a broken one."""
        if self.backlog or now - self._heard_at < QUIET_S:
            return
        for packet in self.parser.salvage():
            self._unpack(packet, self._heard_at if self._outage_since is None else self._outage_since)
        for (address, stream), (parser, since) in self._inner.items():
            self.backlog.extend(Request(address, stream, inner, since) for inner in parser.salvage())

    def work(self, now: float) -> bool:
        """Carry out some of the backlog. Return False if it waits for room in a queue."""
        for _ in range(min(len(self.backlog), MAX_REQUESTS)):
            request = self.backlog[0]
            try:
                self._carry_out(request, now)
            except QueueFull:
                self._note_blocked(request, now)
                return False
            except Refused as refusal:
                self.refused += 1
                self._station.events.emit_sparingly(
                    "console_refused", "warning", f"{self.name}: {refusal}", now
                )
                self._station.tell_consoles(
                    {"type": "GS_ERROR_TEXT", "kind": 0, "code": 0, "text": str(refusal)}
                )
            self.backlog.popleft()
        if self._outage_since is not None and self.backlog:
            self._blocked_at = now  # Still working through what piled up.
        return True

    def _check_opening(self, opening: bytes) -> None:
        if opening.startswith(HTTP_METHODS):
            raise NotAConsole("it opened with an HTTP request")
        self._opening = opening if any(method.startswith(opening) for method in HTTP_METHODS) else None

    def _expire_fragments(self, now: float) -> None:
        if self.parser.held and now - max(self._heard_at, self._blocked_at) > DEFAULT_TTL_S:
            self.parser.finish()

    def _unpack(self, packet: StreamPacket, given_at: float) -> None:
        address, stream = packet.destination, packet.stream
        if not packet.data or stream in NOT_FOR_THE_RADIO or address == OPERATOR_ADDRESS:
            return
        if stream not in PACKET_STREAMS:
            self.backlog.append(Request(address, stream, packet.data, given_at))
            return
        parser, since = self._inner.pop((address, stream), (InnerParser(), given_at))
        for inner in parser.feed(packet.data):
            self.backlog.append(Request(address, stream, inner, since))
            since = given_at
        if parser.held and len(self._inner) < MAX_PARSERS:
            self._inner[address, stream] = (parser, since if parser.held > len(packet.data) else given_at)

    def _carry_out(self, request: Request, now: float) -> None:
        address, stream, content, given_at = request
        station = self._station
        if address == STATION_ADDRESS:
            if isinstance(content, bytes) or stream != Stream.AUTOPILOT:
                raise Refused(f"the station has no stream {stream}")
            self._desk.handle(content, now, read_only=self._read_only, waited_s=now - given_at)
        elif self._read_only:
            raise Refused("nothing was sent: this console is read-only")
        elif isinstance(content, bytes):
            if address == BROADCAST_ADDRESS:
                station.broadcast(stream, content, given_at, now)
            else:
                station.send_data(address, stream, content, now, given_at)
        elif stream == Stream.PILOT:
            station.relay_sticks(address, content, given_at, now)
        elif address == BROADCAST_ADDRESS:
            station.broadcast_command(content, self.name, given_at, now)
        else:
            station.relay_command(address, content, self.name, given_at, now)

    def _note_blocked(self, request: Request, now: float) -> None:
        self._blocked_at = now
        aircraft = self._station.network.aircraft.get(request.address)
        if self._outage_since is None and aircraft and not aircraft.reachable(now):
            self._outage_since = request.given_at
