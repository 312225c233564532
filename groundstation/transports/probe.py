"""One try at an endpoint for `groundstation check`: what is wrong, and how to fix it. It blocks."""

import contextlib
import errno
import glob
import grp
import os
import socket
import ssl
import stat
from pathlib import Path

from groundstation.transports import udp
from groundstation.transports.can import device as can_device
from groundstation.transports.endpoint import Endpoint, format_address
from groundstation.transports.port_users import holder_of_device, holder_of_port
from groundstation.transports.reasons import describe, error_number
from groundstation.transports.serial import close_device, is_pty, open_device
from groundstation.transports.sockets import Address, look_up, open_listener
from groundstation.transports.tcp import CONNECT_TIMEOUT_S
from groundstation.transports.tls import shake_hands

SERIAL_DEVICES = ("/dev/serial/by-id/*", "/dev/ttyUSB*", "/dev/ttyACM*", "/dev/ttyAMA*")
JOYSTICKS = ("/dev/input/js*",)
NETWORK_INTERFACES = Path("/sys/class/net")
ARPHRD_CAN = "280"


def try_endpoint(endpoint: Endpoint, tls: ssl.SSLContext | None = None) -> str | None:
    """Open the endpoint and close it again, sending no data. None means that it worked."""
    tries = {"serial": _try_serial, "joystick": _try_joystick, "can": _try_can}
    return tries[endpoint.scheme](endpoint) if endpoint.scheme in tries else _try_network(endpoint, tls)


def _try_serial(endpoint: Endpoint) -> str | None:
    # Opening would succeed beside a program that takes no lock, and change the line settings under it.
    # Whoever makes a pty holds it open as a matter of course.
    if not is_pty(endpoint.path) and _is_device(endpoint.path) and holder_of_device(endpoint.path):
        return _explain_busy(endpoint.path)
    try:
        close_device(open_device(endpoint))
    except Exception as error:
        return _explain_device(endpoint.path, error, SERIAL_DEVICES)
    return None


def _try_joystick(endpoint: Endpoint) -> str | None:
    try:
        os.close(os.open(endpoint.path, os.O_RDONLY | os.O_NONBLOCK))
    except OSError as error:
        return _explain_device(endpoint.path, error, JOYSTICKS)
    return None if _is_device(endpoint.path) else f"{endpoint.path} is not a device; {_present(JOYSTICKS)}"


def _is_device(path: str) -> bool:
    try:
        return stat.S_ISCHR(os.stat(path).st_mode)
    except OSError:
        return False


def _explain_device(path: str, error: Exception, alternatives: tuple[str, ...]) -> str:
    match error_number(error):
        case errno.ENOENT | errno.ENODEV | errno.ENXIO:
            return f"{path} does not exist; plug it in or correct the path ({_present(alternatives)})"
        case errno.EACCES:
            return _explain_permission(path)
        case errno.EPERM:
            return f"{path} is blocked by a container or sandbox; allow the device in its settings"
        case errno.EAGAIN | errno.EBUSY:
            return _explain_busy(path)
        case errno.ENOTTY | errno.EISDIR:
            return f"{path} is not a serial port; correct the path ({_present(alternatives)})"
    return f"{path} cannot be opened ({describe(error)}); check the URL's settings, or plug it in again"


def _present(patterns: tuple[str, ...]) -> str:
    found = [path for pattern in patterns for path in sorted(glob.glob(pattern))]
    return f"present now: {', '.join(found)}" if found else "no such kind of device is present now"


def _explain_busy(path: str) -> str:
    if holder := holder_of_device(path):
        return f"{path} is in use by {holder}; stop that program first"
    return f"{path} is in use by another program; `sudo fuser -v {path}` names it, then stop it"


def _explain_permission(path: str) -> str:
    problem = f"no permission to open {path}"
    try:
        status = os.stat(path)
    except OSError:
        return f"{problem}; a folder above it is closed to this user"
    if status.st_gid == 0 or not status.st_mode & stat.S_IRGRP:
        return f'{problem}; give it a group with a udev rule (GROUP="dialout", MODE="0660") and join that'
    try:
        group = grp.getgrgid(status.st_gid).gr_name
    except KeyError:  # a host's device inside a container
        return f"{problem}; run with group {status.st_gid} (Docker: --group-add {status.st_gid})"
    return f"{problem}; run `sudo usermod -aG {group} $USER`, then log in again"


def _try_can(endpoint: Endpoint) -> str | None:
    try:
        can_device.close_bus(can_device.open_bus(endpoint))
    except Exception as error:
        if device := can_device.serial_device(endpoint):
            return _explain_device(device, error, SERIAL_DEVICES)
        if endpoint.host == "socketcan":
            return _explain_socketcan(endpoint, error)
        return f"{endpoint} cannot be opened: {describe(error)}"
    return None


def _explain_socketcan(endpoint: Endpoint, error: Exception) -> str:
    name = endpoint.path
    bitrate = endpoint.options.get("bitrate", can_device.DEFAULT_BITRATE)
    settings = "" if name.startswith("vcan") else f" type can bitrate {bitrate} restart-ms 100"
    bring_up = f"sudo ip link set {name} up{settings}"
    present = f"CAN interfaces present now: {', '.join(_can_interfaces()) or 'none'}"
    match error_number(error):
        case errno.ENODEV:
            return f"there is no CAN interface {name}; plug the adapter in or correct the name ({present})"
        case errno.ENETDOWN:
            return f"{name} is down; run `{bring_up}`"
        case errno.ENOLINK:
            return (
                f"{name} is bus-off; check the wiring, termination and bit rate, "
                f"then run `sudo ip link set {name} down; {bring_up}`"
            )
        case errno.EAFNOSUPPORT | errno.EPROTONOSUPPORT:
            return "this kernel offers no SocketCAN; run `sudo modprobe can_raw`, or use can://slcan/"
    return f"{name} cannot be opened: {describe(error)}"


def _can_interfaces() -> list[str]:
    names = []
    for kind in NETWORK_INTERFACES.glob("*/type"):
        with contextlib.suppress(OSError):
            if kind.read_text().strip() == ARPHRD_CAN:
                names.append(kind.parent.name)
    return sorted(names)


def _try_network(endpoint: Endpoint, tls: ssl.SSLContext | None) -> str | None:
    try:
        addresses = look_up(endpoint)
    except (OSError, UnicodeError):
        return f"the name {endpoint.host} does not resolve; check its spelling and the network"
    if endpoint.listens:
        return _try_listening(endpoint, addresses[0])
    problems = []
    for address in addresses:
        try:
            return _try_connecting(endpoint, address, tls)
        except ssl.SSLError as error:
            return f"{endpoint.host} answers, but {describe(error)}"
        except OSError as error:
            problems.append(error)
    place = format_address((endpoint.host, endpoint.port))
    if isinstance(problems[0], ConnectionRefusedError):
        return f"nothing listens on {place}; start the program at that end, or correct the port"
    return f"{place} cannot be reached ({describe(problems[0])}); check the address, network and firewall"


def _try_connecting(endpoint: Endpoint, address: Address, tls: ssl.SSLContext | None) -> str | None:
    if endpoint.scheme == "udp":
        udp.open_connected(address)[0].close()
        if not endpoint.local_port:
            return None
        own = udp.own_address(address, endpoint.local_port)
        return _try_listening(Endpoint("udp-listen", *own.sockaddr), own)
    with address.new_socket() as sock:
        sock.settimeout(CONNECT_TIMEOUT_S)
        sock.connect(address.sockaddr)
        if endpoint.scheme in ("ntrips", "tls"):
            shake_hands(sock, endpoint.host, tls).close()
    return None


def _try_listening(endpoint: Endpoint, address: Address) -> str | None:
    protocol = "tcp" if address.kind == socket.SOCK_STREAM else "udp"
    port = f"{protocol.upper()} port {endpoint.port}"
    try:
        open_listener(address).close()
    except OSError as error:
        match error.errno:
            case errno.EADDRINUSE:
                unknown = f"another program (`sudo ss -lnp sport = :{endpoint.port}` names it)"
                holder = holder_of_port(protocol, endpoint.port) or unknown
                return f"{port} is taken by {holder}; stop that program or choose another port"
            case errno.EADDRNOTAVAIL:
                return f"{endpoint.host} is not this machine's; use 127.0.0.1 or one that `ip address` lists"
            case errno.EACCES:
                return f"{port} is reserved for root; choose one above 1023"
        return f"{port} cannot be opened: {describe(error)}"
    return None
