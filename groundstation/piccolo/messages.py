"""Every inner packet as a plain dict, and back. docs/messages.md lists the fields."""

from functools import cache

from groundstation.piccolo.catalogue import Catalogue
from groundstation.piccolo.declarations import (
    commands,
    diagnostics,
    navigation,
    pilot,
    setup,
    station,
    status,
    telemetry,
)
from groundstation.wire.values import Message, MessageError

__all__ = ["AUTOPILOT", "PILOT", "STATION", "Catalogue", "Message", "MessageError", "autopilot_catalogue"]


@cache
def autopilot_catalogue(fuel_flow_first: bool = False, lo_res_rate_dps: float = 2.0) -> Catalogue:
    """The ICD and the vendor's later library disagree on these two points of the telemetry packets."""
    return Catalogue(
        telemetry.high_resolution(fuel_flow_first),
        telemetry.low_resolution(fuel_flow_first, lo_res_rate_dps),
        *status.TYPES,
        *commands.TYPES,
        *navigation.TYPES,
        *setup.TYPES,
        *diagnostics.TYPES,
    )


AUTOPILOT = autopilot_catalogue()
STATION = Catalogue(*station.TYPES)
PILOT = Catalogue(*pilot.TYPES)
