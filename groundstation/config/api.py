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


class ApiConfig(Section, frozen=True):
    listen: str = "127.0.0.1:8080"
    token: str | None = None
    token_file: Path | None = None
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    allowed_hosts: tuple[str, ...] = ()
    max_websockets: Annotated[int, Meta(ge=1, le=128)] = 64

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
