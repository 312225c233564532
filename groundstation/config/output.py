"""The [[output]] sections."""

import re
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Final, Literal

from msgspec import Meta

from groundstation.config.section import Section, checked_url

_SCHEMES: Final = ("udp", "udp-listen", "tcp", "tcp-listen", "tls", "serial")
TLS_KEYS: Final = ("tls_ca", "tls_certificate", "tls_key")


class OutputConfig(Section, frozen=True):
    format: Literal["mavlink", "cot"]
    url: str
    # None is all of them.
    vehicles: Annotated[tuple[str | int, ...], Meta(max_length=256)] | None = None
    site: str | None = None
    tls_ca: Path | None = None
    tls_certificate: Path | None = None
    tls_key: Path | None = None

    def __post_init__(self) -> None:
        scheme = checked_url(self.url, "url", _SCHEMES).scheme
        if self.format == "cot" and scheme == "udp-listen":
            raise ValueError("url: a TAK client does not ask to be sent to; give its address with udp://")
        if self.format == "mavlink" and find_spec("pymavlink") is None:
            raise ValueError("format: pymavlink is not installed; in a clone, run pip install '.[mavlink]'")
        if self.site is not None and self.format != "cot":
            raise ValueError("site: only Cursor-on-Target has it; remove it")
        if self.site is not None and not re.fullmatch(r"\w[\w .-]{0,31}", self.site):
            raise ValueError('site: use up to 32 letters, digits, spaces, "_", "." and "-"')
        for key in TLS_KEYS:
            if getattr(self, key) and scheme != "tls":
                raise ValueError(f"{key}: it is used only with a tls:// url; change the url, or remove it")
        if self.tls_key and not self.tls_certificate:
            raise ValueError("tls_certificate: missing; tls_key needs the certificate that goes with it")

    def covers(self, vehicle_id: str | None) -> bool:
        """None is the whole station, whose events can tell of any vehicle."""
        return self.vehicles is None or vehicle_id in [str(each) for each in self.vehicles]
