"""Our own vehicle's altitude, in the terms in which a target gives its own."""

from math import inf, pow
from typing import Final, NamedTuple

from groundstation.core.alerts.readings import FRESH_S
from groundstation.core.fleet.heights import Heights
from groundstation.core.fleet.vehicles import Vehicle
from groundstation.core.traffic.targets import Target
from groundstation.piccolo.summary import TELEMETRY_TYPES

# How far pressure altitude can be from height above sea level: 30 hPa of weather.
WEATHER_M: Final = 250.0
# How far above or below the station a vehicle is taken to have taken off.
TAKE_OFF_M: Final = 100.0
# The most by which the ellipsoid and sea level differ, for a height that may be above either.
GEOID_M: Final = 110.0
# A static port that reads less is broken.
LEAST_PRESSURE_PA: Final = 5000


class Altitude(NamedTuple):
    """It may be wrong by `doubt_m` either way. That is 0 when like is compared with like."""

    metres: float
    doubt_m: float = 0.0


UNKNOWN: Final = Altitude(0.0, inf)


def pressure_altitude_m(pressure_pa: float) -> float:
    """In the standard atmosphere, as a transponder reports it. It holds up to 11 km."""
    return 44_330.8 * (1 - pow(pressure_pa / 101_325, 0.190263))


class OwnAltitude:
    def __init__(self, vehicle: Vehicle, heights: Heights, now: float) -> None:
        self._sea_level = _above_sea_level(vehicle, heights, now)
        telemetry = vehicle.newest(TELEMETRY_TYPES)[0] if vehicle.format == "piccolo" else {}
        if (pressure_pa := telemetry.get("static_pressure_pa") or 0) >= LEAST_PRESSURE_PA:
            self._pressure = Altitude(pressure_altitude_m(pressure_pa))
        else:
            self._pressure = Altitude(self._sea_level.metres, self._sea_level.doubt_m + WEATHER_M)

    def like(self, target: Target) -> Altitude:
        """What to compare with the target's `altitude_m`."""
        if target.pressure_altitude_m is not None:
            return self._pressure
        return UNKNOWN if target.ellipsoid_height_m is None else self._sea_level

    def height_of(self, target: Target) -> Altitude:
        """How far above us the target is."""
        own = self.like(target)
        return Altitude((target.altitude_m or 0.0) - own.metres, own.doubt_m)


def _above_sea_level(vehicle: Vehicle, heights: Heights, now: float) -> Altitude:
    # Some makes send the height apart from the position, so one can stop while the other goes on.
    if vehicle.measured_at("latitude_deg") - vehicle.measured_at("height_m") > FRESH_S:
        return UNKNOWN
    if vehicle.state["gps_fix"] == "2d" and vehicle.state["height_datum"] != "home":
        return UNKNOWN
    if (msl_m := heights.of(vehicle, now).height_msl_m) is not None:
        return Altitude(msl_m)
    if vehicle.state["height_datum"] == "home" and (station_m := heights.station_m(now)) is not None:
        return Altitude(station_m + vehicle.state["height_m"], TAKE_OFF_M)
    if vehicle.state["height_datum"] == "unknown":
        return Altitude(vehicle.state["height_m"], GEOID_M)
    return UNKNOWN
