"""Name look-up and binding, shared by TCP, UDP and the probe."""

import socket
from typing import Any, NamedTuple

from groundstation.transports.endpoint import Endpoint
from groundstation.transports.threads import in_thread


class Address(NamedTuple):
    family: socket.AddressFamily
    kind: socket.SocketKind
    sockaddr: Any

    def new_socket(self) -> socket.socket:
        sock = socket.socket(self.family, self.kind)
        sock.setblocking(False)
        return sock


def look_up(endpoint: Endpoint, flags: int = 0) -> list[Address]:
    """Blocks. IPv4 comes first, so that both ends of a datagram link agree on what `localhost` is."""
    kind = socket.SOCK_DGRAM if endpoint.scheme.startswith("udp") else socket.SOCK_STREAM
    found = socket.getaddrinfo(endpoint.host, endpoint.port, type=kind, flags=flags)
    return sorted(
        (Address(family, kind, sockaddr) for family, _, _, _, sockaddr in found),
        key=lambda address: address.family != socket.AF_INET,
    )


async def resolve(endpoint: Endpoint) -> list[Address]:
    try:
        return look_up(endpoint, socket.AI_NUMERICHOST)
    except socket.gaierror:
        return await in_thread(lambda: look_up(endpoint))


def open_listener(address: Address) -> socket.socket:
    sock = address.new_socket()
    try:
        if address.kind == socket.SOCK_STREAM:
            # Not for UDP, where it would let two programs split one port's traffic unawares.
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind(address.sockaddr)
        if address.kind == socket.SOCK_STREAM:
            sock.listen()
    except OSError:
        sock.close()
        raise
    return sock
