"""What an output may say of a vehicle: only what is fresh."""

from typing import Any, Final

from groundstation.core.alerts.readings import FRESH_S, FRESH_STATUS_S, read
from groundstation.core.fleet.vehicles import Vehicle
from groundstation.core.station import Station
from groundstation.geo.geoid import geoid_height_m

FEED_LOST_AFTER_S: Final = 5.0
_SLOW_FIELDS: Final = ("mode", "flying", "main_voltage_v", "main_current_a")


def is_heard(vehicle: Vehicle, station: Station, now: float) -> bool:
    if vehicle.updated_at is None:
        return False
    if vehicle.format != "piccolo":
        return now - vehicle.updated_at <= FEED_LOST_AFTER_S
    aircraft = station.network.aircraft.get(int(vehicle.id))
    return now - vehicle.updated_at <= FRESH_S and not (aircraft and aircraft.lost)


class View:
    def __init__(self, vehicle: Vehicle, station: Station, now: float) -> None:
        self.vehicle, self.station, self.now = vehicle, station, now
        self.readings = read(vehicle, station.heights, now)

    def get(self, name: str) -> Any:
        """One of the common fields, or None if it is too old."""
        age_s = self.now - self.vehicle.measured_at(name)
        return (
            self.vehicle.state[name]
            if age_s <= (FRESH_STATUS_S if name in _SLOW_FIELDS else FRESH_S)
            else None
        )

    @property
    def mode(self) -> str | None:
        """A Piccolo's own mode does not change when its pilot takes over."""
        return "manual" if self.readings.status.get("autopilot_on") is False else self.get("mode")

    @property
    def ellipsoid_height_m(self) -> float | None:
        place, msl_m = self.readings.place, self.readings.height.height_msl_m
        return None if place is None or msl_m is None else msl_m + geoid_height_m(*place)

    @property
    def alarms(self) -> list[str]:
        """The kinds of the station's alarms that stand for this vehicle."""
        standing = self.station.standing_alerts(self.vehicle.id, self.now)
        return [each["kind"] for each in standing if each["severity"] == "alarm"]
