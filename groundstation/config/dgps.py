"""The `[dgps]` section: where corrections come from, and where the station itself stands."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from groundstation.config.section import Section, checked_url
from groundstation.transports.endpoint import NTRIP_PORTS, TRANSPORT_SCHEMES, Endpoint

MessageNumber = Annotated[int, Meta(ge=1, le=4095)]


class DgpsConfig(Section, frozen=True):
    url: str | None = None
    message_types: tuple[MessageNumber, ...] = ()
    exclude_types: tuple[MessageNumber, ...] = ()
    max_age_s: Annotated[float, Meta(ge=0.5, le=60)] = 2.0
    receiver: Literal["ublox"] | None = None
    reference_tolerance_m: Annotated[float, Meta(ge=0.05, le=1e7)] = 1.0
    password_file: Path | None = None
    ntrip_version: Literal[1, 2] = 2
    send_gga: bool = True
    gps_url: str | None = None
    latitude_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Meta(ge=-180, le=180)] | None = None
    height_m: Annotated[float, Meta(ge=-1000, le=10_000)] | None = None

    def __post_init__(self) -> None:
        position = {key: getattr(self, key) for key in ("latitude_deg", "longitude_deg", "height_m")}
        missing = [key for key, value in position.items() if value is None]
        if 0 < len(missing) < len(position):
            raise ValueError(f"{missing[0]}: it is missing; a position needs all of {', '.join(position)}")
        if missing and self.url is None and self.gps_url is None:
            raise ValueError("url: it is missing; give a source of corrections, or remove the section")
        if self.gps_url is not None:
            checked_url(self.gps_url, "gps_url")
        if self.gps_url is not None and self.gps_url == self.url:
            raise ValueError("gps_url: it repeats url, whose NMEA is read anyway; remove it")
        if self.message_types and self.exclude_types:
            raise ValueError("exclude_types: message_types already names all that pass; keep one of them")
        source = (
            None if self.url is None else checked_url(self.url, "url", (*TRANSPORT_SCHEMES, *NTRIP_PORTS))
        )
        if self.password_file is not None:
            _check_login(source)
        if self.receiver is not None:
            _check_receiver(source)

    def passes(self, number: int) -> bool:
        return number in self.message_types if self.message_types else number not in self.exclude_types


def _check_login(source: Endpoint | None) -> None:
    if source is None or source.user is None:
        raise ValueError("password_file: the url has no user; write it like ntrip://USER@HOST:2101/MOUNT")
    if source.password:
        raise ValueError("password_file: the url has a password too; remove one of them")


def _check_receiver(source: Endpoint | None) -> None:
    if source is None or source.is_caster:
        raise ValueError("receiver: only a receiver's own port can be commanded; give it in url")
    if find_spec("pyubx2") is None:
        raise ValueError("receiver: pyubx2 is not installed; in a clone, run pip install '.[ublox]'")
