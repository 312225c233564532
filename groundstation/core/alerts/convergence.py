"""Raises the alarm when two of the station's own vehicles are about to come too close."""

from collections.abc import Callable, Iterator
from typing import Final

from groundstation.core.alerts.readings import Readings
from groundstation.core.alerts.settings import AlertSettings
from groundstation.core.alerts.standing import Verdict
from groundstation.core.fleet.vehicles import Fleet
from groundstation.geo.approach import Conflict, Separation, Track, TrackGrid

KIND: Final = "aircraft_converging"
# An alarm that stands is cleared only once they keep this much further apart.
CLEAR_FACTOR: Final = 1.2
# One aircraft can be heard through two feeds. Tracks that move together like this may be just that.
SAME_MOTION_MPS: Final = 5.0


class Convergence:
    def __init__(self, settings: AlertSettings, fleet: Fleet, stands: Callable[[str], bool]) -> None:
        """`stands` says whether a vehicle has this alarm."""
        self._stands = stands
        self._separation = Separation(settings.separation_m, settings.vertical_separation_m)
        self._wider = Separation(*(CLEAR_FACTOR * each for each in self._separation))
        self.grid = TrackGrid(self._wider.horizontal_m)
        self._fleet = fleet
        # For each vehicle, the other one that its alarm named when it was raised.
        self._partners: dict[str, str] = {}
        self._tracked: set[str] = set()

    def remove(self, vehicle_id: str) -> None:
        self._partners.pop(vehicle_id, None)
        self._lose_track(vehicle_id)

    def _lose_track(self, vehicle_id: str) -> None:
        self.grid.remove(vehicle_id)
        self._tracked.discard(vehicle_id)

    def judge(self, readings: Readings, track: Track, now: float) -> Iterator[Verdict]:
        own, name, stands = readings.vehicle.id, readings.name, self._stands(readings.vehicle.id)
        if not (track and readings.airborne and readings.height.height_msl_m is not None):
            self._lose_track(own)
            if readings.place and not readings.airborne:
                yield Verdict(KIND, None, f"{name} is on the ground")
            return
        if not self._separation.horizontal_m:
            return
        self.grid.put(own, track)
        self._tracked.add(own)
        conflicts = self.grid.conflicts(own, self._wider if stands else self._separation)
        partner = self._partners.get(own)
        if conflict := next((each for each in conflicts if stands or self._are_two(own, each)), None):
            if not stands:
                self._partners[own] = conflict.other
            in_s = conflict.time - now
            when = "are now too close" if in_s < 1 else f"will be too close in about {in_s:.0f} s"
            within = f"{self._separation.horizontal_m:g} m, and {self._separation.vertical_m:g} m in height"
            text = f"{name} and {conflict.other} {when}: within {within}"
            is_announced = self._stands(conflict.other) and self._partners.get(conflict.other) == own
            yield Verdict(KIND, "alarm", text, silent=is_announced)
        elif partner in self._tracked:
            yield Verdict(KIND, None, f"{name} is clear of {partner}")
        else:
            yield Verdict(
                KIND, None, f"{name} is no longer compared with {partner}, which is down or unheard"
            )

    def _are_two(self, own: str, conflict: Conflict) -> bool:
        formats = {self._fleet.vehicles[each].format for each in (own, conflict.other)}
        return formats == {"piccolo"} or conflict.relative_speed_mps >= SAME_MOTION_MPS
