"""The `[[can_monitor]]` sections: CAN buses whose servo commands are shown."""

import re

from groundstation.config.section import Section, checked_url
from groundstation.transports.endpoint import Endpoint


class CanMonitorConfig(Section, frozen=True):
    name: str
    url: str

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_.-]{1,32}", self.name):
            raise ValueError('name: use up to 32 letters, digits, "_", "." and "-"')
        if self.endpoint.scheme != "can":
            raise ValueError("url: it is not a CAN bus; write it like can://socketcan/can0")

    @property
    def endpoint(self) -> Endpoint:
        return checked_url(self.url)
