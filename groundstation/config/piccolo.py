"""The [piccolo] section."""

import re
from typing import Annotated, Literal

from msgspec import Meta, field

from groundstation.config.section import Section
from groundstation.core.firmware_settings import FirmwareSettings
from groundstation.piccolo.firmware import UNKNOWN, Firmware

Datum = Literal["wgs84", "msl"]


class PiccoloConfig(Section, frozen=True):
    # Where the ICD and the vendor's later library disagree.
    fuel_flow_first: bool = False
    lo_res_rate_dps: Annotated[float, Meta(gt=0, le=10)] = 2.0
    # What telemetry's height is really above, and the aircraft for which it is the other, by address.
    height_datum: Datum = "wgs84"
    aircraft_height_datum: dict[str, Datum] = field(default_factory=dict)
    background_requests: bool = True
    # The firmware to assume until an aircraft has named its own, and the aircraft that differ, by address.
    firmware: str | None = None
    aircraft_firmware: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key, example in (("aircraft_height_datum", "msl"), ("aircraft_firmware", "2.2")):
            for address in getattr(self, key):
                if not re.fullmatch("0|[1-9][0-9]{0,4}", address):
                    raise ValueError(f'{key}: {address!r} is no address; write {{ 1234 = "{example}" }}')
        self.firmware_settings()

    def datum_of(self, vehicle_id: str) -> Datum:
        return self.aircraft_height_datum.get(vehicle_id, self.height_datum)

    def firmware_settings(self) -> FirmwareSettings:
        return FirmwareSettings(
            self.background_requests,
            UNKNOWN if self.firmware is None else _parsed("firmware", self.firmware),
            {
                int(address): _parsed("aircraft_firmware", each)
                for address, each in self.aircraft_firmware.items()
            },
        )


def _parsed(key: str, version: str) -> Firmware:
    try:
        return Firmware.parse(version)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
