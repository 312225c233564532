"""Whether an aircraft is fit to launch. A check passes only on data that is fresh."""

from collections.abc import Iterable, Mapping
from typing import Any, Final, Literal

from groundstation.core.aircraft.aircraft import Aircraft
from groundstation.core.alerts.limits import fuel_gauge, voltage_gauges
from groundstation.core.alerts.readings import FRESH_S, Readings, read
from groundstation.core.alerts.settings import AlertSettings, Limits
from groundstation.core.fleet.vehicles import Message
from groundstation.core.station import Station
from groundstation.core.transfers.aircraft_cache import AircraftCache
from groundstation.geo.geoid import above_sea_level_m
from groundstation.plans.checks.situation import route_from
from groundstation.schema import Finding, PlanCheck, Preflight

MIN_ANSWERED_PERCENT: Final = 80
MAX_DOP: Final = 3.0

Result = Literal["pass", "fail", "unknown"]
Outcome = tuple[Result, str]

_NO_TELEMETRY: Final[Outcome] = ("unknown", "there is no recent telemetry")
_NO_STATUS: Final[Outcome] = ("unknown", "there is no recent status")
_NO_PLAN: Final[Outcome] = ("unknown", "the plan aboard has not been read yet; wait, or download it")
_NO_LIMITS: Final[Outcome] = ("unknown", "the mission limits have not been read yet; wait, or download them")
# An aircraft on the ground is below these limits as a matter of course.
_FLIGHT_ONLY: Final = frozenset(
    ("altitude_low", "airspeed_low", "rpm_low", "agl_low", "altitude_below_min", "airspeed_below_min")
)
_UNCHECKED: Final = ("terrain_unknown", "aboard_unknown", "position_unknown")


def preflight(
    station: Station, address: int, plan: PlanCheck | None, recorder: Mapping[str, Any] | None, now: float
) -> Preflight:
    """`plan` is the check of all that is aboard now, and `recorder` the recorder's status if there is one."""
    aircraft, settings = station.network.find(address), station.alerts.settings
    readings, aboard = read(aircraft.vehicle, station.heights, now), station.caches[aircraft.id]
    limits, mission = settings.limits_for(aircraft.id), aboard.limits or {}
    # An aircraft that is not heard may have been restarted, or loaded from elsewhere.
    unheard = _NO_TELEMETRY if not readings.telemetry else None
    no_plan = unheard or (None if aboard.plan_complete and plan else _NO_PLAN)
    no_plan = no_plan or (None if aboard.limits_current else _NO_LIMITS)
    outcomes = {
        "link": _link(aircraft, readings),
        "gps": unheard or _gps(readings, settings),
        "power": _power(readings, limits, mission, aircraft.downlink.alerts),
        "fuel": unheard or _fuel(readings, limits, mission),
        "failures": _failures(readings, aircraft.downlink.alerts),
        "altimeter": unheard or _altimeter(readings, station, settings),
        "plan": no_plan or _plan(readings, aboard, plan),
        "landing_plan": no_plan or _landing_plan(aboard, plan),
        "lost_link": no_plan or _lost_link(aboard, plan),
        "recorder": _recorder(recorder),
    }
    results = {result for result, _ in outcomes.values()}
    return {
        "vehicle": aircraft.id,
        "result": "fail" if "fail" in results else "unknown" if "unknown" in results else "pass",
        "checks": [
            {"name": name, "result": result, "text": text} for name, (result, text) in outcomes.items()
        ],
    }


def _link(aircraft: Aircraft, readings: Readings) -> Outcome:
    session, percent = aircraft.selector.active, aircraft.ack_ratio_percent
    if conflict := aircraft.shared_address.describe():
        return "fail", conflict
    if aircraft.lost or session is None or not session.port_open:
        return "fail", "the aircraft does not answer"
    if session.health.heard_at is None:
        return "unknown", "the aircraft has not been heard yet"
    name = f"link {session.settings.name}"
    if aircraft.uplink_failing:
        return "fail", f"the aircraft is heard on {name}, but does not acknowledge commands"
    if percent < MIN_ANSWERED_PERCENT:
        return "fail", f"only {percent}% of polls are answered on {name}; {MIN_ANSWERED_PERCENT}% are needed"
    if not aircraft.downlink.age.is_known:
        return "unknown", f"the age of the telemetry on {name} is not known yet"
    if not readings.telemetry:
        return "fail", f"the telemetry on {name} is more than {FRESH_S:g} s old"
    return "pass", f"{percent}% of polls are answered on {name}"


def _gps(readings: Readings, settings: AlertSettings) -> Outcome:
    telemetry = readings.telemetry
    if "gps_status" not in telemetry:
        return "unknown", "the telemetry has no GPS section"
    if telemetry["gps_status"] != "3d":
        return "fail", f"there is no 3D fix: the GPS reports {_in_words([telemetry['gps_status']])}"
    satellites, dop = telemetry["satellites_tracked"], telemetry["dop"]
    text = f"a 3D fix with {satellites} satellites and a DOP of {dop:.1f}"
    if satellites < settings.min_satellites or dop > MAX_DOP:
        return "fail", f"{text}; at least {settings.min_satellites}, and at most {MAX_DOP:g}, are needed"
    return "pass", text


def _power(readings: Readings, limits: Limits, mission: Message, alerts: list[str]) -> Outcome:
    if not readings.status:
        return _NO_STATUS
    gauges = voltage_gauges(readings, limits, mission)
    faults = [f"{gauge}; its limit is {gauge.limit:g} V" for gauge in gauges if gauge.is_low()]
    faults += [_in_words([name]) for name in alerts if name.endswith("_rail_bad")]
    if faults:
        return "fail", "; ".join(faults)
    if readings.main_voltage_v is None:
        return "unknown", "the main voltage reads zero"
    if not all(gauge.value for gauge in gauges):
        return "unknown", "the servo voltage reads zero; make sure that the servos have power"
    unset = "" if gauges[0].limit else "; the battery has no limit, as min_main_voltage_v is not set"
    return "pass", f"{' and '.join(map(str, gauges))}, and no rail is bad{unset}"


def _fuel(readings: Readings, limits: Limits, mission: Message) -> Outcome:
    if (gauge := fuel_gauge(readings, limits, mission)) is None:
        return "unknown", "the telemetry has no fuel section"
    if gauge.is_low():
        hint = "" if gauge.value else "; if it is not empty, give its level with SET_FUEL_LEVEL"
        return "fail", f"{gauge}; its limit is {gauge.limit:g} {gauge.unit}{hint}"
    if not gauge.value:
        return "unknown", "the level reads zero, and its limit is switched off"
    return "pass", f"{gauge}, by the autopilot's own count"


def _failures(readings: Readings, alerts: list[str]) -> Outcome:
    if not readings.status:
        return _NO_STATUS
    faults = [name for name in alerts if readings.airborne or name not in _FLIGHT_ONLY]
    if not readings.status["attitude_good"]:
        faults.append("attitude_not_settled")
    return ("fail", _in_words(faults)) if faults else ("pass", "the aircraft reports no failure")


def _altimeter(readings: Readings, station: Station, settings: AlertSettings) -> Outcome:
    baro_m, place, terrain = (
        readings.telemetry.get("baro_altitude_m"),
        readings.place,
        station.heights.terrain,
    )
    if readings.airborne or not readings.status:
        return "unknown", "it can be compared with the field only while the aircraft is known to stand there"
    if baro_m is None or place is None:
        return "unknown", "it needs a barometric altitude and a GPS position"
    field_m, source = terrain(*place) if terrain else None, "the terrain"
    if field_m is None:
        field_m, source = readings.height.height_msl_m, "GPS"
    if field_m is None:
        return "unknown", "the height of the field is not known"
    most_m = settings.max_altimeter_error_m
    text = f"it reads {baro_m:.0f} m, and by {source} the field is at {field_m:.0f} m"

    def agrees(height_m: float | None) -> bool:
        return height_m is not None and abs(baro_m - height_m) <= most_m

    gps_m = readings.telemetry["height_m"]
    either = (gps_m, above_sea_level_m(gps_m, "wgs84", *place))
    is_other_datum = not agrees(readings.height.height_msl_m) and any(map(agrees, either))
    hint = "would agree if [piccolo] height_datum were the other one"
    if agrees(field_m):
        # The height above ground, and so its alarm, goes by the GPS.
        return "pass", f"{text}; the GPS height differs, but {hint}" if is_other_datum else text
    if source == "GPS" and is_other_datum:
        return "unknown", f"{text}; it {hint}"
    return "fail", f"{text}, more than {most_m:g} m apart; check ALTIMETER_SETTING, then use AIR_DATA_ZERO"


def _plan(readings: Readings, aboard: AircraftCache, plan: PlanCheck | None) -> Outcome:
    if not readings.status:
        return _NO_STATUS
    if (active := readings.status["waypoint_to"]) not in aboard.waypoints:
        return "fail", f"the aircraft would fly to waypoint {active}, which is not aboard"
    flown = set(route_from(active, aboard.waypoints))
    return _judged(plan, set(aboard.waypoints), flown, f"no danger in {len(aboard.waypoints)} waypoints")


def _landing_plan(aboard: AircraftCache, plan: PlanCheck | None) -> Outcome:
    if (first := (aboard.limits or {}).get("autoland_waypoint")) is None:
        return "fail", "no autoland_waypoint is set, so LAND_NOW would be refused"
    route = list(route_from(first, aboard.waypoints))
    touchdown = next((index for index in route if aboard.waypoints[index]["landing_point"]), None)
    if touchdown is None:
        fault = "leads to no landing point" if route else "is not aboard"
        return "fail", f"the autoland waypoint, {first}, {fault}"
    return _judged(plan, set(route), set(route), f"waypoint {first} leads to a landing at {touchdown}")


def _lost_link(aboard: AircraftCache, plan: PlanCheck | None) -> Outcome:
    limits = aboard.limits or {}
    if limits.get("terminate_on_comms_timeout"):
        return "unknown", (
            f"after {limits['comms_timeout_s']:g} s without a link it terminates the flight, as "
            "terminate_on_comms_timeout is set; the station cannot tell whether that is safe here"
        )
    if (first := limits.get("lost_comms_waypoint")) is None:
        return "fail", "no lost_comms_waypoint is set, so on a lost link the aircraft would fly on"
    if not (route := set(route_from(first, aboard.waypoints))):
        return "fail", f"the lost-link waypoint, {first}, is not aboard"
    text = f"after {limits['comms_timeout_s']:g} s without a link it goes to waypoint {first}"
    return _judged(plan, route, route, text)


def _judged(plan: PlanCheck | None, waypoints: set[int], flown: set[int], text: str) -> Outcome:
    """By the findings that touch `waypoints`, or none in particular. The `flown` ones must not break off."""
    if plan is None:
        return _NO_PLAN
    found = [each for each in plan["findings"] if _touches(each, waypoints)]
    faults = [
        each
        for each in found
        if each["severity"] == "danger"
        or each["kind"] == "far_waypoint"
        or (each["kind"] == "broken_route" and _touches(each, flown))
    ]
    if faults:
        return "fail", _texts(faults)
    unchecked = _UNCHECKED if plan["ground_source"] else (*_UNCHECKED, "no_terrain")
    if gaps := [each for each in found if each["kind"] in unchecked]:
        return "unknown", _texts(gaps)
    return "pass", f"{text}; {_texts(found)}" if found else text


def _recorder(status: Mapping[str, Any] | None) -> Outcome:
    if status is None:
        return "fail", "the flight would not be recorded; add a [recording] section"
    if status["problem"]:
        return "fail", f"the flight is not being recorded: {status['problem']}"
    if not status["file"]:
        return "unknown", "the recorder has not opened a file yet"
    return "pass", f"recording to {status['file']}"


def _touches(finding: Finding, waypoints: set[int]) -> bool:
    return not finding["waypoints"] or not waypoints.isdisjoint(finding["waypoints"])


def _texts(findings: Iterable[Finding]) -> str:
    return "; ".join(each["text"] for each in findings)


def _in_words(names: Iterable[object]) -> str:
    return ", ".join(map(str, names)).replace("_", " ")
