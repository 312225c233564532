"""Carries out what one operator console asks, and builds the packets that go out to consoles."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Final

from groundstation.core.aircraft.uplink import overtaken_by
from groundstation.core.commands.log import QueueFull, Refused
from groundstation.core.consoles.input_age import QUIET_S, InputAge
from groundstation.core.consoles.requests import ConsoleInput, Request
from groundstation.core.consoles.station_stream import StationStream
from groundstation.core.fleet.vehicles import Message
from groundstation.core.station import Station
from groundstation.piccolo.aborts import URGENT, could_undo, is_stop
from groundstation.piccolo.framing import (
    BROADCAST_ADDRESS,
    MAX_DATA,
    OPERATOR_ADDRESS,
    STATION_ADDRESS,
    Stream,
    encode_stream_packet,
)

# Per turn of the event loop, so that a flood from a console cannot delay a frame.
MAX_REQUESTS: Final = 16
# What waits for a full queue is set aside, up to this much, so that it holds up no other stream or aircraft.
MAX_SET_ASIDE_BYTES: Final = 32 * 1024


class ConsoleEncoder:
    """Downlink as the vendor's programs accept it: addressed to the operator, with no link flags."""

    def __init__(self) -> None:
        self._sent: dict[tuple[int, int], int] = defaultdict(int)

    def encode(self, source: int, stream: int, data: bytes) -> bytes:
        if len(data) > MAX_DATA:
            return self.encode(source, stream, data[:MAX_DATA]) + self.encode(source, stream, data[MAX_DATA:])
        self._sent[source, stream] = sequence = (self._sent[source, stream] + len(data)) & 0xFFFF
        return encode_stream_packet(OPERATOR_ADDRESS, source, sequence, 0, stream, 0, data)


class Console:
    """Feed it with `receive`, then call `work` for as long as it is `busy`. Read only while `can_read`.

    `tell` reaches this console alone, so that one which is refused over and over floods no other.
    """

    def __init__(
        self,
        station: Station,
        station_stream: StationStream,
        name: str,
        tell: Callable[[Message], None],
        *,
        read_only: bool = False,
    ) -> None:
        self.name = name
        self.input = ConsoleInput()
        self.age = InputAge()
        self.refused = 0
        self._station = station
        self._station_stream = station_stream
        self._tell = tell
        self._read_only = read_only
        self._heard_at = 0.0
        self._aside: dict[tuple[int, int], deque[Request]] = {}
        self._aside_bytes = 0

    @property
    def busy(self) -> bool:
        return bool(self.input or self._aside)

    @property
    def can_read(self) -> bool:
        return not self.input and self._aside_bytes < MAX_SET_ASIDE_BYTES

    def receive(self, data: bytes, now: float) -> None:
        self._heard_at = now
        self.input.add(data, self.age.date(len(data), now))

    def work(self, now: float) -> bool:
        """Carry out a few requests. Return False if the rest must wait for room in a queue."""
        moved = self._retry(now)
        is_full = self._aside_bytes >= MAX_SET_ASIDE_BYTES
        if self.can_read and now - self._heard_at >= QUIET_S:
            self.input.salvage()
        for request in [] if is_full else self.input.take(MAX_REQUESTS):
            self._begin(request, now)
        if is_full or (self.age.is_behind and not self.can_read):
            self.age.hold(now)
        return moved or (bool(self.input) and not is_full)

    def _retry(self, now: float) -> bool:
        moved = 0
        for key, line in list(self._aside.items()):
            while line and moved < MAX_REQUESTS and self._try(line[0], now):
                self._aside_bytes -= line.popleft().size
                moved += 1
            if not line:
                del self._aside[key]
        return moved > 0

    def _begin(self, request: Request, now: float) -> None:
        key = request.address, request.stream
        line = self._aside.get(key)
        command = self._command(request) if line else None
        if line and command and is_stop(command):
            for earlier in list(line):
                if (overtaken := self._command(earlier)) and could_undo(command, overtaken):
                    line.remove(earlier)
                    self._aside_bytes -= earlier.size
                    self._refuse(f"{overtaken['type']} was not sent: {overtaken_by(command)}", now)
        if (line and not (command and command["type"] in URGENT)) or not self._try(request, now):
            self._aside.setdefault(key, deque()).append(request)
            self._aside_bytes += request.size

    def _try(self, request: Request, now: float) -> bool:
        """Return False if it must wait."""
        try:
            self._carry_out(request, now)
        except QueueFull:
            return False
        except Refused as refusal:
            self._refuse(str(refusal), now)
        return True

    def _carry_out(self, request: Request, now: float) -> None:
        address, stream, content, given_at = request
        station = self._station
        if address == STATION_ADDRESS:
            if isinstance(content, bytes) or stream != Stream.AUTOPILOT:
                raise Refused(f"the station has no stream {stream}")
            for answer in self._station_stream.handle(
                content, now, read_only=self._read_only, waited_s=now - given_at
            ):
                (self._tell if self._read_only else station.tell_consoles)(answer)
        elif self._read_only:
            raise Refused("nothing was sent: this console is read-only")
        elif isinstance(content, bytes):
            if address == BROADCAST_ADDRESS:
                station.broadcast(stream, content, given_at, now, self._tell_text)
            else:
                station.send_data(address, stream, content, now, given_at)
        elif stream == Stream.PILOT:
            station.relay_sticks(address, content, given_at, now)
        elif address == BROADCAST_ADDRESS:
            station.broadcast_command(content, self.name, given_at, now, self._tell_text)
        else:
            station.relay_command(address, content, self.name, given_at, now, self._tell_text)

    def _command(self, request: Request) -> Message | None:
        if isinstance(request.content, bytes) or request.stream != Stream.AUTOPILOT:
            return None
        return self._station.autopilot.decode(*request.content, uplink=True)

    def _refuse(self, reason: str, now: float) -> None:
        self.refused += 1
        self._station.events.emit_sparingly("console_refused", "warning", f"{self.name}: {reason}", now)
        self._tell_text(reason)

    def _tell_text(self, text: str) -> None:
        self._tell({"type": "GS_ERROR_TEXT", "kind": 0, "code": 0, "text": text})
