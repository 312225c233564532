"""UDP with a pinned peer (`udp://`) or a learned one (`udp-listen://`).

The socket is read directly: asyncio's datagram transport takes one datagram per turn of the loop and
allocates 256 KiB for each.
"""

import asyncio
import contextlib
import errno
import math
import socket
from collections.abc import Callable
from ipaddress import ip_address
from typing import Any

import structlog

from groundstation.transports.connection import MAX_READ, Connection
from groundstation.transports.endpoint import Endpoint, format_address
from groundstation.transports.reasons import describe
from groundstation.transports.sockets import Address, open_listener, resolve

log = structlog.get_logger()

MAX_BATCH = 32
QUIET_S = 0.003
KERNEL_RECEIVE_BUFFER = 4 * 1024 * 1024  # a wish: Linux caps it at net.core.rmem_max
LOG_INTERVAL_S = 1.0
LOOK_UP_AFTER_S = 5.0
# These cost one datagram. Any other error means that our own address or route has gone.
_PASSING_ERRORS = {errno.ECONNREFUSED, errno.EHOSTUNREACH, errno.EAGAIN, errno.ENOBUFS, errno.EMSGSIZE}


class UdpConnection(Connection):
    """The socket is connected, so the kernel discards what anyone but the peer sends."""

    def __init__(self, sock: socket.socket, peer: str, host: str | None) -> None:
        super().__init__(peer, host)
        self._socket = sock
        self._sender: tuple[str, int] | None = None
        self._hears_sender = True
        self._oversized = 0
        self._read_at = -math.inf
        self._is_heard = False
        self._follower: asyncio.Task[None] | None = None
        with contextlib.suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, KERNEL_RECEIVE_BUFFER)

    def follow_name(self, endpoint: Endpoint) -> None:
        """Close when a silent peer's name leads elsewhere. Nothing else shows that a UDP peer has moved."""
        self._follower = self._loop.create_task(self._follow_name(endpoint))

    async def _follow_name(self, endpoint: Endpoint) -> None:
        while True:
            self._is_heard = False
            await asyncio.sleep(LOOK_UP_AFTER_S)
            with contextlib.suppress(OSError):  # the address that we have may outlast the name server
                hosts = [] if self._is_heard else [each.sockaddr[0] for each in await resolve(endpoint)]
                if hosts and self.host not in hosts:
                    self.close("its name now has another address")

    def _send(self, data: bytes) -> bool:
        try:
            try:
                self._send_datagram(data)
            except ConnectionRefusedError:  # about an earlier datagram; this one has not left yet
                self._send_datagram(data)
        except OSError as error:
            if error.errno not in _PASSING_ERRORS:
                self.close(describe(error))
            return False
        return True

    def _send_datagram(self, data: bytes) -> None:
        self._socket.send(data)

    def _meet(self, sender: tuple[str, int]) -> bool:
        """The next datagrams are from this sender. Return whether they are to be heard."""
        return True

    def _read(self) -> None:
        now = self._loop.time()
        idle_s, self._read_at = now - self._read_at, now
        # When datagrams come singly, looking for a second only costs a system call.
        reads = 1 if idle_s > QUIET_S else MAX_BATCH
        # What one sender has waiting is handed over as one piece, as a stream would.
        piece, budget = b"", MAX_READ
        while reads and budget > 0:
            try:
                data, sender = self._socket.recvfrom(MAX_READ + 1)
            except OSError:  # drained, or an ICMP report, which reading clears
                break
            reads, budget = reads - 1, budget - len(data)
            if len(data) > MAX_READ:
                self._refuse_oversized()
                continue
            if piece and (sender != self._sender or len(piece) + len(data) > MAX_READ):
                self._deliver(piece)
                piece, reads = b"", 0
            if sender != self._sender:
                self._sender, self._hears_sender = sender, self._meet(sender)
            if data and self._hears_sender:
                piece, self._is_heard = piece + data, True
        if piece and not self._is_closed:
            self._deliver(piece)

    def _refuse_oversized(self) -> None:
        self._oversized += 1
        if self._oversized.bit_count() == 1:  # the 1st, 2nd, 4th, 8th...
            log.warning("datagram too large", peer=self.peer, limit=MAX_READ, dropped=self._oversized)

    def _unsent(self) -> int:
        return 0

    def _start_reading(self) -> None:
        self._loop.add_reader(self._socket, self._read)

    def _stop_reading(self) -> None:
        self._loop.remove_reader(self._socket)

    def _release(self) -> None:
        if self._follower:
            self._follower.cancel()
        self._socket.close()


class UnconnectedUdp(UdpConnection):
    """Sends to one address, and hears the senders that `hears` admits: the peer may answer from elsewhere."""

    def __init__(self, sock: socket.socket, address: Address, hears: Callable[[Any], bool]) -> None:
        super().__init__(sock, format_address(address.sockaddr), address.sockaddr[0])
        self._destination = address.sockaddr
        self._hears = hears

    def _send_datagram(self, data: bytes) -> None:
        self._socket.sendto(data, self._destination)

    def _meet(self, sender: tuple[str, int]) -> bool:
        return self._hears(sender)


class UdpListener(UdpConnection):
    """Hears anyone, and answers the last sender of a valid frame.

    Inside `data_received`, `host` is the sender of that datagram, so that it can be held to an allow-list.
    """

    def __init__(self, sock: socket.socket, endpoint: Endpoint) -> None:
        super().__init__(sock, str(endpoint), None)
        self._endpoint = endpoint
        self._confirmed: tuple[str, int] | None = None
        self._logged_at = -math.inf

    def confirm_peer(self) -> None:
        if self._sender == self._confirmed or self._sender is None:
            return
        previous = self.peer if self._confirmed else None
        self._confirmed = self._sender
        self.peer = format_address(self._sender)
        # Two senders taking turns would otherwise log every packet.
        if previous is None or self._loop.time() - self._logged_at >= LOG_INTERVAL_S:
            self._logged_at = self._loop.time() if previous else -math.inf
            log.info("peer learned", endpoint=str(self._endpoint), peer=self.peer, previous=previous)

    def _meet(self, sender: tuple[str, int]) -> bool:
        self.host = sender[0].removeprefix("::ffff:")
        return True

    def _send(self, data: bytes) -> bool:
        if self._confirmed is None:
            return False
        try:
            self._socket.sendto(data, self._confirmed)
        except OSError:
            return False
        return True


async def connect(endpoint: Endpoint) -> UdpConnection:
    address = (await resolve(endpoint))[0]
    host = address.sockaddr[0]
    sock, is_broadcast = open_connected(address)
    if endpoint.local_port is None and not is_broadcast:
        connection = UdpConnection(sock, format_address(address.sockaddr), host)
    else:
        with sock:
            own_host = sock.getsockname()[0]
        sock = open_listener(own_address(address, endpoint.local_port or 0))
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, is_broadcast)
        # A broadcast to our own port comes back to us.
        echo = own_host, sock.getsockname()[1]
        connection = UnconnectedUdp(
            sock, address, lambda sender: sender != echo if is_broadcast else sender[0] == host
        )
    if endpoint.host != host:
        connection.follow_name(endpoint)
    return connection


def open_connected(address: Address) -> tuple[socket.socket, bool]:
    """Also says whether the address is a broadcast address, which only the kernel can tell."""
    sock = address.new_socket()
    try:
        try:
            sock.connect(address.sockaddr)
        except PermissionError:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            sock.connect(address.sockaddr)
            return sock, True
    except OSError:
        sock.close()
        raise
    return sock, False


def own_address(peer: Address, port: int) -> Address:
    """Where to hear `peer`: on every network, since a bridge may answer by broadcast, unless it is local."""
    loopback, everywhere = ("127.0.0.1", "0.0.0.0") if peer.family == socket.AF_INET else ("::1", "::")
    return peer._replace(
        sockaddr=(loopback if ip_address(peer.sockaddr[0]).is_loopback else everywhere, port)
    )


async def listen(endpoint: Endpoint) -> UdpListener:
    return UdpListener(open_listener((await resolve(endpoint))[0]), endpoint)
