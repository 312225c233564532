"""Keeps the terrain beneath every vehicle in memory, and reports tiles that cannot be used."""

import asyncio
from functools import partial
from typing import Final

from groundstation.geo.sphere import place_of
from groundstation.geo.terrain import Terrain
from groundstation.services.hub import Hub
from groundstation.transports.threads import in_thread, shorten_switch_interval

CHECK_S: Final = 0.5


class TerrainService:
    def __init__(self, terrain: Terrain, hub: Hub) -> None:
        self._terrain, self._hub = terrain, hub
        hub.terrain = terrain.height_m
        hub.station.heights.terrain = terrain.cached_height_m

    async def run(self) -> None:
        shorten_switch_interval()
        if not await in_thread(self._terrain.files):
            text = (
                f"There are no terrain tiles in {self._terrain.directory}, so the ground's height is unknown"
            )
            self._hub.events.emit("terrain_problem", "warning", text, self._hub.now())
        while True:
            await self.refresh()
            await asyncio.sleep(CHECK_S)

    async def refresh(self) -> None:
        terrain, hub = self._terrain, self._hub
        for vehicle in hub.fleet.vehicles.values():
            if place := place_of(vehicle.state):
                terrain.cached_height_m(*place)
        if corners := terrain.take_wanted():
            await in_thread(partial(terrain.load, corners))
        while terrain.problems:
            text = f"A terrain tile cannot be used: {terrain.problems.popleft()}"
            hub.events.emit("terrain_problem", "warning", text, hub.now())
