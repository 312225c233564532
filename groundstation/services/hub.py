"""What the services share."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Final, Literal, Protocol

from groundstation.core.events import Topic
from groundstation.core.station import Station
from groundstation.geo.tiles import HeightAt
from groundstation.services.checker import COMMAND_PATIENCE_S, PLAN_PATIENCE_S, Checker
from groundstation.services.diagnosis import DiagnosisService
from groundstation.services.guidance import GuidanceService
from groundstation.services.preflight import PreflightService
from groundstation.services.suspend import SuspendDetector

Direction = Literal["in", "out"]

# About as long as one busy turn of the event loop.
FRAME_IMMINENT_S: Final = 0.003

# Linux's monotonic clock stops during suspend. On this one, commands expire while a laptop sleeps.
_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
monotonic_now: Callable[[], float] = partial(time.clock_gettime, _CLOCK)


class Replay(Protocol):
    """The player of a station that shows a recording."""

    def snapshot(self) -> dict[str, Any]:
        """The fields of schema.Replay."""

    def track(self, vehicle_id: str) -> list[dict[str, Any]]:
        """Where the vehicle has been, up to the present position."""

    def control(
        self, speed: float | None = None, paused: bool | None = None, position_s: float | None = None
    ) -> None:
        """Change what is given. Raises ValueError."""


class Hub:
    def __init__(self, station: Station, now: Callable[[], float] = monotonic_now) -> None:
        self.station = station
        self.events = station.events
        self.fleet = station.fleet
        self.now = now
        self.suspend = SuspendDetector(self.events, self.fleet, now)
        self.port_bytes: Topic[[str, Direction, bytes, float]] = Topic()
        self.status: dict[str, Callable[[], dict[str, Any]]] = {}
        self.replay: Replay | None = None
        # It may wait for the disk, so call it in a thread. None without a [terrain].
        self.terrain: HeightAt | None = None
        # Two, so that a command never waits for the check of somebody's long plan.
        self.command_checker = Checker(station, now, lambda: self.terrain, COMMAND_PATIENCE_S)
        self.plan_checker = Checker(station, now, lambda: self.terrain, PLAN_PATIENCE_S)
        self.guidance = GuidanceService(station, now, self.command_checker)
        self.diagnosis = DiagnosisService(station, now)
        self.preflight = PreflightService(station, now, self.plan_checker, self.status)

    async def give_way(self) -> None:
        """Call between the steps of work that can wait. If a radio frame is about to start, it goes first."""
        now = self.now()
        waits_s = (link.deadline() - now for link in self.station.links.values() if link.is_open)
        await asyncio.sleep(max((each for each in waits_s if 0 < each < FRAME_IMMINENT_S), default=0))

    def tap(self, channel: str, direction: Direction, data: bytes) -> None:
        """Show the recorder bytes that came in or went out."""
        self.port_bytes.publish(channel, direction, data, self.now())
