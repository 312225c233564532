"""TCP in both directions, set up for fresh data rather than bulk."""

import asyncio
import contextlib
import fcntl
import socket
import ssl
import struct
import sys
from collections.abc import Callable

import structlog

from groundstation.transports.connection import MAX_READ, Connection
from groundstation.transports.endpoint import Endpoint, format_address
from groundstation.transports.reasons import describe
from groundstation.transports.sockets import Address, resolve

log = structlog.get_logger()

CONNECT_TIMEOUT_S = 3.0
ACCEPT_RETRY_S = 1.0
MAX_QUEUED = 32 * 1024
# Left alone, Linux grows this to megabytes: many minutes of old telemetry for a stalled console.
KERNEL_SEND_BUFFER = 16 * 1024
# A silent peer that has vanished is given up after 5 + 3 * 2 s.
KEEP_ALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}
UNACKNOWLEDGED_LIMIT_MS = 5000
SIOCOUTQNSD = 0x894B  # Linux: bytes queued in the socket and never yet sent
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class TcpConnection(Connection):
    def __init__(self, sock: socket.socket, address: tuple[str, int]) -> None:
        super().__init__(format_address(address), address[0].removeprefix("::ffff:"))
        self.is_remote = address[0] != sock.getsockname()[0]
        self._socket = sock
        self._queued = bytearray()
        self._write_failure: str | None = None
        sock.setblocking(False)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, KERNEL_SEND_BUFFER)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in {"TCP_NODELAY": 1, **KEEP_ALIVE}.items():
            self._set_option(name, value)

    def expire_unsent_data(self) -> None:
        self._set_option("TCP_USER_TIMEOUT", UNACKNOWLEDGED_LIMIT_MS)

    def abort(self, reason: str) -> None:
        with contextlib.suppress(OSError):  # else the kernel goes on sending after the close
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.close(reason)

    def _set_option(self, name: str, value: int) -> None:
        with contextlib.suppress(AttributeError, OSError):  # not every system has every option
            self._socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def _send(self, data: bytes) -> bool:
        if self._queued:
            if len(self._queued) + len(data) > MAX_QUEUED:
                return False
            self._queued += data
            return True
        sent = self._send_some(data)
        if sent < len(data):
            self._queued += data[sent:]
            self._loop.add_writer(self._socket, self._send_queued)
        return True

    def _send_queued(self) -> None:
        del self._queued[: self._send_some(self._queued)]
        if not self._queued:
            self._loop.remove_writer(self._socket)

    def _send_some(self, data: bytes | bytearray) -> int:
        try:
            return self._socket.send(data)
        except _WOULD_BLOCK:
            return 0
        except OSError as error:
            # The peer has gone, but what it sent is still to be read. Reading will find the end.
            self._write_failure = self._write_failure or describe(error)
            return len(data)

    def _unsent(self) -> int:
        try:
            in_kernel = int.from_bytes(fcntl.ioctl(self._socket, SIOCOUTQNSD, bytes(4)), sys.byteorder)
        except OSError:
            in_kernel = 0
        return len(self._queued) + in_kernel

    def _read(self) -> None:
        try:
            data = self._socket.recv(MAX_READ)
        except _WOULD_BLOCK:
            return
        except OSError as error:
            self.close(self._write_failure or describe(error))
            return
        if data:
            self._deliver(data)
        else:
            self.close(self._write_failure or "closed by the peer")

    def _start_reading(self) -> None:
        self._loop.add_reader(self._socket, self._read)

    def _stop_reading(self) -> None:
        self._loop.remove_reader(self._socket)

    def _release(self) -> None:
        self._loop.remove_writer(self._socket)
        self._socket.close()


async def connect(endpoint: Endpoint) -> TcpConnection:
    return TcpConnection(*await dial(endpoint))


async def dial(endpoint: Endpoint) -> tuple[socket.socket, tuple[str, int]]:
    *others, last = await resolve(endpoint)
    for address in others:
        with contextlib.suppress(OSError):
            return await _connect_to(address)
    return await _connect_to(last)


async def _connect_to(address: Address) -> tuple[socket.socket, tuple[str, int]]:
    sock = address.new_socket()
    try:
        async with asyncio.timeout(CONNECT_TIMEOUT_S):
            await asyncio.get_running_loop().sock_connect(sock, address.sockaddr)
        if sock.getsockname() == sock.getpeername():
            # Retrying a closed local port ends, sooner or later, with the socket meeting itself.
            raise ConnectionRefusedError("connection refused")
        return sock, address.sockaddr
    except BaseException:
        sock.close()
        raise


async def accept_forever(listener: socket.socket, on_connection: Callable[[Connection], None]) -> None:
    """Takes one connection per turn of the loop, so that a flood of them cannot hold up a frame."""
    while True:
        await _readable(listener)
        try:
            connection = TcpConnection(*listener.accept())
        except (BlockingIOError, ConnectionError):
            continue
        except OSError as error:  # out of descriptors: those already connected carry on
            log.warning("cannot accept a connection", reason=describe(error))
            await asyncio.sleep(ACCEPT_RETRY_S)
        else:
            on_connection(connection)


async def _readable(sock: socket.socket) -> None:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(sock, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(sock)
