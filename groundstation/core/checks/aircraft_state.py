"""Copies what the station knows of an aircraft, for a check to read in another thread."""

from typing import Final

from groundstation.core.fleet.vehicles import Message, Vehicle
from groundstation.core.station import Station
from groundstation.geo.sphere import Place, place_of
from groundstation.piccolo.summary import STATUS_TYPES, TELEMETRY_TYPES
from groundstation.piccolo.waypoints import waypoints_in
from groundstation.plans.checks.situation import ASSUMED_SPEED_MPS, AircraftState, route_from

# Less than this is no cruise to estimate a time by.
SLOWEST_MPS: Final = 8.0


def state_of(station: Station, address: int, now: float) -> AircraftState:
    aircraft = station.network.find(address)
    vehicle, cache = aircraft.vehicle, station.caches[aircraft.id]
    status, telemetry = latest_status(vehicle), vehicle.newest(TELEMETRY_TYPES)[0]
    speed_mps = vehicle.state["indicated_airspeed_mps"] or 0
    # Waypoints are flown by the barometer, unless later firmware has been told to use the GPS.
    by_gps = status.get("altitude_source") == "gps"
    altitude_m = None if by_gps else telemetry.get("baro_altitude_m")
    # A console's own commands are judged against the plan without them.
    queued = [each for each in station.commands.undecided_for(address) if not each.tell_console]
    on_their_way = [waypoint for command in queued for waypoint in waypoints_in(command.message)]
    return AircraftState(
        waypoints=cache.waypoints | {each["index"]: each for each in on_their_way},
        plan_complete=cache.plan_complete,
        limits=cache.limits,
        place=place_of(vehicle.state),
        home=_home(station, vehicle, now),
        altitude_m=station.heights.of(vehicle, now).height_msl_m if altitude_m is None else altitude_m,
        course_deg=vehicle.state["course_deg"],
        speed_mps=speed_mps if aircraft.airborne and speed_mps >= SLOWEST_MPS else ASSUMED_SPEED_MPS,
        airborne=bool(aircraft.airborne),
        active=status.get("waypoint_to"),
        tracking="on" not in (status.get("heading_loop"), status.get("bank_loop")),
        held_altitude_m=_held_altitude_m(vehicle, status),
        field_m=_field_m(station, vehicle, by_gps, now),
        knows_above_ground=aircraft.firmware.family != "2.0",
        has_usual_loops=has_usual_loops(status),
    )


def latest_status(vehicle: Vehicle) -> Message:
    return vehicle.newest(STATUS_TYPES)[0]


def has_usual_loops(status: Message) -> bool:
    """A status names its loops only if they are not those of the fixed-wing generation 2 controller."""
    return "loop_names" not in status


def _home(station: Station, vehicle: Vehicle, now: float) -> Place | None:
    if field := station.heights.fields.get(vehicle.id):
        return field.place
    location = station.base.location(now)
    return Place(*location[:2]) if location else None


def _held_altitude_m(vehicle: Vehicle, status: Message) -> float | None:
    if status.get("altitude_loop") != "on" or not has_usual_loops(status):
        return None
    # A short status has no targets.
    echo = vehicle.latest("AUTOPILOT_LOOP") or {}
    held_m: float | None = status.get(
        "target_altitude_m", echo.get("value") if echo.get("loop") == "altitude" else None
    )
    return held_m


def _field_m(station: Station, vehicle: Vehicle, by_gps: bool, now: float) -> float | None:
    """Where the aircraft stood; or failing that, where it is to land, or where the station stands."""
    if field := station.heights.fields.get(vehicle.id):
        baro_m = None if by_gps else field.baro_altitude_m
        return station.heights.field_m(vehicle) if baro_m is None else baro_m
    cache = station.caches[vehicle.id]
    for index in route_from((cache.limits or {}).get("autoland_waypoint"), cache.waypoints):
        waypoint = cache.waypoints[index]
        if waypoint["landing_point"] and not waypoint["altitude_above_ground"]:
            return float(waypoint["altitude_m"])
    return station.heights.station_m(now)
