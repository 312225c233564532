"""The [alerts] section."""

from typing import Annotated

from msgspec import Meta, Struct, field
from msgspec.structs import asdict, replace

Level = Annotated[float, Meta(ge=0, le=100_000)]
Volts = Annotated[float, Meta(ge=0, le=1000)]


class Limits(Struct, frozen=True, forbid_unknown_fields=True):
    """What can differ from one vehicle to the next. Zero switches a limit off, and None leaves it unset."""

    min_fuel_kg: Level | None = None
    min_charge_wh: Level | None = None
    min_main_voltage_v: Volts | None = None
    min_servo_voltage_v: Volts | None = None
    min_height_agl_m: Level | None = None
    max_home_distance_km: Annotated[float, Meta(ge=0, le=20_000)] | None = None
    reserve_s: Level | None = None


class AlertSettings(Limits, frozen=True):
    look_ahead_s: Annotated[float, Meta(ge=5, le=120)] = 30.0
    separation_m: Annotated[float, Meta(ge=0, le=5000)] = 100.0
    vertical_separation_m: Annotated[float, Meta(ge=1, le=1000)] = 20.0
    min_satellites: Annotated[int, Meta(ge=4, le=31)] = 6
    max_altimeter_error_m: Annotated[float, Meta(ge=1, le=1000)] = 15.0
    vehicles: Annotated[dict[str, Limits], Meta(max_length=256)] = field(default_factory=dict)

    def limits_for(self, vehicle_id: str) -> Limits:
        own = asdict(self.vehicles.get(vehicle_id, Limits()))
        return replace(self, **{name: value for name, value in own.items() if value is not None})
