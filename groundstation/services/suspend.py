"""Notices that the station did not run, as in a suspend, and dates the data that waited in its ports."""

import asyncio
import math
from collections.abc import Callable
from typing import Final

from groundstation.core.events import EventLog, Topic
from groundstation.core.fleet.vehicles import Fleet

SUSPEND_S: Final = 2.0
CHECK_S: Final = 0.25
# Adapters and senders need a moment to hand over what they hold, and a flood must not keep all else old.
SHORTEST_DRAIN_S: Final = 0.25
LONGEST_DRAIN_S: Final = 5.0
# More turns of the event loop than lie between a connection's arrival and its first read.
QUIET_TURNS: Final = 10


class SuspendDetector:
    def __init__(self, events: EventLog, fleet: Fleet, now: Callable[[], float]) -> None:
        # Publishes how long it lasted.
        self.ended: Topic[[float]] = Topic()
        self._events = events
        self._fleet = fleet
        self._now = now
        self._awake_at = math.inf
        self._began_at: float | None = None
        self._woke_at = 0.0
        self._quiet_turns = 0

    def backlog_since(self) -> float | None:
        """Call on each read of a port. If the bytes may have waited there, return since when."""
        self._check()
        self._quiet_turns = 0
        return self._began_at

    def arrival(self) -> float:
        """The earliest that the bytes just read can have arrived."""
        since = self.backlog_since()
        return self._now() if since is None else since

    async def run(self) -> None:
        try:
            while True:
                self._check()
                self._awake_at = self._now()
                if self._began_at is None:
                    await asyncio.sleep(CHECK_S)
                else:
                    await self._drain()
        finally:
            self._awake_at = math.inf
            self._set_backlog(None)

    async def _drain(self) -> None:
        if (awake_s := self._now() - self._woke_at) < SHORTEST_DRAIN_S:
            await asyncio.sleep(SHORTEST_DRAIN_S - awake_s)
            self._quiet_turns = 0
        elif self._quiet_turns < QUIET_TURNS and awake_s < LONGEST_DRAIN_S:
            self._quiet_turns += 1
            await asyncio.sleep(0)
        else:
            self._set_backlog(None)

    def _check(self) -> None:
        now = self._now()
        if (lasted_s := now - self._awake_at) <= SUSPEND_S:
            return
        if self._began_at is None:
            self._set_backlog(self._awake_at)
        self._awake_at = self._woke_at = now
        self._quiet_turns = 0
        text = f"The station did not run for {lasted_s:.0f} s, as in a suspend; no aircraft was polled"
        self._events.emit("station_resumed", "alarm", text, now)
        self.ended.publish(lasted_s)

    def _set_backlog(self, since: float | None) -> None:
        self._began_at = self._fleet.backlog_since = since
