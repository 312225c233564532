"""A command says when the aircraft objected to it, or took another value."""

import pytest

from groundstation.sim.aircraft.waypoints import Waypoints
from tests.support.api import LIGHTS, circuit
from tests.support.transfers import flight_line, stored

[WAYPOINT] = stored(circuit(1))


@pytest.fixture(params=["2.0", "2.2"])
def line(request):
    return flight_line(firmware=request.param)


def outcome(line, message):
    command = line.command(message, confirm=True)
    line.run(1.5)
    return command.snapshot(line.now)


def loop(name, value):
    return {"type": "AUTOPILOT_LOOP", "loop": name, "control": "on", "value": value}


def says(line, type_name, *answers):
    line.aircraft[1].interpreter._handlers[type_name] = lambda command: [
        command.message if each == "echo" else {"type": "ERROR_TEXT", **each} for each in answers
    ]


def test_an_objection_goes_to_its_command_alone(line):
    before = line.command(LIGHTS)
    refused = line.command({"type": "TRACK", "waypoint": 77})
    after = line.command({"type": "TRACK", "waypoint": 99})
    line.run(1)
    assert (refused.state, refused.objection) == ("delivered", "TRACK: waypoint 77 does not exist")
    assert (before.objection, after.objection, after.state) == (None, None, "confirmed")


def test_a_refused_command_is_not_confirmed_by_the_success_of_the_next():
    line = flight_line(prelaunch=True)
    line.command({"type": "ENGINE_KILL", "kill": True}, confirm=True)
    refused = line.command({"type": "LAUNCH_NOW"}, confirm=True)
    line.run(1)
    line.command({"type": "ENGINE_KILL", "kill": False}, confirm=True)
    assert outcome(line, {"type": "LAUNCH_NOW"})["state"] == "confirmed"
    assert refused.state == "delivered" and "engine killed" in refused.objection


@pytest.mark.parametrize(
    ("answers", "state", "objection"),
    [
        ([{"text": "Bad index"}], "delivered", "Bad index"),
        ([{"text": "Low battery"}, "echo"], "confirmed", None),
        ([{"text": "IMU fault", "kind": 251, "code": 1}], "delivered", None),
    ],
)
def test_a_text_that_names_no_command(line, answers, state, objection):
    says(line, "TRACK", *answers)
    command = outcome(line, {"type": "TRACK", "waypoint": 99})
    assert (command["state"], command["objection"]) == (state, objection)


def test_a_command_that_has_no_answer_can_be_objected_to(line):
    says(line, "SET_FUEL_LEVEL", {"text": "Too much"})
    assert outcome(line, {"type": "SET_FUEL_LEVEL", "fuel_kg": 900})["objection"] == "Too much"


def test_a_target_that_the_aircraft_limits_is_reported_though_the_echo_repeats_it(line):
    seen = []
    line.station.commands.changed.subscribe(lambda command, now: seen.append(command.snapshot(now)))
    command = outcome(line, loop("altitude", 100))
    assert (command["state"], command["answer"]["value"]) == ("confirmed", 100)
    assert (command["adopted"], command["verifying"]) == ({"value": 170}, False)
    assert [(each["verifying"], each["adopted"]) for each in seen[-2:]] == [
        (True, None),
        (False, {"value": 170}),
    ]
    assert "command_amended" in line.kinds()


@pytest.mark.parametrize("low_resolution", [False, True])
def test_rounding_is_no_amendment(line, low_resolution):
    line.command({"type": "BANDWIDTH_MODE", "mode": 2, "low_resolution": low_resolution})
    for message in (
        loop("altitude", 1234.56),
        loop("heading", 360),
        loop("airspeed", 23.37),
        loop("bank", 0),
    ):
        command = outcome(line, message)
        assert (command["state"], command["adopted"], command["verifying"]) == ("confirmed", None, False)


def test_a_target_that_a_later_command_replaced_is_no_amendment(line):
    first = line.command(loop("altitude", 300))
    assert outcome(line, loop("altitude", 400))["adopted"] is None and first.adopted is None


def test_a_waypoint_that_is_not_deleted(line):
    command = outcome(line, {"type": "WAYPOINT_LIST", "action": "delete", "waypoints": [92, 99]})
    assert command["adopted"] == {"waypoints": [92]}


def test_an_amended_waypoint(monkeypatch):
    commit, line = Waypoints._commit, flight_line()
    monkeypatch.setattr(
        Waypoints, "_commit", lambda self, block: commit(self, [block[0] | {"altitude_m": 9}])
    )
    assert outcome(line, WAYPOINT)["adopted"] == {"altitude_m": 9}


def test_the_old_waypoint_in_answer_to_a_request_is_no_amendment():
    line = flight_line()
    line.command({"type": "WAYPOINT_LIST", "action": "request", "waypoints": [90, 99]})
    assert outcome(line, WAYPOINT | {"index": 99, "next_index": 99})["state"] == "confirmed"
    assert "command_amended" not in line.kinds()
