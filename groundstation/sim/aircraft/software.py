"""The firmwares that a simulated aircraft can have."""

from typing import Final, Literal, NamedTuple

from groundstation.piccolo.autopilot import AutopilotCatalogue
from groundstation.piccolo.messages import AUTOPILOT, AUTOPILOT_2_2

FirmwareName = Literal["2.0", "2.2"]

_CATALOGUES: Final = {"2.0": AUTOPILOT, "2.2": AUTOPILOT_2_2}
_CONTROLLER_VERSIONS: Final = {"2.0": 2, "2.2": 10}


class Software(NamedTuple):
    """The controller is always the fixed-wing generation 2."""

    catalogue: AutopilotCatalogue
    controller_version: int

    @classmethod
    def named(cls, firmware: FirmwareName, controller_version: int | None = None) -> "Software":
        version = _CONTROLLER_VERSIONS[firmware] if controller_version is None else controller_version
        return cls(_CATALOGUES[firmware], version)

    @property
    def is_later(self) -> bool:
        return self.catalogue is AUTOPILOT_2_2
