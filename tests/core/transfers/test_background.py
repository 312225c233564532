"""What the station finds out by itself, and keeps current."""

from itertools import pairwise

import pytest

from groundstation.core.transfers.background import MAX_READING
from groundstation.piccolo.messages import AUTOPILOT
from tests.core.link.test_scheduler import sticks
from tests.support.api import circuit
from tests.support.transfers import finish, flight_line, start_upload, stored


def knows_all(line, address=1):
    cache = line.station.caches[str(address)]
    return cache.plan_complete and cache.limits_current and "limits.throttle_max" in cache.values


@pytest.mark.parametrize("firmware", ["2.0", "2.2"])
def test_plan_and_limits_are_read_after_first_contact_and_only_once(firmware):
    line = flight_line(firmware=firmware, unasked=True, loss=0.1)
    cache, aboard = line.station.caches["1"], line.aircraft[1].flight
    line.run_until(lambda: cache.plan_complete and cache.limits_current)
    assert cache.waypoints.keys() == aboard.plan.keys()
    assert cache.limits["lost_comms_waypoint"] == aboard.lost_comms_waypoint
    line.run(3)
    asked = len(line.aircraft[1].commands)
    line.run(65)
    assert len(line.aircraft[1].commands) == asked and not line.station.commands.recent(1)
    assert all(AUTOPILOT.is_request(each.message) for each in line.aircraft[1].commands if firmware == "2.0")


def test_a_long_plan_is_read_again_after_a_restart_of_the_station():
    line = flight_line(firmware="2.2", unasked=True)
    finish(line, start_upload(line, 120))
    line.restart_station_after(1)
    line.run_until(lambda: line.station.caches["1"].plan_complete)
    assert len(line.station.caches["1"].waypoints) == 120


def test_nothing_is_asked_when_the_setting_is_off():
    line = flight_line(unasked=False)
    line.run(10)
    assert not line.aircraft[1].commands and line.station.caches["1"].limits is None


def test_nothing_is_asked_under_manual_control():
    line = flight_line(unasked=True)
    line.run_until(lambda: knows_all(line))
    line.station.network.set_pilot(1, line.now)

    def hold_sticks():
        line.station.pilot.sample(sticks(True), True, line.now)

    line.run(1, hold_sticks)
    line.station.caches["1"].doubt_all()
    asked = len(line.aircraft[1].commands)
    line.run(10, hold_sticks)
    assert len(line.aircraft[1].commands) == asked
    line.run_until(lambda: knows_all(line))


def test_echoes_keep_it_current_without_a_request():
    line = flight_line(unasked=True)
    line.run_until(lambda: knows_all(line))
    cache, asked = line.station.caches["1"], len(line.aircraft[1].commands)
    [waypoint] = stored([circuit(1)[0] | {"index": 40, "next_index": 40}])
    line.command(waypoint)
    line.command({"type": "WAYPOINT_LIST", "action": "delete", "waypoints": [92]})
    line.command(cache.limits | {"altitude_max_m": 1234}, confirm=True)
    line.run(5)
    assert knows_all(line) and len(line.aircraft[1].commands) == asked + 3
    assert (cache.waypoints[40], 92 in cache.waypoints) == (waypoint, False)
    assert cache.limits["altitude_max_m"] == 1234


def test_what_changes_with_no_echo_is_read_again():
    line = flight_line(firmware="2.2", unasked=True)
    cache = line.station.caches["1"]
    line.run_until(lambda: cache.plan_complete)
    line.command(stored([circuit(1, 432)[0] | {"index": 700, "next_index": 700}])[0])
    landing = circuit(1, 150)[0] | {"heading_deg": 0, "direction": "clockwise", "first_index": 20}
    line.command({"type": "CREATE_SIMPLE_LANDING", **landing}, confirm=True)
    line.run(6)
    assert cache.plan_complete and cache.waypoints[700]["altitude_m"] == 432
    assert cache.limits_current and cache.limits["autoland_waypoint"] == 20


def test_an_aircraft_that_was_reset_is_read_again():
    line = flight_line(unasked=True)
    line.run_until(lambda: knows_all(line))
    del line.aircraft[1].flight.plan[92]
    line.command({"type": "SYSTEM_RESET"}, confirm=True)
    line.run_until(lambda: not knows_all(line))
    line.run_until(lambda: knows_all(line))
    assert 92 not in line.station.caches["1"].waypoints


def test_a_request_that_is_refused_keeps_nothing_else_unknown_and_is_not_repeated_at_once():
    line = flight_line(unasked=True, settle_s=0)
    del line.aircraft[1].interpreter._handlers["MISSION_LIMITS"]
    line.run(30)
    assert line.station.caches["1"].plan_complete and len(line.executed("MISSION_LIMITS")) == 1


def test_a_fleet_is_read_a_few_at_a_time():
    addresses = range(1, 13)
    line = flight_line(addresses, unasked=True, settle_s=0, bandwidth_mode=5)
    begun = lambda: [each for each in addresses if line.executed("MISSION_LIMITS", each)]  # noqa: E731
    while not all(knows_all(line, each) for each in addresses):
        assert line.now < 60
        line.run(0.2)
        assert sum(not knows_all(line, each) for each in begun()) <= MAX_READING


def test_a_busy_link_is_asked_slowly_but_not_never():
    line = flight_line(range(1, 7), unasked=True, settle_s=12)
    line.station.caches["1"].doubt_all()
    began = line.now
    while not line.station.caches["1"].plan_complete:
        assert not line.link.has_spare_capacity and line.now < 100
        line.run(0.5)
    times = sorted(
        entry.time for each in line.aircraft.values() for entry in each.commands if entry.time > began
    )
    assert len(times) >= 3 and min(later - earlier for earlier, later in pairwise(times)) > 1
