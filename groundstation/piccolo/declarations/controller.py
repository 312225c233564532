"""The parameters of the fixed-wing generation 2 controller (ICD 4.3.1), by category and data ID.

An ID that is not listed is reserved. Angles and angular rates are in degrees. A gain stays in the
controller's own units, which its note gives as output per input, so that published values carry over.
"""

from groundstation.wire.units import DEGREES_PER_RADIAN
from groundstation.wire.values import Choice, Flag, Number, Scalar

_FRACTION = (0, 1)
_OFF_AT_ZERO = "0 switches it off."


def _float(name: str, doc: str = "", limits: tuple[float, float] | None = None) -> Number:
    return Number(name, "f32", doc=doc, limits=limits)


def _angle(name: str, doc: str = "", limits: tuple[float, float] | None = (-180, 180)) -> Number:
    return Number(name, "f32", DEGREES_PER_RADIAN, doc=doc, limits=limits)


# In the order of their category numbers.
CATEGORIES: dict[str, dict[int, Scalar]] = {
    "lateral_gains": {
        2: _float("roll_error_to_roll_rate", "rad/s per rad. 0 loses roll control."),
        3: _float("roll_rate_filter_hz", _OFF_AT_ZERO),
        4: _float("roll_rate_error_to_aileron", "rad per rad/s."),
        5: _float("roll_rate_integral_to_aileron", "rad per rad. Must not be 0."),
        8: _float("yaw_rate_filter_hz", _OFF_AT_ZERO),
        9: _float("yaw_rate_error_to_rudder", "rad per rad/s."),
        10: _float("side_force_integral_to_rudder", "rad per m/s."),
        12: _float("manual_yaw_rate_error_to_rudder", "rad per rad/s, under manual control."),
        13: _float("track_y_to_vy_scaling", "The power of speed by which track_y_to_vy grows."),
        14: _float("track_y_to_vy", "m/s per m off the track, on the ground."),
        15: _float("track_vy_integral_to_nose_gear", "rad per m."),
        16: _float("track_vy_error_to_nose_gear", "rad per m/s."),
        17: _float("yaw_rate_to_nose_gear", "rad per rad/s."),
        18: _float("vy_to_nose_gear_scaling", "The power of speed by which the nose gear gains fall."),
        21: _float("tracker_convergence", "Smaller holds the track more tightly."),
        22: _float("heading_error_to_turn_rate", "rad/s per rad."),
        24: _float("heading_error_derivative_to_turn_rate", "rad/s per rad/s."),
    },
    "longitudinal_gains": {
        2: _float("altitude_error_to_altitude_rate", "m/s per m."),
        3: _float("altitude_rate_filter_hz", _OFF_AT_ZERO),
        4: _float("throttle_prediction_trust", limits=_FRACTION),
        5: _float("energy_rate_integral_to_throttle", "Full throttles per m. Must not be 0."),
        6: _float("energy_rate_integral_to_flap", "rad per m."),
        7: _float("elevator_prediction_trust", limits=_FRACTION),
        8: _float("z_acceleration_filter_hz", _OFF_AT_ZERO),
        10: _float("z_acceleration_integral_to_elevator", "rad per m/s. Must not be 0."),
        11: _float("z_acceleration_command_filter_hz", _OFF_AT_ZERO),
        13: _float("tas_error_to_tas_rate", "m/s² per m/s. Must not be 0."),
        14: _float("tas_rate_error_to_z_acceleration", "m/s² per m/s². Must not be 0."),
        17: _float(
            "fast_ias_threshold_mps", "Overspeed at which airspeed outranks altitude; below 0, always."
        ),
        18: _float("altitude_rate_error_to_z_acceleration", "m/s² per m/s. Must not be 0."),
        20: _float("pitch_rate_filter_hz", _OFF_AT_ZERO),
        21: _float("pitch_error_to_elevator", "rad per rad."),
        22: _float("pitch_rate_error_to_elevator", "rad per rad/s."),
        24: _float("rpm_error_to_rpm_rate", "rpm/s per rpm."),
        25: _float("rpm_rate_integral_to_throttle", "Full throttles per rpm."),
        27: _float("x_acceleration_integral_to_brakes", "Full brakes per m/s."),
    },
    "trims": {
        0: Flag("autotrim", "u32", doc="Learn the aileron and elevator trims in flight."),
        2: _angle("aileron_deg"),
        3: _angle("elevator_deg"),
        4: _float("throttle", "1 for a catapult launch, 0 for a rolling one.", (-1, 1)),
        5: _angle("rudder_deg"),
        6: _angle("flap_deg"),
        7: _angle("nose_gear_deg"),
    },
    "limits": {
        2: _angle("bank_max_deg", limits=(0, 90)),
        3: _angle("roll_rate_max_dps", limits=None),
        6: _float("ias_min_mps", "At empty mass."),
        7: _float("ias_max_mps"),
        8: _float("descent_max_fraction", "Of true airspeed."),
        9: _float("climb_max_fraction", "Of true airspeed."),
        10: _float("load_factor_min_g", "Below 1."),
        11: _float("load_factor_max_g", "Above 1."),
        13: _float("steering_load_max_g", "Not used by the controller."),
        14: _float("engine_min_rpm", _OFF_AT_ZERO),
        15: _float("engine_max_rpm", _OFF_AT_ZERO),
        16: _angle("aileron_max_deg", limits=(0, 180)),
        18: _angle("elevator_min_deg"),
        19: _angle("elevator_max_deg"),
        21: _angle("nose_gear_max_deg"),
        22: _angle("rudder_max_deg"),
        24: _float("throttle_min", limits=_FRACTION),
        25: _float("throttle_max", limits=_FRACTION),
        26: _float("throttle_rate_per_s", "Above 0."),
        28: _angle("flap_min_deg"),
        29: _angle("flap_max_deg"),
        30: _angle("flap_rate_dps", limits=None),
    },
    "vehicle": {
        2: _float("wing_area_m2"),
        3: _float("wing_span_m"),
        4: _float("vertical_tail_arm_m", "0 switches turn coordination off."),
        5: _float("steering_arm_m", "Between the fixed and the steered wheels."),
        7: _float("gross_mass_kg", "With full fuel."),
        8: _float("empty_mass_kg"),
        9: _float("x_inertia_kgm2"),
        10: _float("y_inertia_kgm2"),
        11: _float("z_inertia_kgm2"),
        13: _float("elevator_power_per_rad", "Of the pitch moment coefficient; negative."),
        14: _float("cl_at_zero_elevator"),
        15: _float("elevator_effectiveness_per_rad", "Of the lift coefficient; negative."),
        18: _float("aileron_effectiveness_per_rad", "Of the dimensionless roll rate; positive."),
        19: _float("rudder_power_per_rad", "Of the yaw moment coefficient."),
        20: _float("rudder_effectiveness", "rad of sideslip per rad."),
        21: _float("sideslip_effect_per_rad", "Of the side force coefficient."),
        24: _float("max_engine_power_w"),
        25: _float("engine_sfc_g_per_kwh", "0 or less marks an electric aircraft."),
        28: _float("cl_max"),
        29: _float("cl_climb"),
        30: _float("cl_cruise"),
    },
    "mixing": {
        2: _float("flap_to_elevator", "rad per rad."),
        3: _float("aileron_to_rudder", "rad per rad."),
        4: _float("aileron_differential", "1 is up only, -1 down only.", (-1, 1)),
        5: _float("flaperon_ratio", "Aileron mixed into the flaps."),
        6: _float("rudder_to_nose_gear", "Under manual control."),
        7: _float("nose_gear_to_rudder", "Under autopilot control."),
    },
    "landing": {
        0: Choice("type", "u32", ("wheeled", "belly")),
        2: _angle("slope_deg", limits=(-90, 90)),
        3: _float("approach_time_s"),
        4: _float("go_around_time_s"),
        5: _float("cross_time_s"),
        6: _angle("flap_deg"),
        8: _float("speed_fraction", "Of limits.ias_min_mps."),
        10: _float("y_max_error_m", "Sideways, at the decision."),
        11: _float("z_max_error_m", "In height, at the decision."),
        12: _float("max_overspeed_mps", "At the decision."),
        13: _float("decision_time_s", "Before touchdown."),
        14: _float("engine_kill_time_s", "Before touchdown; below 0 keeps it running."),
        16: _float("sink_rate_mps", "In the flare; below 0 lets the controller choose."),
        17: _float("flare_height_m", "Below 0 is no flare."),
        19: _float("deceleration_mps2", "Above 0."),
    },
    "launch": {
        0: Choice("type", "u32", ("catapult", "rolling", "balloon", "tube")),
        2: _angle("prelaunch_flaps_deg"),
        3: _float("prelaunch_throttle", limits=_FRACTION),
        4: _float("prelaunch_brakes", limits=_FRACTION),
        7: _float("max_cross_error_m", "More aborts a rolling takeoff."),
        8: _float("minimum_rpm", "0 switches this and the acceleration check off."),
        10: _float("acceleration_mps2"),
        11: _float("slow_throttle_rate_per_s"),
        12: _float("fast_throttle_rate_per_s"),
        13: _float("throttle_switch_speed_mps", "Ground speed that ends the slow rate."),
        16: _angle("rotation_elevator_deg"),
        17: _float("rotation_time_s"),
        20: _float("climb_speed_fraction", "Of limits.ias_min_mps."),
        21: _float("flying_speed_fraction", "Of limits.ias_min_mps."),
        22: _float("climbout_time_s", "At least 7."),
        24: _float("action_1_time_s", "After the launch begins."),
        25: _float("action_2_time_s", "After action 1."),
        26: _float("action_3_time_s", "After action 2."),
    },
}
