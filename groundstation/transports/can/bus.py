"""A CAN bus as a connection whose every read and write is one extended frame.

python-can's drivers block (slcan drains the UART after each frame), so each direction has a thread.
"""

from __future__ import annotations

import contextlib
import errno
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import structlog

from groundstation.transports.can.device import POLL_S, close_bus, open_bus
from groundstation.transports.connection import Connection
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.reasons import describe, error_number
from groundstation.transports.threads import in_thread, start_thread

if TYPE_CHECKING:
    from can import BusABC

log = structlog.get_logger()

MAX_QUEUED = 8 * 1024
MAX_UNREAD_FRAMES = 4096
MAX_BATCH = 128
# With no other node to acknowledge, a controller retries for ever. What waits behind it must not.
STALE_AFTER_S = 1.0
FIRST_RETRY_S = 0.0005
LAST_RETRY_S = 0.02
CAN_ERR_BUSOFF = 0x40


class CanFrame(NamedTuple):
    identifier: int
    data: bytes

    def pack(self) -> bytes:
        return self.identifier.to_bytes(4) + self.data

    @classmethod
    def unpack(cls, raw: bytes) -> CanFrame:
        return cls(int.from_bytes(raw[:4]), raw[4:])


class _Write(NamedTuple):
    frames: list[CanFrame]
    size: int
    stale_at: float


class CanConnection(Connection):
    """Reads and writes `CanFrame.pack()` bytes."""

    def __init__(self, bus: BusABC, endpoint: Endpoint) -> None:
        super().__init__(str(endpoint))
        self._bus = bus
        self._outbox: deque[_Write] = deque()
        self._inbox: deque[CanFrame] = deque()
        self._can_send = threading.Event()
        self._is_read_scheduled = False
        self._queued_bytes = 0  # only the loop adds to this,
        self._finished_bytes = 0  # and only the sending thread to this
        self._overruns = 0
        self._is_stalled = False
        self._threads = [
            start_thread(lambda: self._guard(self._receive_forever)),
            start_thread(lambda: self._guard(self._send_forever)),
        ]

    def _send(self, data: bytes) -> bool:
        return self._enqueue([CanFrame.unpack(data)])

    def _frame_received(self, frame: CanFrame) -> None:
        self._deliver(frame.pack())

    def _enqueue(self, frames: list[CanFrame]) -> bool:
        size, unsent = sum(len(frame.data) or 1 for frame in frames), self._unsent()
        if unsent and unsent + size > MAX_QUEUED:
            return False
        self._queued_bytes += size
        self._outbox.append(_Write(frames, size, time.monotonic() + STALE_AFTER_S))
        self._can_send.set()
        return True

    def _unsent(self) -> int:
        return self._queued_bytes - self._finished_bytes

    def _read(self) -> None:
        self._is_read_scheduled = False
        for _ in range(MAX_BATCH):
            if not (self._inbox and self._is_reading):
                return
            self._frame_received(self._inbox.popleft())
        self._start_reading()

    def _start_reading(self) -> None:
        if not self._is_read_scheduled:
            self._is_read_scheduled = True
            self._on_loop(self._read)

    def _stop_reading(self) -> None:
        """Nothing can hold a bus back: frames gather in the inbox, up to its limit."""

    def _count_stale(self) -> None:
        self.dropped += 1

    def _release(self) -> None:
        self._can_send.set()
        self._closing_thread = start_thread(self._close_bus)

    # The rest runs in the threads.

    def _on_loop(self, callback: Callable[[], None]) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(callback)

    def _guard(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            reason = describe(error)
            self._on_loop(lambda: self.close(reason))

    def _receive_forever(self) -> None:
        while not self._is_closed:
            message = self._bus.recv(POLL_S)
            if message is None:
                continue
            if message.is_error_frame:
                if message.arbitration_id & CAN_ERR_BUSOFF:
                    raise OSError(errno.ENOLINK, "bus-off")
            elif message.is_extended_id and not message.is_remote_frame:
                self._keep(CanFrame(message.arbitration_id, bytes(message.data)))

    def _keep(self, frame: CanFrame) -> None:
        if len(self._inbox) < MAX_UNREAD_FRAMES:
            self._inbox.append(frame)
            self._start_reading()
            return
        self._overruns += 1
        if self._overruns.bit_count() == 1:  # the 1st, 2nd, 4th, 8th...
            log.warning("CAN frames arrive faster than they are read", peer=self.peer, dropped=self._overruns)

    def _send_forever(self) -> None:
        # What was written just before a close still leaves, if the bus takes it without a wait.
        while self._outbox or not self._is_closed:
            if not self._outbox:
                self._can_send.wait()
                self._can_send.clear()
                continue
            write = self._outbox.popleft()
            sent = all(self._transmit(frame, write.stale_at) for frame in write.frames)
            self._finished_bytes += write.size
            if not sent:
                self._on_loop(self._count_stale)
                if not (self._is_stalled or self._is_closed):
                    log.warning("the CAN bus is not taking frames; is another node on it?", peer=self.peer)
            self._is_stalled = not sent

    def _transmit(self, frame: CanFrame, stale_at: float) -> bool:
        """A full transmit queue is back-pressure. Linux gives no sign when it clears, hence the timer."""
        from can import CanError, Message

        message = Message(arbitration_id=frame.identifier, data=frame.data, is_extended_id=True)
        delay_s = FIRST_RETRY_S
        while time.monotonic() < stale_at:
            try:
                self._bus.send(message, STALE_AFTER_S)
                return True
            except CanError as error:
                if error_number(error) != errno.ENOBUFS and "full" not in str(error).lower():
                    raise
            if self._is_closed:
                break
            time.sleep(delay_s)
            delay_s = min(2 * delay_s, LAST_RETRY_S)
        return False

    def _close_bus(self) -> None:
        for thread in self._threads:
            with contextlib.suppress(TimeoutError):
                thread.result(timeout=2 * STALE_AFTER_S)
        close_bus(self._bus)


async def connect(endpoint: Endpoint) -> CanConnection:
    return CanConnection(await in_thread(lambda: open_bus(endpoint), close_bus), endpoint)
