"""Checks the plan as it would be after a change. It can take a good part of a second, and read terrain."""

from dataclasses import replace
from math import isfinite

from groundstation.plans.checks.airspace import GROUND_ERROR_M, Airspace
from groundstation.plans.checks.findings import Findings, dangers_in
from groundstation.plans.checks.flight_path import FlightPath, Flown
from groundstation.plans.checks.positions import check_positions
from groundstation.plans.checks.routes import Routes
from groundstation.plans.checks.situation import AircraftState, Change, Surroundings, place_at
from groundstation.plans.checks.targets import check_target
from groundstation.schema import PlanCheck


def check(change: Change, aircraft: AircraftState | None, surroundings: Surroundings) -> PlanCheck:
    """With no aircraft, the change is judged as a plan that stands alone."""
    state, settings, findings = (
        aircraft or AircraftState(plan_complete=True),
        surroundings.settings,
        Findings(),
    )
    if change.frees_altitude:
        state = replace(state, held_altitude_m=None)
    routes = Routes(state, change)
    check_positions(
        routes.after, routes.scope, state.place or state.home, settings.max_distance_km * 1000, findings
    )
    routes.check(findings)
    airspace = Airspace(surroundings, routes.limits, state.field_m, findings)
    path = FlightPath(routes, state, airspace, settings)
    path.check_altitudes()
    flown = _fly(change, state, routes, path)
    if change.targets and not state.has_usual_loops:
        findings.add(
            "warning", "controller_unknown", "this controller's loops differ, so the target was not checked"
        )
    for loop, value in change.targets.items() if state.has_usual_loops else ():
        flown = check_target(loop, value, state, path, airspace, settings.climb_gradient, findings)
    _check_written_heights(change, state, airspace, findings)
    if aircraft:
        _note_what_is_unknown(change, state, surroundings, findings)
    listed, clearance_m = findings.listed(), airspace.least_clearance_m
    return {
        "findings": listed,
        "needs_confirmation": bool(dangers_in(listed)),
        "waypoints": list(change.written.values()),
        "replaced": [routes.before[index] for index in sorted(routes.replaced)],
        "length_m": round(flown.length_m, 1),
        "duration_s": round(flown.length_m / state.speed_mps + flown.orbiting_s, 1),
        "speed_mps": round(state.speed_mps, 1),
        "least_clearance_m": round(clearance_m, 1) if isfinite(clearance_m) else None,
        "ground_source": "terrain" if surroundings.terrain else None if state.field_m is None else "field",
        "floor_m": airspace.floor_m,
        "ceiling_m": airspace.ceiling_m,
        "profile": flown.profile,
    }


def _fly(change: Change, aircraft: AircraftState, routes: Routes, path: FlightPath) -> Flown:
    """Fly all that the change touches, and return the route that the operator has in mind."""
    flown, entry, held_m = Flown(), routes.entry, aircraft.held_altitude_m
    if change.track is not None:
        flown = path.from_aircraft(change.track, held_m, whole=True)
        path.skip(change.track)
    elif routes.scope:
        first = next(iter(change.written), entry)
        flown = path.from_waypoint(
            first if first is not None and first in routes.after else min(routes.scope)
        )
        if aircraft.airborne and entry is not None and entry in routes.scope:
            path.from_aircraft(entry, held_m, whole=held_m is not None)
    path.the_rest()
    return flown


def _check_written_heights(
    change: Change, aircraft: AircraftState, airspace: Airspace, findings: Findings
) -> None:
    for index, waypoint in change.written.items():
        altitude_m, ground_m = waypoint["altitude_m"], airspace.ground_m(place_at(waypoint))
        if waypoint.get("altitude_above_ground"):
            if not aircraft.knows_above_ground:
                text = f"this firmware would fly waypoint {index} at {altitude_m:.0f} m above sea level"
                findings.add("danger", "above_ground_unsupported", text, [index])
            elif ground_m is None:
                text = f"waypoint {index} is set above ground of unknown height, so it was not checked"
                findings.add("warning", "terrain_unknown", text, [index])
        elif ground_m is None and 0 <= altitude_m < GROUND_ERROR_M and not waypoint.get("landing_point"):
            text = (
                f"waypoint {index} is only {altitude_m:g} m above sea level; "
                "if its altitude has a thousands separator, take that out"
            )
            findings.add("warning", "near_sea_level", text, [index], place_at(waypoint))


def _note_what_is_unknown(
    change: Change, aircraft: AircraftState, surroundings: Surroundings, findings: Findings
) -> None:
    moves = change.written or change.track is not None or change.whole_plan
    steers = not change.targets.keys().isdisjoint(("altitude", "heading", "vertical_rate"))
    if not (moves or steers or change.deleted):
        return
    if not aircraft.plan_complete or aircraft.limits is None:
        missing = "mission limits have" if aircraft.plan_complete else "plan has"
        text = f"the aircraft's {missing} not been read yet, so the check is incomplete"
        findings.add("warning", "aboard_unknown", text)
    if not (moves or steers):
        return
    if aircraft.place is None:
        findings.add(
            "warning",
            "position_unknown",
            "the aircraft's position is not known, so the way from it was not checked",
        )
    if not surroundings.terrain:
        text = "the ground's height is not known, so clearance was not checked"
        if aircraft.field_m is not None:
            text = f"with no terrain, the ground was taken to be flat at {aircraft.field_m:.0f} m"
        findings.add("warning", "no_terrain", text)
    if moves and (held_m := aircraft.held_altitude_m) is not None:
        text = f"the altitude loop is set to {held_m:.0f} m, which overrides the waypoints' altitudes"
        findings.add("warning", "altitude_held", text)
