"""TCP under TLS, to a server whose certificate and name are verified."""

import socket
import ssl

from groundstation.transports import tcp
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.threads import in_thread

HANDSHAKE_TIMEOUT_S = 10.0


def shake_hands(sock: socket.socket, host: str) -> ssl.SSLSocket:
    """Blocks. Trusts the system's authorities, or those that SSL_CERT_FILE names. Takes `sock` over."""
    with sock:
        sock.settimeout(HANDSHAKE_TIMEOUT_S)
        return ssl.create_default_context().wrap_socket(sock, server_hostname=host)


async def connect(endpoint: Endpoint) -> tcp.TcpConnection:
    plain, address = await tcp.dial(endpoint)
    secure = await in_thread(lambda: shake_hands(plain, endpoint.host), ssl.SSLSocket.close)
    return tcp.TcpConnection(secure, address)
