"""Runs one link's frames on a port."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, Final

import structlog

from groundstation.config.link import LinkConfig
from groundstation.core.link.settings import FAST_FRAME_S, SLOW_FRAME_S
from groundstation.services.hub import Hub
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.port import MUTE, Port

# Bytes that the port still holds from the frame before. A few are normal on a line that runs flat out.
BACKLOG_LIMIT_S: Final = 0.1
# A port that sends nothing for this long is reopened, which discards the frames that it holds.
STUCK_S: Final = 0.5
FLAPPING_S: Final = 10.0
BACKED_UP: Final = "the port has stopped taking bytes"

log = structlog.get_logger()


class LinkService:
    def __init__(self, config: LinkConfig, hub: Hub) -> None:
        self.config = config
        self.link = hub.station.links[config.name]
        self.port = Port(parse_endpoint(config.url), self._receive, self._port_changed)
        self.link.set_open(False, hub.now())
        self.link.on_wake = self._arm
        self._hub = hub
        self._channel = f"link/{config.name}"
        self._reason = self.port.reason
        self._timer: asyncio.TimerHandle | None = None
        self._armed_for = 0.0
        self._held = 0  # The port's backlog, if nothing has left it since the last look.
        self._drained_at = 0.0
        self._failed_at = -math.inf
        self._turned_at = hub.now()
        self._borrower: Callable[[bytes], None] | None = None
        self._frame_ended: asyncio.Event | None = None
        self._borrowing = asyncio.Lock()

    async def run(self) -> None:
        self._turn()
        try:
            await self.port.run()
        finally:
            if self._timer:
                self._timer.cancel()
                self._timer = None

    def idle_s(self) -> float:
        """How long ago the frame loop last turned without a fault. It turns with the port down too."""
        return self._hub.now() - self._turned_at

    @asynccontextmanager
    async def borrow(self, on_data: Callable[[bytes], None]) -> AsyncIterator[Callable[[bytes], bool]]:
        """Let the frame end, then stop polling and lend the port. Polling always resumes."""
        async with self._borrowing:
            self._frame_ended = asyncio.Event()
            try:
                await self._frame_ended.wait()
                self._borrower = on_data
                yield self._write
            finally:
                self._frame_ended = self._borrower = None
                self._arm()

    async def finish_frame(self) -> None:
        """Let the frame in progress end, and start no other."""
        self._frame_ended = asyncio.Event()
        await self._frame_ended.wait()

    def snapshot(self) -> dict[str, Any]:
        return self.link.snapshot(self._hub.now()) | {
            "url": str(self.port.endpoint),
            "reason": None if self.link.is_open else self._reason,
            "paused": self._frame_ended is not None,
            "dropped_writes": self.port.dropped,
        }

    def _receive(self, data: bytes) -> None:
        now = self._hub.now()
        self._hub.suspend.backlog_since()  # Streams need every byte, so the fleet dates old ones instead.
        try:
            if self._borrower:
                self._borrower(data)
            elif self.link.receive(data, now):
                self.port.confirm_peer()
        finally:
            # Last, so that consoles do not wait for the recorder.
            self._hub.port_bytes.publish(self._channel, "in", data, now)
        if self.link.deadline() < self._armed_for:
            self._arm()

    def _write(self, data: bytes) -> bool:
        if written := self.port.write(data):
            self._held += len(data)
            self._hub.tap(self._channel, "out", data)
        return written

    def _turn(self) -> None:
        self._timer = None
        now = self._hub.now()
        try:
            self._check_port(now)
            if self._frame_ended is None and self.link.is_open:
                if frame := self.link.transmit(now):
                    self._write(frame)
            elif self._frame_ended and (now >= self.link.deadline() or not self.link.is_open):
                self.link.end_frame(now)
                self._frame_ended.set()
        except Exception:
            log.exception("frame failed", link=self.config.name)
            self._set_timer(now + SLOW_FRAME_S)
        else:
            self._turned_at = now
            self._arm(resting=True)

    def _arm(self, *, resting: bool = False) -> None:
        stopped = not self.link.is_open or (self._frame_ended is not None and self._frame_ended.is_set())
        if not stopped:
            self._set_timer(self.link.deadline())
        elif resting:
            self._set_timer(self._hub.now() + (FAST_FRAME_S if self.port.is_open else SLOW_FRAME_S))

    def _set_timer(self, deadline: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._armed_for = deadline
        self._timer = asyncio.get_running_loop().call_later(deadline - self._hub.now(), self._turn)

    def _port_changed(self, is_open: bool, reason: str) -> None:
        self._check_port(self._hub.now())
        self._arm()

    def _check_port(self, now: float) -> None:
        """A frame written to a port that is backed up would go out late, so none is."""
        if not self.port.is_open:
            works, reason = False, self.port.reason
        else:
            works, reason = self._is_draining(now), BACKED_UP
        if works != self.link.is_open or (not works and reason != self._reason):
            self._reason = reason
            self._announce(works, now)
            self.link.set_open(works, now)

    def _is_draining(self, now: float) -> bool:
        backlog = self.port.backlog
        if not backlog or backlog < self._held:
            self._drained_at = now
        self._held = backlog
        if now - self._drained_at > STUCK_S:
            self.port.reopen(BACKED_UP)
            return False
        return not backlog or backlog <= self._backlog_limit()

    def _backlog_limit(self) -> float:
        if not self.link.is_open:
            return 0
        return (BACKLOG_LIMIT_S + (SLOW_FRAME_S if self.port.endpoint.host else 0)) * self.config.bytes_per_s

    def _announce(self, works: bool, now: float) -> None:
        name, emit = self.config.name, self._hub.events.emit
        if works:
            emit("link_up", "info", f"Link {name} is open", now)
        elif self._reason == MUTE:
            # Usual while no aircraft is switched on. One that was flying has had its alarm already.
            emit("link_down", "info", f"Link {name}: {MUTE}", now)
        else:
            is_first_failure = self.link.is_open and now - self._failed_at > FLAPPING_S
            self._failed_at = now if self.link.is_open else self._failed_at
            emit("link_down", "alarm" if is_first_failure else "warning", f"Link {name}: {self._reason}", now)
