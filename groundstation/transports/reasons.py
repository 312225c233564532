"""A few words on why a port is closed. They must not vary between tries: only a change is logged."""

import errno
import os
import socket
import ssl
import termios

_PLAIN_WORDS = {
    errno.ENOENT: "no such device",
    errno.ENOTTY: "not a serial port",
    errno.EAGAIN: "in use by another program",
    errno.EBUSY: "in use by another program",
    errno.ENETDOWN: "the interface is down",
    errno.ENOLINK: "bus-off",
    errno.EAFNOSUPPORT: "the kernel lacks support for it",
}


def error_number(error: BaseException | None) -> int | None:
    """The errno behind an error, however pyserial or python-can wrapped it."""
    while error is not None:
        number = getattr(error, "errno", None) or getattr(error, "error_code", None)
        if isinstance(error, termios.error):
            number = error.args[0]
        if isinstance(number, int):
            return number
        error = error.__cause__ or error.__context__
    return None


def describe(error: BaseException) -> str:
    if isinstance(error, socket.gaierror):
        return "the host name does not resolve"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its TLS certificate is not trusted: {error.verify_message.rstrip('.')}"
    if isinstance(error, ssl.SSLError):
        cause = (getattr(error, "reason", None) or "broken off").replace("_", " ").lower()
        return f"TLS failed ({cause}); check that the port is one for TLS"
    if isinstance(error, TimeoutError):
        return "timed out"
    number = error_number(error)
    if number is None:
        return str(error) or type(error).__name__
    return _PLAIN_WORDS.get(number) or os.strerror(number).lower()
