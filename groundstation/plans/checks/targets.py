"""Judges a target given to one control loop."""

from typing import Final

from groundstation.geo.sphere import moved
from groundstation.plans.checks.airspace import Airspace, Stretch
from groundstation.plans.checks.findings import Findings
from groundstation.plans.checks.flight_path import DESCENT_GRADIENT, FlightPath, Flown, line, thinned
from groundstation.plans.checks.situation import AircraftState

# How far ahead a heading is followed, and a rate of descent. The operator is taken to be watching.
HEADING_AHEAD_S: Final = 60.0
DESCENT_AHEAD_S: Final = 15.0
# Beyond what any aircraft with this autopilot is asked for on purpose.
_PLAUSIBLE: Final = {
    "airspeed": (5.0, 100.0, "m/s"),
    "vertical_rate": (-15.0, 25.0, "m/s"),
    "bank": (-65.0, 65.0, "degrees"),
}


def check_target(
    loop: str,
    value: float,
    aircraft: AircraftState,
    path: FlightPath,
    airspace: Airspace,
    climb_gradient: float,
    findings: Findings,
) -> Flown:
    if loop in _PLAUSIBLE:
        least, most, unit = _PLAUSIBLE[loop]
        if not least <= value <= most:
            text = (
                f"the {loop.replace('_', ' ')} target of {value:g} {unit} is outside "
                f"the usual {least:g} to {most:g} {unit}"
            )
            findings.add("danger", "extreme_target", text)
    if not abs(value) < 1e6:
        findings.add("danger", "extreme_target", f"the {loop} target of {value:g} makes no sense")
        return Flown()
    if loop == "altitude":
        airspace.check_altitude("the altitude target", value, None)
        if aircraft.place:
            airspace.fly(Stretch("the altitude target", None, [aircraft.place], value, value), judged=True)
        if aircraft.tracking and aircraft.active in aircraft.waypoints and aircraft.active is not None:
            return path.from_aircraft(aircraft.active, value, whole=True, lateral=False)
    if not aircraft.airborne or aircraft.place is None or aircraft.altitude_m is None:
        return Flown()
    course_deg, ahead_s, end_m, gradient = (
        aircraft.course_deg or 0.0,
        HEADING_AHEAD_S,
        aircraft.altitude_m,
        0.0,
    )
    if loop == "heading":
        course_deg, name = value, f"the next minute on a heading of {value:.0f} degrees"
    elif loop == "altitude":
        end_m, name = value, f"the next minute towards {value:.0f} m"
        gradient = climb_gradient if value > aircraft.altitude_m else DESCENT_GRADIENT
    elif loop == "vertical_rate" and value < 0:
        ahead_s, name = DESCENT_AHEAD_S, f"the aircraft, after {DESCENT_AHEAD_S:.0f} s at {value:g} m/s,"
        end_m, gradient = end_m + value * ahead_s, -value / aircraft.speed_mps
    else:
        return Flown()
    length_m = ahead_s * aircraft.speed_mps
    corners = line(aircraft.place, moved(aircraft.place, course_deg, length_m))
    stretch = Stretch(name, None, corners, aircraft.altitude_m, end_m, gradient, from_aircraft=True)
    if loop == "heading":
        airspace.check_boundary(stretch)
    return Flown(length_m, 0.0, thinned(airspace.fly(stretch, judged=True), 0.0, 0.0))
