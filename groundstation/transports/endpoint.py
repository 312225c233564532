"""The one URL syntax for every place that bytes come from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

DEFAULT_BAUD = 57600
NTRIP_PORTS = {"ntrip": 2101, "ntrips": 443}
MAX_URL_LENGTH = 1024

EXAMPLES = {
    "serial": "serial:///dev/ttyUSB0?baud=57600",
    "udp": "udp://192.168.1.20:5000",
    "udp-listen": "udp-listen://127.0.0.1:5000",
    "tcp": "tcp://192.168.1.20:2000",
    "tcp-listen": "tcp-listen://127.0.0.1:2000",
    "tls": "tls://tak.example.org:8089",
    "can": "can://socketcan/can0",
    "ntrip": "ntrip://USER:PASS@HOST:2101/MOUNT",
    "ntrips": "ntrips://USER:PASS@HOST:443/MOUNT",
    "joystick": "joystick:///dev/input/js0",
}
# The schemes that any section takes. `Port` opens tls too; the others belong to the services that speak them.
TRANSPORT_SCHEMES = ("serial", "udp", "udp-listen", "tcp", "tcp-listen", "can")

_OPTIONS: dict[str, dict[str, range | tuple[str, ...]]] = {
    "serial": {"baud": range(50, 12_000_001), "parity": ("none", "even", "odd"), "stop_bits": range(1, 3)},
    "udp": {"local": range(65536)},
    # The ICD gives the other groups to servos and sensors, where link traffic would move or blind them.
    "can": {"group": range(4, 31), "bitrate": range(10_000, 1_000_001)},
}


@dataclass(frozen=True, repr=False)
class Endpoint:
    """A checked URL. For `can://`, `host` is the python-can interface and `path` its channel."""

    scheme: str
    host: str = ""
    port: int = 0
    path: str = ""
    options: Mapping[str, str] = field(default_factory=dict, hash=False)
    user: str | None = None
    password: str | None = None

    @property
    def baud(self) -> int | None:
        """A serial port's speed; None for anything else."""
        return int(self.options.get("baud", DEFAULT_BAUD)) if self.scheme == "serial" else None

    @property
    def is_caster(self) -> bool:
        return self.scheme in NTRIP_PORTS

    @property
    def local_port(self) -> int | None:
        """The port that `udp://` is to send from, 0 for any. With it, all of the peer's ports are heard."""
        return int(self.options["local"]) if "local" in self.options else None

    @property
    def listens(self) -> bool:
        return self.scheme.endswith("-listen")

    def __str__(self) -> str:
        """The URL without its password, safe to log."""
        login = "" if self.user is None else f"{self.user}:***@"
        place = format_address((self.host, self.port)) if self.port else self.host
        path = f"/{self.path}" if self.scheme == "can" else self.path
        query = "&".join(f"{name}={value}" for name, value in self.options.items())
        return f"{self.scheme}://{login}{place}{path}" + (f"?{query}" if query else "")

    def __repr__(self) -> str:
        return f"Endpoint({str(self)!r})"


def format_address(address: tuple[str, int]) -> str:
    host, port = address[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def parse_endpoint(url: str) -> Endpoint:
    """Raises ValueError that says how to fix it. The text never repeats a password."""
    if len(url) > MAX_URL_LENGTH:
        raise ValueError(f"the URL is longer than {MAX_URL_LENGTH} characters")
    url = url.strip()
    if not unquote(url).isprintable():
        raise ValueError("the URL holds a control or invisible character; type it again")
    scheme, separator, rest = url.partition("://")
    scheme = scheme.lower()
    if not separator and url.startswith("/dev/"):
        raise ValueError(f"a device needs its scheme; write serial://{url}")
    if not separator or scheme not in EXAMPLES:
        raise ValueError("the URL must start with one of " + ", ".join(f"{name}://" for name in EXAMPLES))
    try:
        return _parse(scheme, rest)
    except ValueError as error:
        raise ValueError(f"{error}; write it like {EXAMPLES[scheme]}") from None


def _parse(scheme: str, rest: str) -> Endpoint:
    if scheme in NTRIP_PORTS:
        return _parse_ntrip(scheme, rest)
    place, _, query = rest.partition("?")
    if scheme in ("serial", "joystick"):
        if not place.startswith("/") or place == "/":
            raise ValueError("the device's full path must follow the two slashes, making three")
        return Endpoint(scheme, path=unquote(place), options=_parse_options(scheme, query))
    if "@" in place.partition("/")[0]:
        raise ValueError(f"{scheme}:// takes no user or password")
    options = _parse_options(scheme, query)
    place, _, path = place.partition("/")
    if scheme == "can":
        if not place or not path:
            raise ValueError("both an interface and a channel are needed")
        return Endpoint(scheme, host=place.lower(), path=unquote(path), options=options)
    if path:
        raise ValueError("nothing may follow the port")
    return Endpoint(scheme, *_parse_address(place), options=options)


def _parse_ntrip(scheme: str, rest: str) -> Endpoint:
    # Cut at the last "@", so that e-mail addresses and passwords work without percent-encoding.
    login, at, rest = rest.rpartition("@")
    user, _, password = login.partition(":")
    place, _, mount = rest.partition("/")
    host, port = _parse_address(place, NTRIP_PORTS[scheme])
    if not mount:
        raise ValueError("the mount point is missing")
    if not at:
        return Endpoint(scheme, host, port, f"/{mount}")
    return Endpoint(scheme, host, port, f"/{mount}", user=unquote(user), password=unquote(password))


def _parse_address(place: str, default_port: int | None = None) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{place}")
        host, port = parts.hostname, parts.port
    except ValueError:
        raise ValueError("the port must be from 1 to 65535, and an IPv6 address in [brackets]") from None
    if not host:
        raise ValueError("the host is missing")
    if "#" in place or not re.fullmatch(r"([\w:%-]{1,63}\.)*[\w:%-]{1,63}\.?", host):
        raise ValueError("the host is neither a name nor an address")
    port = default_port if port is None else port
    if not port:
        raise ValueError("a port from 1 to 65535 must follow the host")
    return host, port


def _parse_options(scheme: str, query: str) -> dict[str, str]:
    known = _OPTIONS.get(scheme, {})
    options: dict[str, str] = {}
    for pair in filter(None, query.split("&")):
        name, _, value = pair.lower().partition("=")
        if name not in known:
            raise ValueError(f"unknown option {name!r} ({scheme}:// takes {', '.join(known) or 'none'})")
        if name in options:
            raise ValueError(f"{name} is given twice")
        allowed = known[name]
        if isinstance(allowed, range):
            if not (value.isascii() and value.isdigit() and int(value) in allowed):
                raise ValueError(f"{name} must be a whole number from {allowed[0]} to {allowed[-1]}")
        elif value not in allowed:
            raise ValueError(f"{name} must be one of {', '.join(allowed)}")
        options[name] = value
    return options
