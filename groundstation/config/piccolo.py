"""The [piccolo] section."""

import re
from typing import Annotated

from msgspec import Meta

from groundstation.config.section import Section
from groundstation.core.firmware_settings import FirmwareSettings
from groundstation.piccolo.firmware import UNKNOWN, Firmware
from groundstation.piccolo.framing import is_aircraft


class PiccoloConfig(Section, frozen=True):
    # Where the ICD and the vendor's later library disagree.
    fuel_flow_first: bool = False
    lo_res_rate_dps: Annotated[float, Meta(gt=0, le=10)] = 2.0
    background_requests: bool = True
    # One version for every aircraft, or one for each address.
    firmware: str | dict[str, str] | None = None

    def __post_init__(self) -> None:
        try:
            self.firmware_settings()
        except ValueError as error:
            raise ValueError(f"firmware: {error}") from None

    def firmware_settings(self) -> FirmwareSettings:
        if not isinstance(self.firmware, dict):
            stated = UNKNOWN if self.firmware is None else Firmware.parse(self.firmware)
            return FirmwareSettings(self.background_requests, stated)
        for address in self.firmware:
            if not (re.fullmatch("[0-9]{1,5}", address) and is_aircraft(int(address))):
                raise ValueError(
                    f'{address!r} is not an aircraft\'s address; write it like {{ 1234 = "2.2" }}'
                )
        by_address = {int(address): Firmware.parse(version) for address, version in self.firmware.items()}
        return FirmwareSettings(self.background_requests, stated_by_address=by_address)
