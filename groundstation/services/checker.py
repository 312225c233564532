"""Runs checks off the event loop, and stops a dangerous change that has not been confirmed."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Final

from groundstation.core.checks.aircraft_state import state_of
from groundstation.core.commands.log import NeedsConfirmation
from groundstation.core.station import Station
from groundstation.geo.tiles import HeightAt
from groundstation.plans.checks.check import check
from groundstation.plans.checks.findings import dangers_in
from groundstation.plans.checks.situation import AircraftState, Change, Surroundings
from groundstation.schema import Finding, PlanCheck
from groundstation.transports.threads import in_thread, shorten_switch_interval, start_thread

# How long the terrain may take: well within a command's life, and a plan's request.
COMMAND_PATIENCE_S: Final = 2.0
PLAN_PATIENCE_S: Final = 10.0

_TERRAIN_LEFT_OUT: Final[Finding] = {
    "kind": "terrain_unknown",
    "severity": "warning",
    "text": "the terrain could not be read in time, so clearance above it was not checked",
    "waypoints": [],
    "latitude_deg": None,
    "longitude_deg": None,
}


class Dangerous(NeedsConfirmation):
    def __init__(self, what: str, check: PlanCheck) -> None:
        super().__init__(f'{what} needs "confirm": true: {"; ".join(dangers_in(check["findings"]))}')
        self.check = check


class Checker:
    """One check at a time, as each thread competes with the radio for the interpreter."""

    def __init__(
        self,
        station: Station,
        now: Callable[[], float],
        terrain: Callable[[], HeightAt | None],
        patience_s: float,
    ) -> None:
        self._station, self._now, self._terrain = station, now, terrain
        self._patience_s = patience_s
        self._turn = asyncio.Lock()
        # A check that is still waiting for the disk. Another would only join it.
        self._stuck: Future[PlanCheck] | None = None

    async def require(self, what: str, change: Change, address: int, *, confirm: bool) -> PlanCheck:
        """Raises Dangerous unless the change is ordinary or confirmed."""
        result = await self.check(change, address)
        if result["needs_confirmation"] and not confirm:
            raise Dangerous(what, result)
        return result

    async def check(self, change: Change, aircraft: int | AircraftState | None) -> PlanCheck:
        """Against the aircraft at an address as it is now, a copy of one, or none."""
        station, terrain = self._station, self._terrain()
        shorten_switch_interval()
        async with self._turn:
            state = state_of(station, aircraft, self._now()) if isinstance(aircraft, int) else aircraft
            surroundings = Surroundings(station.check_settings, station.boundary, terrain)
            if not terrain:
                return await in_thread(partial(check, change, state, surroundings))
            if self._stuck is None or self._stuck.done():
                self._stuck = running = start_thread(partial(check, change, state, surroundings))
                await asyncio.wait([asyncio.wrap_future(running)], timeout=self._patience_s)
                if running.done():
                    return running.result()
            result = await in_thread(partial(check, change, state, replace(surroundings, terrain=None)))
            others = [each for each in result["findings"] if each["kind"] != "no_terrain"]
            result["findings"] = [*others, _TERRAIN_LEFT_OUT]
            return result
