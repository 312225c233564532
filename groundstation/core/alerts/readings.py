"""What is known of a vehicle right now. Whatever is too old to judge by is left out."""

from dataclasses import dataclass, field
from typing import Final

from groundstation.core.aircraft.aircraft import AIRBORNE_SPEED_MPS
from groundstation.core.fleet.heights import Height, Heights
from groundstation.core.fleet.vehicles import Message, Vehicle
from groundstation.geo.sphere import Place, place_of
from groundstation.piccolo.summary import STATUS_TYPES, TELEMETRY_TYPES

# The slowest telemetry comes every 3 s, and the slowest status every 6 s. Telemetry whose age is not known
# counts as 10 s old, so it never passes.
FRESH_S: Final = 8.0
FRESH_STATUS_S: Final = 15.0
# Anything faster is a fault in the data.
MAX_SPEED_MPS: Final = 350.0
# A vehicle that stands on the ground can seem this far above it, by the error of its GPS.
GROUND_ERROR_M: Final = 15.0
# Parts of the names that other autopilots give to modes which are flown near the ground.
_LOW_MODES: Final = ("land", "takeoff", "take_off", "rtl")


@dataclass(slots=True)
class Readings:
    vehicle: Vehicle
    # A Piccolo's latest packets, or nothing.
    telemetry: Message = field(default_factory=dict)
    status: Message = field(default_factory=dict)
    place: Place | None = None
    height: Height = field(default_factory=Height)
    main_voltage_v: float | None = None
    # When the telemetry, the position and the voltage were measured.
    telemetry_at: float = 0.0
    place_at: float = 0.0
    voltage_at: float = 0.0

    @property
    def name(self) -> str:
        return name_of(self.vehicle)

    @property
    def airborne(self) -> bool:
        state = self.vehicle.state
        if state["flying"] or (state["ground_speed_mps"] or 0) > AIRBORNE_SPEED_MPS:
            return True
        return self.never_says and (self.height.height_agl_m or 0) > GROUND_ERROR_M

    @property
    def never_says(self) -> bool:
        """Some makes never say whether they fly, and their speed does not tell a hover from the ground."""
        return self.vehicle.format != "piccolo" and self.vehicle.state["flying"] is None

    @property
    def cruising(self) -> bool:
        """Whether it is neither taking off nor landing. A pilot does both with no change of mode."""
        mode = self.vehicle.state["mode"]
        if self.vehicle.format == "piccolo":
            return mode == "flying" and bool(self.vehicle.newest(STATUS_TYPES)[0].get("autopilot_on"))
        return self.airborne and not any(word in str(mode).lower() for word in _LOW_MODES)


def name_of(vehicle: Vehicle) -> str:
    return f"{'Aircraft' if vehicle.format == 'piccolo' else 'Vehicle'} {vehicle.id}"


def read(vehicle: Vehicle, heights: Heights, now: float) -> Readings:
    readings, state = Readings(vehicle), vehicle.state
    if vehicle.format == "piccolo":
        telemetry, readings.telemetry_at = vehicle.newest(TELEMETRY_TYPES)
        if now - readings.telemetry_at > FRESH_S:
            return readings
        status, status_at = vehicle.newest(STATUS_TYPES)
        readings.telemetry, readings.status = telemetry, status if now - status_at <= FRESH_STATUS_S else {}
    readings.voltage_at = vehicle.measured_at("main_voltage_v")
    if now - readings.voltage_at <= FRESH_STATUS_S:
        readings.main_voltage_v = state["main_voltage_v"] or None
    readings.place_at = vehicle.measured_at("latitude_deg")
    if now - readings.place_at <= FRESH_S and state["gps_fix"] not in ("none", "propagating"):
        readings.place = place_of(state)
        if state["gps_fix"] != "2d" and now - vehicle.measured_at("height_m") <= FRESH_S:
            readings.height = heights.of(vehicle, now)
    return readings
