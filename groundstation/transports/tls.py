"""TCP under TLS, to a server whose certificate and name are verified."""

import socket
import ssl
from pathlib import Path

from groundstation.transports import tcp
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.threads import in_thread

HANDSHAKE_TIMEOUT_S = 10.0


def client_context(ca: Path | None, certificate: Path | None, key: Path | None) -> ssl.SSLContext:
    """Blocks. With `ca`, no other authority is trusted. Raises ValueError, naming the key at fault."""
    for name, path in {"tls_ca": ca, "tls_certificate": certificate, "tls_key": key}.items():
        try:
            if path:
                path.open("rb").close()
        except OSError as error:
            raise ValueError(f"{name}: cannot read {path}: {error.strerror}") from None
    try:
        context = ssl.create_default_context(cafile=ca)
    except ssl.SSLError:
        raise ValueError(f"tls_ca: {ca} holds no PEM certificate; convert a .p12 file with openssl") from None
    try:
        if certificate:
            # With no password at all, OpenSSL would stop to ask for one on the terminal.
            context.load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        raise ValueError(
            "tls_certificate: it and tls_key are not a matching pair; "
            "give a PEM certificate and its key, without a password"
        ) from None
    return context


def shake_hands(sock: socket.socket, host: str, context: ssl.SSLContext | None = None) -> ssl.SSLSocket:
    """Blocks, and takes `sock` over. By default it trusts the system's authorities, or SSL_CERT_FILE's."""
    with sock:
        sock.settimeout(HANDSHAKE_TIMEOUT_S)
        return (context or ssl.create_default_context()).wrap_socket(sock, server_hostname=host)


async def connect(endpoint: Endpoint, context: ssl.SSLContext | None = None) -> tcp.TcpConnection:
    plain, address = await tcp.dial(endpoint)
    secure = await in_thread(lambda: shake_hands(plain, endpoint.host, context), ssl.SSLSocket.close)
    return tcp.TcpConnection(secure, address)
