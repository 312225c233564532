"""Runs the [traffic] section: the receiver's lines become targets, which are checked once a second."""

import asyncio
from typing import Any, Final

from groundstation.config.traffic import TrafficConfig
from groundstation.core.traffic.traffic import SWEEP_S
from groundstation.formats.traffic.sbs import BREAK, SbsParser
from groundstation.services.hub import Hub
from groundstation.services.inbox import Inbox
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.port import Port

# About ten thousand lines, which is several times what a receiver hears over the busiest airspace.
MAX_BYTES_PER_S: Final = 1024 * 1024
SLICE_BYTES: Final = 512


class TrafficService:
    def __init__(self, config: TrafficConfig, hub: Hub) -> None:
        self._hub, self._traffic = hub, hub.station.traffic
        self._port = Port(parse_endpoint(config.url), self._on_data, self._on_state, expects_data=False)
        self._inbox = Inbox(MAX_BYTES_PER_S, SLICE_BYTES)
        self._parser = SbsParser()
        self._has_gap = False
        self._traffic.configure(config)
        self._traffic.receiver.state = "waiting"
        hub.status["traffic"] = self.status

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._port.run())
            tasks.create_task(self._read())
            while True:
                began_at = self._hub.now()
                for _ in self._traffic.sweep(began_at):
                    await self._hub.give_way()
                await asyncio.sleep(max(SWEEP_S / 2, began_at + SWEEP_S - self._hub.now()))

    def status(self) -> dict[str, Any]:
        return {
            "url": str(self._port.endpoint),
            "open": self._port.is_open,
            **self._traffic.status(self._hub.now()),
            "lines": self._parser.stats.packets,
            "bad_lines": self._parser.stats.bad_packets,
            "dropped_bytes": self._inbox.dropped_bytes,
        }

    def _on_state(self, is_open: bool, reason: str) -> None:
        self._has_gap |= not is_open and self._traffic.receiver.heard_at is not None
        self._traffic.receiver.note_port(is_open, reason, self._hub.now())

    def _on_data(self, data: bytes) -> None:
        self._has_gap = not self._inbox.put(BREAK * self._has_gap + data, self._hub.suspend.arrival())
        if self._has_gap:
            text = f"The traffic receiver sends over {MAX_BYTES_PER_S} bytes a second; the rest is dropped"
            self._hub.events.emit_sparingly("traffic_flooded", "warning", text, self._hub.now())

    async def _read(self) -> None:
        stats = self._parser.stats
        async for data, arrived_at in self._inbox.slices():
            good, bad = stats.packets, stats.bad_packets
            for report in self._parser.feed(data):
                self._traffic.take(report, arrived_at)
            if self._port.is_open:
                # Binary data now and then looks like an empty line.
                is_readable = stats.packets - good > stats.bad_packets - bad
                self._traffic.receiver.note_data(is_readable, arrived_at)
            await self._hub.give_way()
