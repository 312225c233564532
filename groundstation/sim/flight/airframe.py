"""A kinematic fixed-wing airframe in still, standard air. Angles are in radians, positions in degrees."""

import math
from dataclasses import dataclass
from typing import Final, NamedTuple

GRAVITY: Final = 9.80665
METRES_PER_DEGREE: Final = 111_195.0
SEA_LEVEL_PRESSURE_PA: Final = 101_325.0

CEILING_M: Final = 11_000.0
ROLL_RATE: Final = math.radians(40)
ACCELERATION: Final = 3.0
VERTICAL_ACCELERATION: Final = 3.0


class Point(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    height_m: float

    def moved(self, bearing: float, distance_m: float, climb_m: float = 0.0) -> "Point":
        degrees = distance_m / METRES_PER_DEGREE
        latitude = clamp(self.latitude_deg + degrees * math.cos(bearing), -89.9, 89.9)
        longitude = self.longitude_deg + degrees * math.sin(bearing) / math.cos(math.radians(latitude))
        return Point(latitude, math.remainder(longitude, 360), self.height_m + climb_m)

    def towards(self, other: "Point") -> tuple[float, float]:
        """The bearing and level distance to another point, on a flat earth."""
        north = other.latitude_deg - self.latitude_deg
        east = math.remainder(other.longitude_deg - self.longitude_deg, 360)
        east *= math.cos(math.radians(self.latitude_deg))
        return math.atan2(east, north), math.hypot(north, east) * METRES_PER_DEGREE


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@dataclass(slots=True)
class Airframe:
    position: Point
    ground_m: float
    yaw: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0
    speed_mps: float = 0.0
    climb_mps: float = 0.0
    roll_rate: float = 0.0
    pitch_rate: float = 0.0
    yaw_rate: float = 0.0
    acceleration_mps2: float = 0.0

    @property
    def height_above_ground_m(self) -> float:
        return self.position.height_m - self.ground_m

    @property
    def velocity_ned_mps(self) -> tuple[float, float, float]:
        return self.speed_mps * math.cos(self.yaw), self.speed_mps * math.sin(self.yaw), -self.climb_mps

    @property
    def specific_force_mps2(self) -> tuple[float, float, float]:
        """What accelerometers read in a coordinated turn: forward, right and down."""
        forward = self.acceleration_mps2 + GRAVITY * math.sin(self.pitch)
        return forward, 0.0, -GRAVITY * math.cos(self.pitch) / math.cos(self.roll)

    @property
    def air_temperature_c(self) -> float:
        return 15 - 0.0065 * self.position.height_m

    @property
    def density_ratio(self) -> float:
        return math.pow((self.air_temperature_c + 273.15) / 288.15, 4.2559)

    @property
    def static_pressure_pa(self) -> float:
        return SEA_LEVEL_PRESSURE_PA * math.pow((self.air_temperature_c + 273.15) / 288.15, 5.2559)

    @property
    def indicated_airspeed_mps(self) -> float:
        return self.speed_mps * math.sqrt(self.density_ratio)

    @property
    def dynamic_pressure_pa(self) -> float:
        return 0.5 * 1.225 * self.indicated_airspeed_mps**2

    def step(self, dt: float, bank: float, indicated_airspeed_mps: float, climb_mps: float) -> None:
        """Move towards the demands at the airframe's own rates. Stable for steps of up to a second."""
        self.roll_rate = clamp((bank - self.roll) / dt, -ROLL_RATE, ROLL_RATE)
        self.roll += self.roll_rate * dt
        speed_error = indicated_airspeed_mps / math.sqrt(self.density_ratio) - self.speed_mps
        self.acceleration_mps2 = clamp(speed_error / dt, -ACCELERATION, ACCELERATION)
        self.speed_mps += self.acceleration_mps2 * dt
        climb_step = VERTICAL_ACCELERATION * dt
        self.climb_mps += clamp(climb_mps - self.climb_mps, -climb_step, climb_step)

        speed = max(self.speed_mps, 10.0)
        turn_rate = GRAVITY * math.tan(self.roll) / speed
        pitch = math.atan2(self.climb_mps, speed)
        self.pitch_rate = (pitch - self.pitch) / dt + turn_rate * math.sin(self.roll)
        self.yaw_rate = turn_rate * math.cos(self.roll)
        self.pitch = pitch

        course = self.yaw + turn_rate * dt / 2
        self.position = self.position.moved(course, self.speed_mps * dt, self.climb_mps * dt)
        self.yaw = (self.yaw + turn_rate * dt) % math.tau
        if self.position.height_m > CEILING_M:
            self.position = self.position._replace(height_m=CEILING_M)
        elif self.position.height_m <= self.ground_m:
            self.position = self.position._replace(height_m=self.ground_m)
            self.climb_mps = self.pitch = self.pitch_rate = 0.0
