"""Drives the station's slow timers."""

import asyncio
import time

from groundstation.core.alerts.monitor import LOOKS_A_TICK
from groundstation.core.consoles.station_stream import StationStream
from groundstation.core.station import TICK_S
from groundstation.services.hub import Hub


class Ticker:
    def __init__(self, hub: Hub, station_stream: StationStream) -> None:
        self._hub = hub
        self._station_stream = station_stream
        self._ticked_at = hub.now()

    def idle_s(self) -> float:
        return self._hub.now() - self._ticked_at

    async def run(self) -> None:
        while True:
            now = self._ticked_at = self._hub.now()
            self._hub.station.gps_time.set_laptop_clock(time.time(), now)
            self._hub.station.tick_timers(now)
            self._station_stream.tick(now)
            await self._look_for_alerts_until_next_tick()

    async def _look_for_alerts_until_next_tick(self) -> None:
        """One vehicle at a time, spread over the wait, so that a frame is held up by one look at most."""
        hub, clock = self._hub, asyncio.get_running_loop().time
        due = clock() + TICK_S
        for _ in range(LOOKS_A_TICK):
            if clock() >= due or not hub.station.look_for_alerts(hub.now()):
                break
            await asyncio.sleep(TICK_S / (LOOKS_A_TICK + 2))
        await asyncio.sleep(due - clock())
