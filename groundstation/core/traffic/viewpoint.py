"""Where the targets are, as seen from one of our own vehicles."""

from math import inf

from groundstation.core.fleet.heights import Heights
from groundstation.core.fleet.vehicles import Vehicle
from groundstation.core.traffic.altitudes import OwnAltitude
from groundstation.core.traffic.targets import Target
from groundstation.geo.sphere import bearing_deg, distance_m, place_of


class Viewpoint:
    """It stands where the vehicle was last heard to be."""

    def __init__(self, vehicle: Vehicle, heights: Heights, now: float) -> None:
        self._place, self._altitude = place_of(vehicle.state), OwnAltitude(vehicle, heights, now)

    def see(self, target: Target, range_m: float, height_m: float) -> dict[str, float | None] | None:
        """None if the target is known to be further away, or further above or below."""
        above_m, doubt_m = self._altitude.height_of(target)
        line = (self._place, target.place) if self._place and target.place else None
        away_m = round(distance_m(*line)) if line else None
        if abs(above_m) - doubt_m > height_m or (away_m or 0) > range_m:
            return None
        return {
            "distance_m": away_m,
            "bearing_deg": round(bearing_deg(*line), 1) if line else None,
            "relative_height_m": None if doubt_m == inf else round(above_m, 1),
            "relative_height_doubt_m": None if doubt_m == inf else doubt_m,
        }
