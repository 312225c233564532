import math

import pytest

from groundstation.sim.flight.airframe import Point
from groundstation.sim.flight.flight import Flight, Mode
from groundstation.sim.flight.plan import HOME, Waypoint
from tests.support.sim import Operator


def place(telemetry):
    return Point(telemetry["latitude_deg"], telemetry["longitude_deg"], telemetry["height_m"])


def fly_until(flight, mode, start=0):
    for tick in range(4 * start, 8000):
        flight.advance(tick / 4)
        if flight.mode == mode:
            return math.ceil(tick / 4)
    raise AssertionError(f"never reached {mode!r}")


def test_a_whole_flight_passes_through_every_mode():
    operator = Operator(prelaunch=True, bandwidth_mode=3)
    operator.send("LAUNCH_NOW")
    messages = operator.wait(120)
    operator.send("LAND_NOW")
    messages += operator.wait(300)
    assert list(dict.fromkeys(one["mode_number"] for one in messages if "mode_number" in one)) == [
        *range(1, 10)
    ]
    assert place(operator.telemetry).towards(HOME)[1] < 150
    assert (operator.telemetry["height_m"], operator.telemetry["indicated_airspeed_mps"]) == (150, 0)


def test_it_flies_a_hundred_uploaded_waypoints_and_lands_where_told():
    operator = Operator(speed_up=200)
    operator.send("WAYPOINT_LIST", action="block_transfer", waypoints=list(range(100)))
    for index in range(100):
        latitude, longitude, _ = HOME.moved(index * math.tau / 100, 3000)
        fields = {"latitude_deg": latitude, "longitude_deg": longitude, "altitude_m": 300 + index}
        echo = operator.send("WAYPOINT", index=index, next_index=(index + 1) % 100, **fields)
    assert len(echo) == 100
    assert "no landing point" in operator.send("LAND_NOW")[0]["text"]
    operator.send("TRACK", waypoint=0, go_to=True)
    operator.wait(6)
    assert list(operator.aircraft.flight.reached)[:100] == list(range(100))
    runway = {"latitude_deg": 45.72, "longitude_deg": -121.49, "altitude_m": 60, "heading_deg": -120}
    pattern = operator.send("CREATE_SIMPLE_LANDING", direction="clockwise", first_index=10, **runway)
    assert [one["landing_point"] for one in pattern] == [False] * 5 + [True]
    assert operator.send("CREATE_SIMPLE_LANDING") == pattern
    assert operator.send("MISSION_LIMITS")[0]["autoland_waypoint"] == 10
    operator.send("LAND_NOW")
    operator.wait_for(10, mode="rollout")
    assert place(operator.telemetry).towards(Point(45.72, -121.49, 60))[1] < 150
    assert operator.telemetry["height_m"] == 60


def test_silence_sends_it_to_the_lost_comms_orbit_where_it_stays():
    operator = Operator()
    operator.wait(1)
    operator.stay_silent(29)
    assert operator.status["waypoint_to"] != 99
    operator.stay_silent(400)
    assert (operator.status["waypoint_to"], operator.status["orbiting"]) == (99, True)
    assert place(operator.telemetry).towards(HOME)[1] == pytest.approx(200, abs=10)


def test_silence_terminates_the_flight_when_so_set():
    operator = Operator()
    [limits] = operator.send("MISSION_LIMITS")
    changes = {
        "comms_timeout_s": 5,
        "terminate_on_comms_timeout": True,
        "termination_deploys_parachute": True,
    }
    operator.send(limits.pop("type"), **limits | changes)
    operator.stay_silent(100)
    assert operator.status["flight_termination"] and operator.status["parachute_deployed"]
    assert operator.telemetry["height_m"] == 150


@pytest.mark.parametrize(
    ("mode", "then", "killed", "waypoint"),
    [
        (Mode.PRELAUNCH, Mode.PRELAUNCH, True, 0),
        (Mode.TRANSITION, Mode.ROLLOUT, True, 0),
        (Mode.LIFTOFF, Mode.LIFTOFF, False, 0),
        (Mode.CLIMBOUT, Mode.CLIMBOUT, False, 0),
        (Mode.FLYING, Mode.FLYING, False, 99),
        (Mode.LANDING, Mode.LANDING, False, 90),
        (Mode.FINAL_APPROACH, Mode.LANDING, False, 90),
        (Mode.SHORT_FINAL, Mode.LANDING, False, 90),
        (Mode.TOUCHDOWN, Mode.LANDING, False, 90),
        (Mode.ROLLOUT, Mode.ROLLOUT, True, 95),
    ],
)
def test_abort_follows_table_29(mode, then, killed, waypoint):
    flight = Flight(prelaunch=mode < Mode.FLYING)
    if mode > Mode.FLYING:
        flight.land()
    elif mode:
        flight.launch()
    now = fly_until(flight, mode)
    flight.abort()
    assert (flight.mode, flight.engine_killed, flight.leg.index) == (then, killed, waypoint)
    if then == Mode.LANDING:
        assert fly_until(flight, Mode.ROLLOUT, now) > now + 100


def test_a_second_launch_aborts_the_first():
    operator = Operator(prelaunch=True)
    operator.send("LAUNCH_NOW")
    operator.send("LAUNCH_NOW")
    assert (operator.status["mode"], operator.status["engine_killed"]) == ("rollout", True)


def test_loops_hold_their_targets_until_the_tracker_takes_over():
    operator = Operator(speed_up=10)
    for loop, value in (("heading", 270), ("altitude", 500), ("airspeed", 30)):
        assert operator.send("AUTOPILOT_LOOP", loop=loop, value=value)[0]["value"] == value
    operator.wait(10)
    held = [operator.telemetry[name] for name in ("yaw_deg", "height_m", "indicated_airspeed_mps")]
    assert held == pytest.approx([270, 500, 30], abs=0.5)
    assert operator.status["tracker_loop"] == "off"
    operator.send("TRACK", waypoint=3)
    assert (operator.status["tracker_loop"], operator.status["waypoint_from"]) == ("on", 2)


def test_the_pilot_flies_until_the_packets_stop():
    operator = Operator()
    for _ in range(20):
        operator.sticks(aileron_us=2000)
        operator.wait(0.1, step=0.1)
    assert not operator.status["autopilot_on"]
    assert operator.telemetry["roll_deg"] == pytest.approx(35, abs=0.1)
    operator.wait(1)
    assert operator.status["autopilot_on"]


@pytest.mark.parametrize(
    "orbit", [{"orbit_time_s": 100}, {"orbit_below": True, "orbit_right": True}], ids=["timed", "climbing"]
)
def test_an_orbit_ends_and_a_broken_plan_holds(orbit):
    flight = Flight()
    flight.plan[20] = Waypoint(flight.airframe.position._replace(height_m=700), 21, 200, drop=True, **orbit)
    flight.plan[21] = Waypoint(HOME._replace(height_m=700), 22)
    flight.track(20)
    flight.advance(90)
    assert (flight.leg.index, flight.leg.orbiting, flight.drop) == (20, True, False)
    flight.advance(600)
    assert (list(flight.reached), flight.leg.orbiting, flight.drop) == ([20, 21], True, True)


def test_eighty_circuits_are_distinct_and_held():
    flights = [Flight(slot) for slot in range(80)]
    for flight in flights:
        flight.advance(200)
        assert list(flight.reached)[:6] == [1, 2, 3, 4, 5, 0]
    assert len({flight.plan[0].point for flight in flights}) == 80
