"""The boundary, and aircraft that converge."""

from collections import Counter

import pytest

from groundstation.geo.boundary import Area, Boundary
from groundstation.geo.sphere import moved
from tests.support.alerts import FIELD, PLACES, Scripted, Sky


def square(centre, half_m, keep_out=False):
    corners = [moved(centre, 45 + 90 * corner, half_m * 2**0.5) for corner in range(4)]
    return Area("school", [corners], keep_out=keep_out)


def inside(boundary, *vehicles):
    sky = Sky(*vehicles)
    sky.station.boundary = boundary
    return sky


@pytest.mark.parametrize(("place", "height_m"), PLACES)
def test_a_warning_comes_before_the_crossing_and_an_alarm_at_it(place, height_m):
    sky = inside(Boundary([square(place, 1000)]), aircraft := Scripted(place, height_m))
    sky.run(45)
    near, breached = sky.events
    assert (near.kind, near.severity, near.time) == ("boundary_near", "warning", pytest.approx(12.5, abs=1))
    assert (breached.kind, breached.severity) == ("boundary_breached", "alarm") and 40 < breached.time < 41.6
    assert sky.standing() == {"boundary_breached": "alarm"}
    aircraft.course_deg = 270
    sky.run(20)
    assert sky.kinds()[2:] == ["boundary_breached_cleared"]


@pytest.mark.parametrize(
    ("state", "kinds"),
    [({}, ["boundary_breached"]), ({"height_m": 5}, []), ({"flying": False}, [])],
)
def test_a_hover_is_flight_for_a_vehicle_that_never_says(state, kinds):
    sky = inside(Boundary([square(moved(FIELD, 90, 500), 100)]))
    state = {**FIELD._asdict(), "ground_speed_mps": 0, "height_m": 60, "height_datum": "home", **state}
    for _ in range(5):
        sky.station.fleet.update("copter", "crsf", {"type": "GPS"}, state, sky.now)
        sky.run(1)
    assert sky.kinds() == kinds


def test_a_keep_out_area_is_named():
    sky = inside(Boundary([square(moved(FIELD, 90, 500), 50, keep_out=True)]), Scripted())
    sky.run(21)
    assert sky.kinds() == ["boundary_near", "boundary_breached"] and "school" in sky.events[1].text


@pytest.mark.parametrize(("climb_mps", "said"), [(3, "above the ceiling of -100 m"), (-3, "below the floor")])
def test_floor_and_ceiling_below_sea_level(climb_mps, said):
    sky = inside(Boundary(floor_m=-300, ceiling_m=-100), aircraft := Scripted(height_m=-200))
    aircraft.climb_mps = climb_mps
    sky.run(36)
    assert sky.kinds() == ["boundary_near", "boundary_breached"] and said in sky.events[1].text


def test_what_is_no_breach():
    far = moved(FIELD, 0, 5000)
    parked, doubtful = Scripted(far, mode="prelaunch", speed_mps=0), Scripted(far)
    doubtful.fix = "propagating"
    landing, circling = Scripted(height_m=160, mode="landing", speed_mps=9), Scripted(moved(FIELD, 90, 700))
    circling.turn_dps = 8
    sky = inside(Boundary([square(FIELD, 1000)], floor_m=200), parked, doubtful, landing, circling)
    sky.run(60)
    assert not sky.events


def test_a_plan_that_turns_and_levels_off_in_time_raises_nothing():
    sky = inside(Boundary([square(FIELD, 1000)], ceiling_m=350), aircraft := Scripted())
    corner = moved(FIELD, 90, 900)
    for index, place in ((1, corner), (2, moved(corner, 270, 1700))):
        waypoint = {"index": index, "next_index": 3 - index, "altitude_m": 340, "orbit_radius_m": 0}
        sky.station.caches["1"].waypoints[index] = waypoint | place._asdict()
    aircraft.climb_mps = 2
    for _ in range(30):
        aircraft.telemetry["baro_altitude_m"] = aircraft.height_m + 1
        aircraft.climb_mps *= aircraft.height_m < 338
        sky.run(1)
    assert not sky.events
    aircraft.status = {"heading_loop": "on"}
    sky.run(4)
    assert sky.kinds() == ["boundary_near"]


def head_on(place=FIELD, height_m=300, above_m=0, aside_m=0):
    other = moved(moved(place, 90, 2100), 0, aside_m)
    return Scripted(place, height_m), Scripted(other, height_m + above_m, 270)


@pytest.mark.parametrize(("place", "height_m"), PLACES)
def test_two_that_converge_raise_one_alarm_well_ahead(place, height_m):
    sky = Sky(*head_on(place, height_m))
    sky.run(30)
    [event] = sky.events
    assert (event.kind, event.severity) == ("aircraft_converging", "alarm") and 10 < event.time < 14
    assert sky.standing("1") == sky.standing("2") == {"aircraft_converging": "alarm"}
    sky.run(25)
    assert sky.kinds() == ["aircraft_converging", "aircraft_converging_cleared"]
    assert not sky.standing("1") and not sky.standing("2")


@pytest.mark.parametrize("apart", [{"above_m": 25}, {"aside_m": 130}])
def test_two_that_pass_apart_raise_nothing(apart):
    sky = Sky(*head_on(**apart))
    sky.run(50)
    assert not sky.events


def test_a_descent_through_the_other_is_seen():
    sky = Sky(*head_on(above_m=84))
    sky.vehicles["2"].climb_mps = -2
    sky.run(16)
    assert sky.kinds() == ["aircraft_converging"]


def test_a_third_aircraft_is_announced_while_an_alarm_stands():
    sky = Sky(*head_on())
    sky.run(16)
    sky.vehicles["2"].height_m += 100
    sky.vehicles["3"] = Scripted(moved(sky.vehicles["1"].place, 90, 1000), course_deg=270)
    sky.run(6)
    assert [each.vehicle for each in sky.events if each.severity == "alarm"][1:] == ["3"]


def test_an_old_position_is_not_flown_onwards():
    sky = Sky(*head_on())
    sky.run(1)
    sky.vehicles["2"].heard = False
    sky.run(50)
    assert not sky.events


def test_removing_one_ends_the_other_ones_alarm():
    sky = Sky(*head_on())
    sky.run(16)
    del sky.vehicles["2"]
    sky.station.fleet.remove("2")
    sky.run(7)
    assert not sky.standing("1")


def test_eighty_in_trouble_at_once_make_few_events_and_all_are_named():
    fleet = [Scripted(moved(FIELD, 4.5 * each, 900), course_deg=4.5 * each + 180) for each in range(80)]
    sky = Sky(*fleet, min_main_voltage_v=11)
    sky.run(2)
    sky.station.boundary = Boundary(ceiling_m=100)
    for each in fleet:
        each.volts, each.mode = 10, "landing"
    sky.run(15)
    kinds = {"battery_low", "boundary_breached", "aircraft_converging"}
    assert all(sky.standing(name).keys() == kinds for name in sky.vehicles)
    assert set(Counter(sky.kinds()).values()) <= {9, 10}
    for kind in ("battery_low", "mode_changed"):
        words = " ".join(event.text for event in sky.events if event.kind == kind).replace(",", "").split()
        assert sky.vehicles.keys() <= set(words)
    # Every pair, at each of these looks, would be some 95,000 for a single leg.
    assert sky.station.alerts.convergence.grid.comparisons < 10_000
