"""The [traffic] section."""

from groundstation.config.section import checked_url
from groundstation.core.traffic.settings import TrafficSettings
from groundstation.formats.traffic.sbs import ADDRESS


class TrafficConfig(TrafficSettings, frozen=True):
    url: str

    def __post_init__(self) -> None:
        checked_url(self.url)
        for address in self.own_transponders:
            if not ADDRESS.fullmatch(address):
                raise ValueError(
                    f'own_transponders: {address!r} is not an ICAO address; write six hex digits, as "A1B2C3"'
                )
