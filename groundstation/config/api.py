"""The [api] section."""

import re
from pathlib import Path
from typing import Annotated, Final

from msgspec import Meta

from groundstation.config.console import is_loopback
from groundstation.config.section import Section
from groundstation.transports.endpoint import Endpoint, parse_endpoint

# What an HTTP header can carry unchanged.
TOKEN: Final = re.compile(r"[!-~]{1,512}")
TOKEN_RULE: Final = "use 1 to 512 ASCII letters, digits or punctuation marks, with no spaces"

# The origin goes into the page's security policy, so it may hold nothing but a host and a port.
_TILE_URL: Final = re.compile(r"(https?://(?:\{s\}\.)?[A-Za-z0-9][A-Za-z0-9.-]*(?::[0-9]{1,5})?)/[!-~]+")


class ApiConfig(Section, frozen=True):
    listen: str = "127.0.0.1:8080"
    token: str | None = None
    token_file: Path | None = None
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    allowed_hosts: tuple[str, ...] = ()
    max_websockets: Annotated[int, Meta(ge=1, le=128)] = 64
    mbtiles: Path | None = None
    tile_url: str | None = None
    map_attribution: Annotated[str, Meta(max_length=200)] = ""

    def __post_init__(self) -> None:
        try:
            is_plain = not self.endpoint.options
        except ValueError:
            is_plain = False
        if not is_plain:
            raise ValueError('listen: it is not an address and a port; write it like "127.0.0.1:8080"')
        if self.token is not None and self.token_file:
            raise ValueError("token: token_file is given too; keep one of them")
        if self.token is not None and not TOKEN.fullmatch(self.token):
            raise ValueError(f"token: {TOKEN_RULE}")
        if self.tls_key and not self.tls_certificate:
            raise ValueError("tls_certificate: missing; tls_key is of no use without it")
        for host in self.allowed_hosts:
            if not re.fullmatch(r"[A-Za-z0-9_.-]+", host):
                raise ValueError(f'allowed_hosts: {host!r} is not a bare name; write it like "station.lan"')
        if self.tile_url is not None and self.mbtiles:
            raise ValueError("tile_url: mbtiles is given too; keep one of them")
        if self.tile_url is not None and not _is_tile_url(self.tile_url):
            raise ValueError('tile_url: write it like "https://tiles.example.org/{z}/{x}/{y}.png"')

    @property
    def tile_origin(self) -> str | None:
        match = _TILE_URL.fullmatch(self.tile_url or "")
        return match[1].replace("{s}", "*") if match else None

    @property
    def endpoint(self) -> Endpoint:
        return parse_endpoint(f"tcp-listen://{self.listen}")

    @property
    def on_loopback(self) -> bool:
        return is_loopback(self.endpoint.host)

    @property
    def url(self) -> str:
        """Where a client on this machine finds the API."""
        endpoint = self.endpoint
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(endpoint.host, endpoint.host)
        scheme = "https" if self.tls_certificate else "http"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{endpoint.port}"


def _is_tile_url(url: str) -> bool:
    names = {name.replace("-y", "y") for name in re.findall(r"\{([^{}]*)\}", url)}
    return bool(_TILE_URL.fullmatch(url)) and names - {"s", "r"} == {"z", "x", "y"}
