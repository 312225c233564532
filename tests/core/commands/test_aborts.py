import pytest

from groundstation.core.consoles.console import Console
from tests.support.console import to_aircraft
from tests.support.flight_line import FlightLine, numbered
from tests.support.transfers import finish, start_upload

ABORT, KILL = {"type": "ABORT"}, {"type": "ENGINE_KILL", "kill": True}
TRACK = {"type": "TRACK", "waypoint": 2}
ALTITUDE = {"type": "AUTOPILOT_LOOP", "loop": "altitude", "value": 400}
PARACHUTE = {"type": "PARACHUTE_CMD", "enable": True}
WAYPOINT = {"type": "WAYPOINT", "index": 99, "next_index": 99, "altitude_m": 300} | {
    "latitude_deg": 45.7,
    "longitude_deg": -121.5,
}
ENGINE = [{"type": "LAUNCH_NOW"}, {"type": "PRE_LAUNCH_MODE"}, KILL | {"kill": False}]
STEERING = [TRACK, ALTITUDE, WAYPOINT, {"type": "LAND_NOW"}, {"type": "BRAKES_CMD", "brakes_percent": 0}]
HARMLESS = [PARACHUTE, numbered(0), {"type": "SENSOR_ORIENTATION"}]


@pytest.fixture
def line():
    line = FlightLine()
    line.run(8)
    line.aircraft[1].commands.clear()
    return line


def ran(line):
    return [entry.message["type"] for entry in line.executed()]


def console_of(line):
    told = []
    return Console(line.station, line.station_stream, "console", told.append), told


def give(line, console, *commands, address=1):
    console.receive(b"".join(to_aircraft(address, each) for each in commands), line.now)
    while console.work(line.now):
        pass


@pytest.mark.parametrize(
    ("stop", "earlier", "is_cancelled"),
    [(ABORT, each, True) for each in ENGINE + STEERING]
    + [(KILL, each, True) for each in ENGINE]
    + [(ABORT, each, False) for each in HARMLESS]
    + [(KILL, each, False) for each in (TRACK, ALTITUDE, PARACHUTE)],
)
def test_what_a_stop_overtakes_is_cancelled_if_it_could_undo_it(line, stop, earlier, is_cancelled):
    command = line.command(earlier, confirm=True)
    line.command(stop, confirm=True)
    line.run(2)
    assert ran(line)[0] == stop["type"]
    assert (command.state == "cancelled") == ("command_cancelled" in line.kinds()) == is_cancelled
    assert (earlier["type"] in ran(line)[1:]) != is_cancelled


@pytest.mark.parametrize(
    "earlier", [WAYPOINT, {"type": "WAYPOINT_LIST", "action": "delete", "waypoints": [3]}]
)
def test_an_abort_cancels_changes_of_the_plan_on_firmware_2_2_too(earlier):
    line = FlightLine(firmwares={1: "2.2"})
    line.run(3)
    command = line.command(earlier, confirm=True)
    line.command(ABORT, confirm=True)
    assert command.state == "cancelled"


def test_a_command_given_after_an_abort_runs(line):
    console, told = console_of(line)
    give(line, console, ABORT, TRACK)
    line.run(2)
    assert (ran(line), told) == (["ABORT", "TRACK"], [])


def test_an_abort_cancels_what_another_console_gave_earlier_but_could_not_yet_queue(line):
    console, told = console_of(line)
    give(line, console, *({"type": "DESCRIPTION", "text": "x" * 60} for _ in range(80)), TRACK)
    line.run(0.01)
    line.command(ABORT, confirm=True)
    line.run(4, lambda: console.work(line.now))
    assert "ABORT" in ran(line) and "TRACK" not in ran(line)
    assert [each["text"] for each in told] == ["TRACK to 1 is cancelled: an ABORT went ahead of it"]


def test_a_broadcast_abort_cancels_what_waits_for_each_aircraft(line):
    track = line.command(TRACK)
    give(line, console_of(line)[0], ABORT, address=0xFFFF)
    line.run(2)
    assert (ran(line), track.state) == (["ABORT"], "cancelled")


def test_an_abort_cancels_a_broadcast_that_waits(line):
    console, told = console_of(line)
    give(line, console, TRACK, address=0xFFFF)
    line.command(ABORT, confirm=True)
    line.run(2)
    assert ran(line) == ["ABORT"]
    assert "an ABORT went ahead of it" in told[0]["text"]


def test_an_abort_cancels_a_broadcast_that_was_given_earlier_but_held_up(line):
    console, told = console_of(line)
    console.receive(to_aircraft(0xFFFF, TRACK), line.now)
    line.run(0.01)
    line.command(ABORT, confirm=True)
    line.run(2, lambda: console.work(line.now))
    assert ran(line) == ["ABORT"]
    assert "an ABORT went ahead of it" in told[0]["text"]


@pytest.mark.parametrize("variant", ["tolerant", "literal"])
def test_after_a_broadcast_abort_what_was_lost_on_its_way_up_is_not_sent_again(variant):
    line = FlightLine(variant=variant)
    line.run(3)
    line.outage(0.3)
    track, parachute = line.command(TRACK), line.command(PARACHUTE, confirm=True)
    line.run(0.3)
    assert track.state == parachute.state == "sent"
    give(line, console_of(line)[0], ABORT, address=0xFFFF)
    line.run(2)
    assert (ran(line), track.state) == (["ABORT", "PARACHUTE_CMD"], "unknown")


def test_a_broadcast_abort_stops_a_plan_upload(line):
    transfer = start_upload(line, 5)
    line.run_until(lambda: line.link.sessions[1].in_flight)
    give(line, console_of(line)[0], ABORT, address=0xFFFF)
    assert "ABORT" in finish(line, transfer).reason
    assert transfer.state == "failed" and "WAYPOINT" not in ran(line)
