"""How the station comes to know each aircraft's firmware."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from groundstation.piccolo.firmware import UNKNOWN, Firmware


@dataclass(frozen=True, slots=True)
class FirmwareSettings:
    """`background_requests` covers everything that the station asks unbidden, and not only the version."""

    background_requests: bool = True
    stated: Firmware = UNKNOWN
    stated_by_address: Mapping[int, Firmware] = field(default_factory=dict)

    def stated_for(self, address: int) -> Firmware:
        return self.stated_by_address.get(address, self.stated)
