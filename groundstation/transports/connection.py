"""What every transport gives its user: one live connection, and the receiver that it feeds."""

import asyncio
import math
from abc import ABC, abstractmethod
from concurrent.futures import Future
from typing import Protocol

import structlog

log = structlog.get_logger()

# The most handed to a receiver in one turn of the loop, so that parsing it cannot delay a frame.
MAX_READ = 16 * 1024
FAILURE_LOG_INTERVAL_S = 10.0
RELEASE_WAIT_S = 0.5


class Receiver(Protocol):
    def data_received(self, data: bytes) -> None: ...

    def connection_lost(self, reason: str) -> None: ...


class Connection(ABC):
    """An open device or socket. No method blocks, raises, or calls the receiver before it returns."""

    def __init__(self, peer: str, host: str | None = None) -> None:
        self.peer = peer
        self.host = host  # the far end's IP address, where it has one
        # Whether another machine may hold bytes for us, and deliver them long after they were written.
        self.is_remote = False
        self.dropped = 0
        self._loop = asyncio.get_running_loop()
        self._receiver: Receiver | None = None
        self._is_reading = False
        self._is_closed = False
        self._closed: asyncio.Future[str] = self._loop.create_future()
        self._closing_thread: Future[None] | None = None
        self._failure_logged_at = -math.inf

    def start(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self.resume_reading()

    def write(self, data: bytes) -> bool:
        """Send all of `data` or none of it. False means that it was dropped, and counted."""
        if not self._is_closed and self._send(data):
            return True
        self.dropped += 1
        return False

    @property
    def backlog(self) -> int:
        """Bytes accepted by `write` and not yet on the wire, the kernel's included where it tells."""
        return 0 if self._is_closed else self._unsent()

    def pause_reading(self) -> None:
        if self._is_reading:
            self._is_reading = False
            self._stop_reading()

    def resume_reading(self) -> None:
        if not (self._is_reading or self._is_closed or self._receiver is None):
            self._is_reading = True
            self._start_reading()

    def confirm_peer(self) -> None:  # noqa: B027 - only udp-listen has a peer to learn
        """Say, from inside `data_received`, that the data held a valid frame."""

    def expire_unsent_data(self) -> None:  # noqa: B027 - only TCP retries for minutes
        """Ask that an outage end the connection, so that old data is not delivered after it."""

    def close(self, reason: str = "closed by this end") -> None:
        """Close at once. What is still queued here is discarded: it would only arrive stale."""
        if self._is_closed:
            return
        self.pause_reading()
        self._is_closed = True
        self._release()
        self._loop.call_soon(self._report_loss, reason)

    def abort(self, reason: str) -> None:
        """Close, and see to it that the kernel sends nothing more either."""
        self.close(reason)

    @property
    def is_closed(self) -> bool:
        return self._is_closed

    async def wait_closed(self) -> str:
        """Return why the connection ended, once its receiver has been told."""
        return await asyncio.shield(self._closed)

    async def wait_released(self) -> None:
        """After `close`: give a device that closes in a thread a moment to become free again."""
        await self.wait_closed()
        if self._closing_thread is not None:
            await asyncio.wait([asyncio.wrap_future(self._closing_thread)], timeout=RELEASE_WAIT_S)

    @abstractmethod
    def _send(self, data: bytes) -> bool: ...

    @abstractmethod
    def _unsent(self) -> int: ...

    @abstractmethod
    def _start_reading(self) -> None: ...

    @abstractmethod
    def _stop_reading(self) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...

    def _deliver(self, data: bytes) -> None:
        assert self._receiver is not None
        try:
            self._receiver.data_received(data)
        except Exception:
            # One packet that trips a bug must not cost the link, nor a stream of them flood the log.
            if self._loop.time() - self._failure_logged_at >= FAILURE_LOG_INTERVAL_S:
                self._failure_logged_at = self._loop.time()
                log.exception("receiver failed", peer=self.peer)

    def _report_loss(self, reason: str) -> None:
        receiver, self._receiver = self._receiver, None
        self._closed.set_result(reason)
        try:
            if receiver is not None:
                receiver.connection_lost(reason)
        except Exception:
            log.exception("receiver failed", peer=self.peer)
