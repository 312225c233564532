"""Every inner packet as a plain dict, and back. docs/messages.md lists the fields."""

from groundstation.piccolo.autopilot import autopilot_catalogue
from groundstation.piccolo.catalogue import Catalogue
from groundstation.piccolo.declarations import pilot, station
from groundstation.piccolo.declarations.later import opaque
from groundstation.piccolo.declarations.later import station as later_station
from groundstation.piccolo.firmware import LATEST, Firmware
from groundstation.wire.values import Message, MessageError

__all__ = [
    "AUTOPILOT",
    "AUTOPILOT_2_2",
    "PILOT",
    "STATION",
    "Catalogue",
    "Message",
    "MessageError",
    "autopilot_catalogue",
]

# To speak to an aircraft use its own catalogue, which knows its firmware and its controller.
AUTOPILOT = autopilot_catalogue(firmware=Firmware(family="2.0"))
AUTOPILOT_2_2 = autopilot_catalogue(firmware=LATEST)
STATION = Catalogue(*station.TYPES, *later_station.TYPES, *opaque.STATION_TYPES)
PILOT = Catalogue(*pilot.TYPES)
