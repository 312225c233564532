"""Telemetry and status messages (ICD 4.2.2), made from the flight and the state of the avionics."""

import math
from dataclasses import dataclass
from typing import Final

from groundstation.piccolo.messages import Message
from groundstation.sim.aircraft.settings import Settings
from groundstation.sim.flight.airframe import Airframe, Point, clamp
from groundstation.sim.flight.flight import Flight, Mode
from groundstation.sim.flight.loops import Loop

GPS_EPOCH_UNIX_S: Final = 315_964_800 - 18  # GPS time leads UTC by 18 leap seconds.
WEEK_S: Final = 604_800
LOW_RESOLUTION_WRAP_S: Final = 167_772.15
HIGH_RESOLUTION_WRAP_S: Final = 4_294_967.0
CORRECTIONS_LAST_S: Final = 10.0
SURFACE_COUNT: Final = 10
AGL_RANGE_M: Final = 25.0
HORIZONTAL_FIELD_MGAUSS: Final = 195.0
VERTICAL_FIELD_MGAUSS: Final = 480.0
FULL_FUEL_FLOW_G_PER_H: Final = 400.0
FULL_POWER_W: Final = 800.0

_LOOP_FIELDS: Final = tuple(
    f"{name}_loop" for name in ("airspeed", "altitude", "bank", "flaps", "heading", "vertical_rate")
)
_HEALTHY: Final[Message] = {
    f"{name}_good": True
    for name in (
        *("position", "velocity", "baro", "true_airspeed", "agl", "magnetometer", "heading", "attitude"),
        *("gyro_bias", "accel_bias", "mag_bias", "wind"),
    )
} | {
    "navigation_mode": 3,
    "main_current_a": 0.42,
    "main_voltage_v": 12.3,
    "servo_current_a": 0.25,
    "servo_voltage_v": 5.9,
    "board_temperature_c": 34,
    "rssi_dbm": -79,
    "vswr": 1.2,
    "loop_count": len(Loop),
}


def engine_rpm(throttle: float) -> int:
    return round(2000 + 5000 * throttle)


@dataclass
class Reports:
    flight: Flight
    settings: Settings
    unix_offset_s: float
    started_at: float
    corrected_at: float = -math.inf
    comms_timeout: bool = False
    terminated: bool = False
    killed_by_operator: bool = False
    electric: bool = False
    fuel: float = 5.0
    baro_offset_m: float = 0.0
    surface_test: tuple[int, float] | None = None

    @property
    def fuel_flow(self) -> float:
        return self.flight.throttle * (FULL_POWER_W if self.electric else FULL_FUEL_FLOW_G_PER_H)

    def burn_fuel(self, seconds: float) -> None:
        used = self.fuel_flow * seconds / 3600 / (1 if self.electric else 1000)
        self.fuel = max(0.0, self.fuel - used)

    def state(self) -> tuple[object, ...]:
        """Whatever, on changing, calls for a status packet out of turn."""
        flight = self.flight
        switches = flight.engine_off, flight.lights_on, flight.drop, flight.parachute, flight.sticks is None
        return flight.mode, flight.leg.index, flight.leg.orbiting, self.comms_timeout, *switches

    def telemetry(self, low_resolution: bool, now: float) -> Message:
        flight, airframe = self.flight, self.flight.airframe
        week, time_of_week = divmod(now + self.unix_offset_s - GPS_EPOCH_UNIX_S, WEEK_S)
        wrap = LOW_RESOLUTION_WRAP_S if low_resolution else HIGH_RESOLUTION_WRAP_S
        level, flow = ("charge_wh", "power_w") if self.electric else ("fuel_kg", "fuel_flow_g_per_h")
        cruising = flight.mode == Mode.FLYING
        message = {
            "type": "TELEMETRY_LO_RES" if low_resolution else "TELEMETRY_HI_RES",
            "uptime_s": (now - self.started_at) % wrap,
            "altitude_low": cruising and airframe.position.height_m < flight.loops.min_height_m - 5,
            "altitude_high": airframe.position.height_m > flight.loops.max_height_m + 5,
            "dop": 1.2,
            "satellites_visible": 11,
            "satellites_tracked": 9,
            "gps_status": "3d",
            "gps_differential": now - self.corrected_at < CORRECTIONS_LAST_S,
            "gps_week": int(week),
            "gps_time_of_week_s": time_of_week,
            "baro_offset_m": clamp(self.baro_offset_m, -60, 60),
            "left_rpm": 0 if flight.engine_off else engine_rpm(flight.throttle),
            "actuators": self._actuators(),
            level: self.fuel,
            flow: self.fuel_flow,
            **_sensors(airframe),
        }
        if airframe.height_above_ground_m < AGL_RANGE_M:
            message["agl_m"] = max(0.0, airframe.height_above_ground_m)
        return message

    def status(self, low_resolution: bool, long: bool) -> Message:
        flight, leg = self.flight, self.flight.leg
        limits = self.settings["MISSION_LIMITS"]
        dropped_deadman = (self.terminated and limits["termination_drops_deadman"]) or (
            flight.engine_off and limits["engine_kill_drops_deadman"]
        )
        message = {
            "type": "SYSTEM_STATUS_LO_RES" if low_resolution else "SYSTEM_STATUS_HI_RES",
            **_HEALTHY,
            **{
                name: state.name.lower()
                for name, state in zip(_LOOP_FIELDS, flight.loops.controls, strict=True)
            },
            "autopilot_on": flight.sticks is None,
            "assist_mode": self.settings["MANUAL_ASSIST_MODE"]["mode"],
            "mode_number": int(flight.mode),
            "drop_deployed": flight.drop,
            "lights_on": flight.lights_on,
            "engine_killed": flight.engine_off,
            "parachute_deployed": flight.parachute,
            "brakes_percent": round(flight.brakes * 100),
            "flight_termination": self.terminated,
            "deadman_on": not dropped_deadman,
            "comms_timeout": self.comms_timeout,
            "killed_by_pilot": flight.sticks is not None and not flight.sticks.ignition,
            "killed_by_autopilot": flight.engine_killed and not self.killed_by_operator,
            "killed_by_operator": self.killed_by_operator,
            "tracker_loop": "on" if flight.loops.tracking else "off",
            "waypoint_from": leg.origin,
            "waypoint_to": leg.index,
            "orbiting": leg.orbiting,
            "eta_s": min(round(leg.seconds_left(flight.airframe.speed_mps)), 0x7FFF) * flight.airborne,
        }
        if long:
            message |= _track_point("track_start", leg.start) | _track_point("track_end", leg.waypoint.point)
            message |= {
                "horizontal_sigma_m": 1.5,
                "vertical_sigma_m": 2.5,
                "loop_targets": [*flight.loops.targets],
            }
        return message

    def _actuators(self) -> list[float]:
        """Aileron, elevator, throttle, rudder and flap, for the left side and again for the right."""
        airframe, flaps = self.flight.airframe, self.flight.loops.targets[Loop.FLAPS]
        aileron, elevator = 0.3 * airframe.roll_rate, -0.3 * airframe.pitch_rate
        left = [aileron, elevator, self.flight.throttle, 0.1 * airframe.yaw_rate, flaps]
        positions = [*left, -aileron, *left[1:]]
        if self.surface_test:
            surface, angle = self.surface_test
            positions[surface] = angle
        return [clamp(position, -1.27, 1.27) for position in positions]


def _sensors(airframe: Airframe) -> Message:
    north, east, down = airframe.velocity_ned_mps
    forward_force, right_force, down_force = airframe.specific_force_mps2
    yaw_deg = math.degrees(airframe.yaw)
    return {
        **airframe.position._asdict(),
        "velocity_north_mps": north,
        "velocity_east_mps": east,
        "velocity_down_mps": down,
        "roll_deg": math.degrees(airframe.roll),
        "pitch_deg": math.degrees(airframe.pitch),
        "yaw_deg": yaw_deg,
        "density_ratio": airframe.density_ratio,
        "air_temperature_c": round(airframe.air_temperature_c),
        "indicated_airspeed_mps": airframe.indicated_airspeed_mps,
        "static_pressure_pa": airframe.static_pressure_pa,
        "roll_rate_dps": math.degrees(airframe.roll_rate),
        "pitch_rate_dps": clamp(math.degrees(airframe.pitch_rate), -180, 180),
        "yaw_rate_dps": math.degrees(airframe.yaw_rate),
        "accel_x_mps2": forward_force,
        "accel_y_mps2": right_force,
        "accel_z_mps2": down_force,
        "mag_x_mgauss": HORIZONTAL_FIELD_MGAUSS * math.cos(airframe.yaw),
        "mag_y_mgauss": -HORIZONTAL_FIELD_MGAUSS * math.sin(airframe.yaw),
        "mag_z_mgauss": VERTICAL_FIELD_MGAUSS,
        "compass_deg": yaw_deg,
    }


def _track_point(prefix: str, point: Point) -> Message:
    return {
        f"{prefix}_latitude_deg": point.latitude_deg,
        f"{prefix}_longitude_deg": point.longitude_deg,
        f"{prefix}_altitude_m": clamp(point.height_m, -1000, 30_000),
    }
