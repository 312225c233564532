"""What the outputs share: an endpoint, and rounds of the fleet that give way to radio frames."""

import asyncio
import ssl
from abc import ABC, abstractmethod
from collections.abc import Iterator
from math import inf
from typing import Any, Final

from groundstation.config.output import OutputConfig
from groundstation.documents import DocumentError
from groundstation.services.hub import Hub
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.port import NO_PEER, Port
from groundstation.transports.tls import client_context

# With more than this unsent, the round waits. So a slow line carries fewer reports, and not older ones.
BACKLOG_BYTES: Final = 1024
BACKLOG_WAIT_S: Final = 0.02
DOWN_AFTER_S: Final = 3.0


def load_tls(config: OutputConfig, key: str) -> ssl.SSLContext | None:
    """Raises DocumentError. `key` names the section."""
    if parse_endpoint(config.url).scheme != "tls":
        return None
    try:
        return client_context(config.tls_ca, config.tls_certificate, config.tls_key)
    except ValueError as error:
        raise DocumentError(f"{key}.{error}") from None


class OutputService(ABC):
    interval_s: float

    def __init__(self, config: OutputConfig, index: int, hub: Hub) -> None:
        self._config, self._hub = config, hub
        tls = load_tls(config, f"output[{index}]")
        self._port = Port(parse_endpoint(config.url), self._on_data, expects_data=False, tls=tls)
        self._bytes_out = 0
        self._closed_at, self._failing_since, self._is_down = -inf, inf, False
        hub.status[f"outputs/{index}"] = self.status

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._port.run())
            while True:
                self._watch_port()
                began_at = self._hub.now()
                for data in self._round() if self._port.is_open else ():
                    self._write(data)
                    await self._hub.give_way()
                    while self._port.backlog > BACKLOG_BYTES:
                        await asyncio.sleep(BACKLOG_WAIT_S)
                await asyncio.sleep(max(self.interval_s / 2, began_at + self.interval_s - self._hub.now()))

    def status(self) -> dict[str, Any]:
        port = self._port
        return {
            "format": self._config.format,
            "url": str(port.endpoint),
            "open": port.is_open,
            "problem": None if port.is_open else port.reason,
            "bytes_out": self._bytes_out,
            "dropped_writes": port.dropped,
        }

    @abstractmethod
    def _round(self) -> Iterator[bytes]:
        """Each step must be short, and must read the clock afresh."""

    @abstractmethod
    def _on_data(self, data: bytes) -> None: ...

    def _write(self, data: bytes) -> None:
        if data and self._port.write(data):
            self._bytes_out += len(data)

    def _watch_port(self) -> None:
        """It waits before it warns, because a server may accept each connection only to end it."""
        port, now = self._port, self._hub.now()
        if port.is_open or port.reason == NO_PEER:
            if now - self._closed_at > DOWN_AFTER_S:
                self._failing_since = inf
        else:
            self._closed_at, self._failing_since = now, min(now, self._failing_since)
        is_down = self._closed_at - self._failing_since > DOWN_AFTER_S
        if is_down != self._is_down:
            self._is_down, name = is_down, f"The {self._config.format} output to {port.endpoint}"
            if is_down:
                self._hub.events.emit("output_down", "warning", f"{name} is down: {port.reason}", now)
            else:
                self._hub.events.emit("output_up", "info", f"{name} works again", now)
