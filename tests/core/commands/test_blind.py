"""What still goes up when only the downlink is dead."""

import pytest

from groundstation.core.link.outbox import DeliveryState
from groundstation.core.link.settings import LinkSettings
from tests.support.flight_line import MASKS, FlightLine, numbered, numbers_executed

TRACK = {"type": "TRACK", "waypoint": 3}
BLIND = [{"type": "PARACHUTE_CMD", "enable": True}, {"type": "LAND_NOW"}, TRACK]


def deaf(seconds=6, **options):
    line = FlightLine(**options)
    line.run(4)
    line.outage(seconds + 15, uplink=False)
    line.run(seconds)
    return line


@pytest.mark.parametrize("variant", ["tolerant", "literal"])
@pytest.mark.parametrize("polled", [True, False], ids=["polled", "duplex"])
def test_each_goes_up_blind_and_runs_once_while_other_commands_are_held(variant, polled):
    line = deaf(links=[LinkSettings(flow_control=polled)], variant=variant, loss=0.1)
    held = line.command(numbered(0))
    commands = []
    for message in BLIND:
        commands.append(line.command(message, confirm=True))
        line.run(3)
        assert len(line.executed(message["type"])) == 1
    line.run(15)
    assert [len(line.executed(message["type"])) for message in BLIND] == [1, 1, 1]
    assert {command.state for command in commands} == {DeliveryState.UNKNOWN}
    assert (held.state, numbers_executed(line)) == (DeliveryState.EXPIRED, [])


def test_a_blind_command_is_repeated_for_its_whole_life_however_long_the_silence():
    line = deaf(variant="literal")
    line.command(TRACK, confirm=True)
    line.channel.outages.clear()
    line.outage(60, uplink=False)
    line.run(25)
    line.outage(4)
    line.command(BLIND[0], confirm=True)
    line.run(5)
    assert len(line.executed("PARACHUTE_CMD")) == 1


def test_a_blind_track_does_not_overtake_what_steers():
    line = deaf()
    line.command({"type": "AUTOPILOT_LOOP", "loop": "heading", "value": 90}, confirm=True)
    line.command(TRACK, confirm=True)
    line.run(3)
    assert [each.message["type"] for each in line.executed()][-2:] == ["AUTOPILOT_LOOP", "TRACK"]


def test_it_goes_by_another_link_if_one_works():
    line = deaf(links=[LinkSettings(), LinkSettings(name="backup", priority=1)])
    command = line.command(TRACK, confirm=True)
    line.run(3)
    assert [each.link for each in line.executed("TRACK")] == [1]
    assert command.state in (DeliveryState.DELIVERED, DeliveryState.CONFIRMED)


def test_with_a_known_resync_flag_it_reaches_an_aircraft_that_was_never_heard():
    line = FlightLine(links=[LinkSettings(**MASKS)])
    line.outage(60, uplink=False)
    line.run(6)
    for message in BLIND:
        line.command(message, confirm=True)
        line.run(6)
    assert [each.message["type"] for each in line.executed()] == [each["type"] for each in BLIND]


def test_the_alarm_says_how_to_let_the_lost_link_timer_run_out():
    line = deaf(36)
    [alarm] = [event for event in line.events if event.kind == "aircraft_lost"]
    assert "lost-link timer" in alarm.text and "DELETE /api/v1/station/aircraft/1?confirm=true" in alarm.text
    assert not line.aircraft[1].autopilot.reports.comms_timeout
    line.station.network.remove(1, line.now)
    line.run(31)
    line.aircraft[1].catch_up(line.now)
    assert line.aircraft[1].autopilot.reports.comms_timeout


def test_a_flood_of_blind_steering_leaves_room_for_the_parachute():
    line = deaf()
    line.outage(100, uplink=False)
    for _ in range(12):
        for _ in range(150):
            line.command(TRACK, confirm=True, ttl_s=2)
        line.run(2.5)
    assert line.link.sessions[1].senders[3].unacknowledged < 4096
    line.command(BLIND[0], confirm=True)
    line.run(5)
    assert len(line.executed("PARACHUTE_CMD")) == 1
