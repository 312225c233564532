"""The plan aboard an aircraft, as a mission that a client downloads."""

from collections.abc import Iterator
from math import nan

from groundstation.core.outputs.mavlink.protocol import Message, mav
from groundstation.core.outputs.mavlink.telemetry import degrees_e7
from groundstation.core.transfers.aircraft_cache import AircraftCache
from groundstation.geo.sphere import Place
from groundstation.plans.files.mission import JUMP, Item, to_items


class Mission:
    """A copy, so that a plan which changes during a download cannot arrive half old and half new."""

    def __init__(self, aboard: AircraftCache) -> None:
        self.items: list[Item] = []
        self._aboard, self._waypoints = aboard, dict(aboard.waypoints)
        self._places: dict[int, int] = {}

    def build(self) -> Iterator[None]:
        """It yields after each small step."""
        indices = sorted(self._waypoints)
        for item in to_items([self._waypoints[index] for index in indices]):
            if len(self.items) % 32 == 0:
                yield
            if item.command != JUMP:
                self._places[indices[len(self._places)]] = len(self.items)
            self.items.append(item)

    def item(self, seq: int, client: tuple[int, int]) -> Message:
        item = self.items[seq]
        *params, latitude, longitude, altitude = (nan if each is None else each for each in item.params)
        if item.command == JUMP:
            params[0] -= 1  # A file's items count from 1, and a mission's from 0.
        place = degrees_e7(Place(latitude, longitude))
        return mav.MAVLink_mission_item_int_message(
            *client, seq, item.frame, item.command, 0, 1, *params, *place, altitude
        )

    def progress(self, waypoint: int | None) -> list[Message]:
        """Nothing, if the waypoint being flown to is no longer the one that the client has."""
        if waypoint not in self._places or self._aboard.waypoints.get(waypoint) != self._waypoints[waypoint]:
            return []
        return [mav.MAVLink_mission_current_message(self._places[waypoint], len(self.items))]
