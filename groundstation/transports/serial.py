"""Serial ports: pyserial-asyncio, kept from ever blocking the loop."""

import asyncio
import contextlib
import errno
import fcntl
import os
import termios
import time
from collections.abc import Callable

import serial
from serial_asyncio import SerialTransport

from groundstation.transports.connection import Connection
from groundstation.transports.endpoint import DEFAULT_BAUD, Endpoint
from groundstation.transports.reasons import describe
from groundstation.transports.threads import in_thread, start_thread

MIN_QUEUE = 4096
LAST_FRAME_WAIT_S = 0.25
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}


def is_pty(path: str) -> bool:
    return os.path.realpath(path).startswith("/dev/pts/")


def open_device(endpoint: Endpoint) -> serial.Serial:
    """Blocks, for seconds on some adapters."""
    virtual = is_pty(endpoint.path)
    device = serial.Serial(
        endpoint.path,
        baudrate=endpoint.baud or DEFAULT_BAUD,
        parity=_PARITIES["none" if virtual else endpoint.options.get("parity", "none")],  # a pty refuses it
        stopbits=int(endpoint.options.get("stop_bits", 1)),
        timeout=0,
        exclusive=True,
    )
    if endpoint.options.get("parity", "none") != "none":
        _drop_damaged_bytes(device)
    if not virtual:  # on a pty the flag would outlive us
        # pyserial's lock stops only programs that ask for it; this stops all but root.
        with contextlib.suppress(OSError):
            fcntl.ioctl(device.fileno(), termios.TIOCEXCL)
    # An FTDI adapter otherwise holds received bytes for 16 ms. Many drivers have no such mode.
    with contextlib.suppress(ValueError, NotImplementedError):
        device.set_low_latency_mode(True)
    return device


def _drop_damaged_bytes(device: serial.Serial) -> None:
    """pyserial sends parity but turns its check off. Without IGNPAR, a bad byte would be read as zero."""
    settings = termios.tcgetattr(device.fileno())
    settings[0] |= termios.INPCK | termios.IGNPAR
    termios.tcsetattr(device.fileno(), termios.TCSANOW, settings)


def close_device(device: serial.Serial) -> None:
    """Blocks. Lets the last frame leave, then discards the rest: the kernel would wait 30 s for it."""
    with contextlib.suppress(OSError, termios.error):
        deadline = time.monotonic() + LAST_FRAME_WAIT_S
        while device.out_waiting and time.monotonic() < deadline:
            time.sleep(0.01)
        if device.out_waiting:
            device.reset_output_buffer()
    with contextlib.suppress(OSError):
        fcntl.ioctl(device.fileno(), termios.TIOCNXCL)
    with contextlib.suppress(OSError):
        device.close()


class _NonBlockingDevice:
    """What pyserial-asyncio is given in place of the device.

    Given the real one, it would reconfigure, drain and close it on the loop, and read it through
    `select`, which fails on descriptors above 1023.
    """

    def __init__(self, descriptor: int, on_failure: Callable[[str], object]) -> None:
        self._descriptor = descriptor
        self._on_failure = on_failure

    def fileno(self) -> int:
        return self._descriptor

    def read(self, size: int) -> bytes:
        try:
            if data := os.read(self._descriptor, size):
                return data
            self._on_failure("unplugged")  # readable yet empty is how a terminal hangs up
        except OSError as error:
            self._fail(error)
        return b""

    def write(self, data: bytes) -> int:
        try:
            return os.write(self._descriptor, data)
        except OSError as error:
            self._fail(error)
            return 0

    def _fail(self, error: OSError) -> None:
        if not isinstance(error, BlockingIOError):
            self._on_failure("unplugged" if error.errno == errno.EIO else describe(error))

    def flush(self) -> None:
        """Left to `close_device`."""

    def close(self) -> None:
        """Left to `close_device`."""


class SerialConnection(Connection, asyncio.Protocol):
    def __init__(self, device: serial.Serial, path: str) -> None:
        super().__init__(path)
        self._device = device
        self._max_queued = max(MIN_QUEUE, device.baudrate // 10)  # about a second on the wire
        self._line = _NonBlockingDevice(
            device.fileno(), on_failure=lambda reason: self._loop.call_soon(self.close, reason)
        )
        self._transport = SerialTransport(self._loop, self, self._line)
        self._loop.call_soon(self._honour_early_pause)

    def _honour_early_pause(self) -> None:
        # The transport starts reading by itself, one turn of the loop after it is made.
        if not (self._is_reading or self._is_closed):
            self._transport.pause_reading()

    def data_received(self, data: bytes) -> None:
        self._deliver(data)

    def _send(self, data: bytes) -> bool:
        unsent = self._unsent()
        if unsent and unsent + len(data) > self._max_queued:
            return False
        if not self._transport.get_write_buffer_size():
            data = data[self._line.write(data) :]  # the transport would wait a turn of the loop first
        if data:
            self._transport.write(data)
        return True

    def _unsent(self) -> int:
        queued: int = self._transport.get_write_buffer_size()
        try:
            return queued + self._device.out_waiting
        except OSError:
            return queued

    def _start_reading(self) -> None:
        self._transport.resume_reading()

    def _stop_reading(self) -> None:
        self._transport.pause_reading()

    def _release(self) -> None:
        self._transport.abort()
        self._closing_thread = start_thread(lambda: close_device(self._device))


async def connect(endpoint: Endpoint) -> SerialConnection:
    return SerialConnection(await in_thread(lambda: open_device(endpoint), close_device), endpoint.path)
