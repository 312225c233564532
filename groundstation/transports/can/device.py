"""Opening and closing a python-can bus. All of it blocks."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import os
import socket
import struct
from typing import TYPE_CHECKING, Any

from groundstation.transports.endpoint import Endpoint
from groundstation.transports.serial import is_pty

if TYPE_CHECKING:
    from can import BusABC

DEFAULT_BITRATE = 1_000_000  # the ICD's
POLL_S = 0.1
SIOCGIFFLAGS = 0x8913
IFF_UP = 0x01
IFF_RUNNING = 0x40


def open_bus(endpoint: Endpoint, only: tuple[int, int] | None = None) -> BusABC:
    """`only` is an identifier and a mask, with which SocketCAN filters in the kernel."""
    import can  # a tenth of a second, which most stations need never spend

    interface, channel = endpoint.host, endpoint.path
    if interface not in can.VALID_INTERFACES:
        known = ", ".join(sorted(can.VALID_INTERFACES))
        raise ValueError(f"python-can has no interface {interface!r}; it has {known}")
    settings: dict[str, Any] = {"bitrate": int(endpoint.options.get("bitrate", DEFAULT_BITRATE))}
    if interface == "socketcan":
        _require_running(channel)
        if only is not None:
            settings["can_filters"] = [{"can_id": only[0], "can_mask": only[1], "extended": True}]
    elif interface == "slcan":
        settings["timeout"] = POLL_S
        if is_pty(channel):  # python-can gives an adapter 2 s to reboot
            settings["sleep_after_open"] = 0
    device = serial_device(endpoint)
    if device is not None:
        _require_unlocked(device)
    bus = can.Bus(channel, interface, ignore_config=True, **settings)
    if device is not None:
        with contextlib.suppress(OSError):
            fcntl.flock(bus.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    return bus


def close_bus(bus: BusABC) -> None:
    with contextlib.suppress(Exception):  # an unplugged adapter fails in its driver's own way
        bus.shutdown()
    # slcan then leaves its port open, and the adapter would come back under another name.
    if (port := getattr(bus, "serialPortOrig", None)) is not None:
        with contextlib.suppress(OSError):
            port.close()


def serial_device(endpoint: Endpoint) -> str | None:
    """The device file behind an slcan channel, which may end in @BAUD."""
    is_device = endpoint.host == "slcan" and endpoint.path.startswith("/")
    return endpoint.path.partition("@")[0] if is_device else None


def _require_unlocked(device: str) -> None:
    descriptor = os.open(device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    finally:
        os.close(descriptor)


def _require_running(interface: str) -> None:
    """Binding succeeds even on an interface that is down or bus-off, and the link would look open."""
    flags = interface_flags(interface)
    if not flags & IFF_UP:
        raise OSError(errno.ENETDOWN, "the interface is down")
    if not flags & IFF_RUNNING:
        raise OSError(errno.ENOLINK, "bus-off")


def interface_flags(interface: str) -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        reply = fcntl.ioctl(sock, SIOCGIFFLAGS, struct.pack("16s24x", interface.encode()))
    return int(struct.unpack_from("16xH", reply)[0])
