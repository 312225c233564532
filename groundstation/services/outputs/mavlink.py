"""Runs an [[output]] of MAVLink. Importing this loads pymavlink."""

import asyncio
from collections.abc import Iterator
from typing import Any, Final

from groundstation.config.output import OutputConfig
from groundstation.core.outputs.ids import OutputIds
from groundstation.core.outputs.mavlink.gateway import INTERVAL_S, Gateway
from groundstation.core.outputs.mavlink.protocol import MAX_PACKET_BYTES, MavlinkParser
from groundstation.services.hub import Hub
from groundstation.services.inbox import Inbox
from groundstation.services.outputs.service import OutputService

MAX_BYTES_PER_S: Final = 128 * 1024
SLICE_BYTES: Final = 128
# How often a datagram is looked at to learn who the client is. A flood must cost little.
PEER_CHECK_S: Final = 0.05


class MavlinkService(OutputService):
    interval_s = INTERVAL_S

    def __init__(self, config: OutputConfig, index: int, ids: OutputIds, hub: Hub) -> None:
        super().__init__(config, index, hub)
        self._gateway = Gateway(hub.station, ids, config.covers, hub.now())
        self._inbox, self._parser = Inbox(MAX_BYTES_PER_S, SLICE_BYTES), MavlinkParser()
        self._peer_check_at = 0.0

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._answer())
            await super().run()

    def status(self) -> dict[str, Any]:
        gateway = self._gateway
        return super().status() | {
            "system_ids": {name: system.id for name, system in gateway.systems.items()},
            "packets_in": self._parser.stats.packets,
            "refused_requests": gateway.refused,
            "dropped_bytes": self._inbox.dropped_bytes,
            "dropped_events": gateway.dropped_events,
        }

    def _round(self) -> Iterator[bytes]:
        return self._gateway.round(self._hub.now)

    def _on_data(self, data: bytes) -> None:
        now = self._hub.now()
        if (
            self._inbox.put(data, now)
            and self._port.endpoint.scheme == "udp-listen"
            and now >= self._peer_check_at
        ):
            self._peer_check_at = now + PEER_CHECK_S
            if MavlinkParser().feed(data[:MAX_PACKET_BYTES]):
                self._port.confirm_peer()

    async def _answer(self) -> None:
        async for data, _ in self._inbox.slices():
            requests = self._parser.feed(data)
            if self._inbox.is_empty:
                requests += self._parser.salvage()
            for request in requests:
                for reply in self._gateway.answer(request, self._hub.now()):
                    self._write(reply)
                    await self._hub.give_way()
            await self._hub.give_way()
