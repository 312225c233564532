"""The parts of the station that every aircraft reports to."""

from dataclasses import dataclass, field

from groundstation.core.commands.log import CommandLog
from groundstation.core.events import EventLog, Topic
from groundstation.core.firmware_settings import FirmwareSettings
from groundstation.core.fleet.gps_time import GpsTime
from groundstation.core.fleet.vehicles import Fleet
from groundstation.piccolo.autopilot import AutopilotCatalogue


@dataclass(slots=True)
class Context:
    # For an aircraft of which nothing is known. Each has its own, derived from this.
    autopilot: AutopilotCatalogue
    firmware: FirmwareSettings = field(default_factory=FirmwareSettings)
    events: EventLog = field(default_factory=EventLog)
    fleet: Fleet = field(default_factory=Fleet)
    gps_time: GpsTime = field(default_factory=GpsTime)
    commands: CommandLog = field(default_factory=CommandLog)
    # The aircraft with a timer running. Only these are visited on a tick, so a long list costs no more.
    watched: set[int] = field(default_factory=set)
    # Source address, stream and data: each byte once, and in order.
    downlink: Topic[[int, int, bytes]] = field(default_factory=Topic)
