"""Stream packets over CAN. The ICD defines no way to carry them, so this one is ours: see docs/can.md."""

from __future__ import annotations

import asyncio
from typing import TYPE_CHECKING

from groundstation.piccolo.framing import STATION_ADDRESS, StreamPacket, StreamParser, is_aircraft
from groundstation.transports.can.bus import CanConnection, CanFrame
from groundstation.transports.can.device import close_bus, open_bus
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.threads import in_thread

if TYPE_CHECKING:
    from can import BusABC

DEFAULT_GROUP = 30
FRAME_SIZE = 8
ADDRESS_MASK = 0x0000FFFF
GROUP_AND_MESSAGE_MASK = 0x1FFF0000
MAX_UNFINISHED_SENDERS = 256
QUIET_S = 0.01


def base_identifier(endpoint: Endpoint) -> int:
    """ICD Table 85: five bits of group, eight of message (0 here), sixteen of address."""
    return int(endpoint.options.get("group", DEFAULT_GROUP)) << 24


class CanLinkConnection(CanConnection):
    """Takes and gives whole stream packets, so that senders whose frames interleave are never mixed."""

    def __init__(self, bus: BusABC, endpoint: Endpoint) -> None:
        self._base = base_identifier(endpoint)
        self._outgoing = StreamParser()
        self._own_addresses: set[int] = set()
        self._unfinished: dict[int, StreamParser] = {}
        self._quiet_timer: asyncio.TimerHandle | None = None
        super().__init__(bus, endpoint)

    def _send(self, data: bytes) -> bool:
        packets = self._outgoing.feed(data)
        if not packets:
            return self._outgoing.held >= len(data)  # anything but the start of a packet has no sender
        return self._enqueue([frame for packet in packets for frame in self._cut(packet)])

    def _cut(self, packet: StreamPacket) -> list[CanFrame]:
        sender = packet.source if is_aircraft(packet.source) else STATION_ADDRESS
        self._own_addresses.add(sender)
        raw = packet.encode()
        return [
            CanFrame(self._base | sender, raw[at : at + FRAME_SIZE]) for at in range(0, len(raw), FRAME_SIZE)
        ]

    def _frame_received(self, frame: CanFrame) -> None:
        sender = frame.identifier & ADDRESS_MASK
        # Some python-can interfaces hear their own frames.
        if frame.identifier & GROUP_AND_MESSAGE_MASK != self._base or sender in self._own_addresses:
            return
        parser = self._unfinished.pop(sender, None) or StreamParser()
        packets = parser.feed(frame.data)
        if parser.held:
            self._unfinished[sender] = parser
            if len(self._unfinished) > MAX_UNFINISHED_SENDERS:
                del self._unfinished[next(iter(self._unfinished))]
        for packet in packets:
            self._deliver(packet.encode())

    def _read(self) -> None:
        super()._read()
        if self._quiet_timer is not None:
            self._quiet_timer.cancel()
        self._quiet_timer = self._loop.call_later(QUIET_S, self._salvage) if self._unfinished else None

    def _salvage(self) -> None:
        """After a lost frame, free the good packets that wait behind the one it belonged to."""
        for parser in self._unfinished.values():
            if self._is_reading:
                for packet in parser.salvage():
                    self._deliver(packet.encode())


async def connect(endpoint: Endpoint) -> CanLinkConnection:
    only = base_identifier(endpoint), GROUP_AND_MESSAGE_MASK
    return CanLinkConnection(await in_thread(lambda: open_bus(endpoint, only), close_bus), endpoint)
