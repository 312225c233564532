"""Drives the station's slow timers."""

import asyncio
import time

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
            self._hub.station.tick(now)
            self._station_stream.tick(now)
            await asyncio.sleep(TICK_S)
