"""Telemetry and status as firmware 2.2 sends them."""

import math
from typing import Final

from groundstation.piccolo.messages import Message
from groundstation.sim.aircraft.reports import Reports
from groundstation.sim.flight.airframe import clamp
from groundstation.sim.flight.flight import Mode
from groundstation.sim.flight.loops import MAX_AIRSPEED, MAX_BANK, MAX_CLIMB, MIN_AIRSPEED
from groundstation.sim.flight.plan import GEOID_HEIGHT_M, chain

# From this version the fixed-wing controller has two more modes between landing and final approach.
FIFTEEN_MODES_FROM: Final = 7
DOWNWIND, BASE = 6, 7
SINGLE_POINT, DIFFERENTIAL, INTEGER_RTK = 16, 17, 50
NORMAL_NAVIGATION: Final = 4


class LaterReports(Reports):
    def state(self) -> tuple[object, ...]:
        return *super().state(), self.terminated

    def telemetry(self, low_resolution: bool, now: float) -> Message:
        """Both optional blocks are always there, so that a reader which skips them wrongly is found out."""
        message, on_ground = super().telemetry(low_resolution, now), not self.flight.airborne
        baro_altitude_m = message["height_m"] + message.pop("baro_offset_m")
        for rate in ("roll_rate_dps", "pitch_rate_dps", "yaw_rate_dps") if low_resolution else ():
            message[rate] = clamp(message[rate], -63, 63)
        return message | {
            "gps_solution_type": DIFFERENTIAL if message["gps_differential"] else SINGLE_POINT,
            "agl_from_sensor": "agl_m" in message,
            "baro_altitude_m": clamp(baro_altitude_m, -1000, 30_000),
            "ground_contact": on_ground,
            "weight_on_wheels_percent": 100 * on_ground,
            # Too slow to fly is what a parked aircraft is, and the mask says so.
            "airspeed_low": on_ground,
            "airspeed_alarm_masked": on_ground,
            "gps_heading_deg": message["yaw_deg"],
            "gps_heading_sigma_deg": 0.7,
            "gps_heading_solution_type": INTEGER_RTK,
            "gps_heading_satellites_visible": 11,
            "gps_heading_satellites_tracked": 8,
            **{"residual_north_m": 0.5, "residual_east_m": -1.0, "residual_down_m": 1.5},
            **{"residual_north_mps": 0.1, "residual_east_mps": -0.2, "residual_down_mps": 0.3},
        }

    def status(self, low_resolution: bool, long: bool) -> Message:
        message, loops = super().status(low_resolution, long), self.flight.loops
        by_gps = self.settings["ALTIMETER_SETTING"]["fly_by_gps_altitude"]
        brakes_on = message.pop("brakes_percent") > 0
        message |= {
            "type": "SYSTEM_STATUS",
            "mode_number": self._mode_number(),
            "navigation_mode": NORMAL_NAVIGATION,
            "brakes_on": brakes_on,
            "orbit_radius_m": self.flight.leg.waypoint.orbit_radius_m * message["orbiting"],
            "altitude_source": "gps" if by_gps else "barometer",
            "user_actions": sorted(self.settings.user_actions),
            "cpu_load_percent": 38,
            **dict.fromkeys(("has_1000_waypoints", "magnetometer_installed", "agl_installed"), True),
        }
        if long:
            message |= {
                "controller": "fixed_wing_gen2",
                "controller_version": self.settings.software.controller_version,
                "geoid_height_m": GEOID_HEIGHT_M,
                "flight_timeout_s": min(self.settings["MISSION_LIMITS"]["flight_timeout_s"], 655_350),
                "user_actions_defined": list(range(8)),
                "loop_minimums": [MIN_AIRSPEED, loops.min_height_m, -MAX_BANK, 0, 0, -MAX_CLIMB],
                "loop_maximums": [MAX_AIRSPEED, loops.max_height_m, MAX_BANK, 0.7, math.tau, MAX_CLIMB],
            }
            for function in ("brakes", "drop", "lights", "parachute"):
                message[f"has_{function}"] = self.settings.is_wired_for(function)
        return message

    def _mode_number(self) -> int:
        flight = self.flight
        if self.settings.software.controller_version < FIFTEEN_MODES_FROM or flight.mode < Mode.LANDING:
            return int(flight.mode)
        if flight.mode > Mode.LANDING:
            return flight.mode + 2
        ahead = chain(flight.plan, flight.leg.index)
        legs_left = next((count for count, index in enumerate(ahead) if flight.plan[index].landing), 0)
        return {1: BASE, 2: DOWNWIND, 3: DOWNWIND}.get(legs_left, int(Mode.LANDING))
