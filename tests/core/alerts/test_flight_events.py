"""Against the simulator, on both firmwares."""

import pytest

from groundstation.piccolo.framing import InnerParser
from groundstation.piccolo.messages import AUTOPILOT
from tests.support.flight_line import FlightLine

pytestmark = pytest.mark.parametrize("firmware", ["2.0", "2.2"])


def known(firmware, **aircraft):
    line = FlightLine(aircraft={"firmware": firmware, "bandwidth_mode": 4, **aircraft})
    line.run_until(lambda: line.station.caches["1"].plan_complete)
    line.events.clear()
    return line


def texts(line, kind):
    return [event.text for event in line.events if event.kind == kind]


def view(line):
    return line.station.vehicle_snapshot("1", line.now)


def troubles(line):
    return [event.kind for event in line.events if event.severity != "info"]


def test_a_whole_flight_is_told_and_raises_nothing(firmware):
    line = known(firmware, prelaunch=True, speed_up=4)
    assert view(line)["flight_time_s"] == 0
    line.command({"type": "LAUNCH_NOW"}, confirm=True)
    line.run(25)
    assert view(line)["flight_time_s"] == pytest.approx(25, abs=1.5)
    assert view(line)["endurance_s"] > 10 * 3600 and view(line)["time_home_s"] < 60
    line.command({"type": "LAND_NOW"}, confirm=True)
    line.run_until(lambda: "landed" in line.kinds(), 200)
    flown_s = view(line)["flight_time_s"]
    line.run(3)
    assert view(line)["flight_time_s"] == flown_s > 40
    assert line.kinds().count("launched") == line.kinds().count("landed") == 1 and not troubles(line)
    assert texts(line, "mode_changed")[0] == "Aircraft 1 changed mode from prelaunch to transition"
    [change] = texts(line, "active_plan_changed")
    assert change.endswith("for waypoint 90, in a landing plan")


def test_a_flight_joined_late_has_no_launch_and_no_time(firmware):
    line = FlightLine(aircraft={"firmware": firmware, "bandwidth_mode": 4})
    line.run(10)
    assert not {"launched", "mode_changed"} & set(line.kinds()) and view(line)["flight_time_s"] is None


def test_turning_to_the_lost_link_waypoint_unasked_is_an_alarm(firmware):
    line = known(firmware)
    line.command({"type": "TRACK", "waypoint": 2})
    line.run(1)
    line.outage(35)
    line.run(45)
    [alarm] = [event for event in line.events if event.kind == "lost_link_plan"]
    assert alarm.severity == "alarm" and "lost-link waypoint, 99, by itself" in alarm.text
    assert [each["kind"] for each in view(line)["station_alerts"]] == ["lost_link_plan"]
    line.command({"type": "TRACK", "waypoint": 0})
    line.run(4)
    assert not view(line)["station_alerts"]


@pytest.mark.parametrize("order", [{"type": "ABORT"}, {"type": "TRACK", "waypoint": 99}])
@pytest.mark.parametrize("broadcast", [False, True])
def test_being_sent_there_is_not(firmware, order, broadcast):
    line = known(firmware)
    if broadcast:
        [packet] = InnerParser().feed(AUTOPILOT.encode(order))
        line.station.broadcast_command(packet, "console", line.now, line.now)
    else:
        line.command(order, confirm=True)
    line.run(5)
    assert texts(line, "active_plan_changed")[0].endswith("99, in its lost-link plan") and not troubles(line)


def test_a_station_that_starts_later_says_where_the_aircraft_is_going(firmware):
    line = known(firmware)
    line.restart_station_after(35)
    line.run(15)
    assert [each["kind"] for each in view(line)["station_alerts"]] == ["lost_link_plan"]


def test_a_lost_link_waypoint_within_the_mission_is_passed_quietly(firmware):
    line = known(firmware, speed_up=4)
    limits = line.station.caches["1"].limits | {"lost_comms_waypoint": 3}
    line.command(limits, confirm=True)
    line.run_until(lambda: line.aircraft[1].flight.leg.index == 5)
    assert not troubles(line) and "active_plan_changed" not in line.kinds()
    line.aircraft[1].flight.fly_lost_comms_plan()
    line.run(3)
    assert troubles(line) == ["lost_link_plan"]
