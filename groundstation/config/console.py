"""The [[console]] section."""

from ipaddress import IPv6Address, ip_address, ip_network
from typing import Annotated, Literal

from msgspec import Meta

from groundstation.config.section import Section, checked_url


class ConsoleConfig(Section, frozen=True):
    url: str
    allow: tuple[str, ...] = ()
    read_only: bool = False
    max_connections: Annotated[int, Meta(ge=1, le=128)] = 32
    # The packet type in which the station reports on itself: 19 for the vendor's later programs.
    station_telemetry_type: Literal[7, 19] = 7

    def __post_init__(self) -> None:
        endpoint = checked_url(self.url)
        if endpoint.scheme not in ("tcp-listen", "tcp", "serial"):
            raise ValueError("url: a console needs a connection of its own; use tcp-listen, tcp or serial")
        for entry in self.allow:
            try:
                ip_network(entry, strict=False)
            except ValueError:
                raise ValueError(
                    f'allow: {entry!r} is not an address; write it like "192.168.1.0/24"'
                ) from None
        if endpoint.listens and not self.allow and not is_loopback(endpoint.host):
            raise ValueError(
                "allow: consoles have no login, so anyone who can reach this port could command an aircraft; "
                'list who may connect, as in allow = ["192.168.1.0/24"], or listen on 127.0.0.1'
            )

    def admits(self, host: str) -> bool:
        address = ip_address(host)
        if isinstance(address, IPv6Address):
            address = address.ipv4_mapped or address
        if not self.allow:
            return address.is_loopback
        return any(address in ip_network(entry, strict=False) for entry in self.allow)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
