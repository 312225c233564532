import random

import pytest

from groundstation.piccolo.framing import InnerPacket
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.piccolo.waypoints import listing_in, waypoints_in
from tests.support.sim import Operator


@pytest.fixture
def operator():
    return Operator(firmware="2.2", speed_up=10)


def record(index):
    return {
        "index": index,
        "next_index": index,
        "latitude_deg": 45.7,
        "longitude_deg": -121.5,
        "altitude_m": 300,
    }


def upload(operator, indices):
    """Return the lists and waypoints that come back within a second."""
    answers = []
    for at in range(0, len(indices), 14):
        answers += operator.send("WAYPOINTS", waypoints=[record(each) for each in indices[at : at + 14]])
    return [each for each in answers + operator.wait(1) if each["type"].startswith("WAYPOINT")]


def fill(operator, indices):
    for at in range(0, len(indices), 42):
        upload(operator, indices[at : at + 42])


def indices_in(answers):
    return [waypoint["index"] for answer in answers for waypoint in waypoints_in(answer)]


def test_a_block_is_acknowledged_and_stored_only_when_complete_and_never_echoed(operator):
    operator.send("WAYPOINT_LIST", action="block_transfer", waypoints=list(range(500, 520)))
    assert upload(operator, list(range(500, 519))) == []
    assert 500 not in operator.aircraft.flight.plan
    [answer] = upload(operator, [519])
    assert listing_in(answer) == ("acknowledge", list(range(500, 520)))
    assert 500 in operator.aircraft.flight.plan


def test_waypoints_beyond_the_window_are_lost(operator):
    operator.send("WAYPOINT_LIST", action="block_transfer", waypoints=list(range(500, 556)))
    [answer] = upload(operator, list(range(500, 556)))
    assert listing_in(answer) == ("acknowledge", list(range(500, 542)))
    assert 500 not in operator.aircraft.flight.plan


def test_a_download_stops_at_42_until_it_is_acknowledged(operator):
    indices = list(range(100, 160))
    fill(operator, indices)
    announcement, *first = operator.send("WAYPOINT_LIST", action="request", waypoints=indices)
    assert listing_in(announcement) == ("block_transfer", indices)
    assert indices_in(first + operator.wait(2)) == indices[:42]
    assert (
        indices_in(operator.send("WAYPOINT_LIST", action="acknowledge", waypoints=indices[:14]))
        == indices[42:56]
    )


def test_a_range_deletes_waypoints_that_it_did_not_name(operator):
    fill(operator, list(range(200, 224)))
    [left] = operator.send_bytes(InnerPacket(29, b"\1" + (203 << 12 | 210).to_bytes(3)).encode())
    assert [each for each in left["waypoints"] if each >= 200] == [200, 201, 202, *range(216, 224)]


@pytest.mark.parametrize(
    "message",
    [
        {"type": "WAYPOINT", **record(7)},
        {"type": "WAYPOINT_LIST", "action": "list"},
        {"type": "LIGHTS_CMD", "enable": True},
    ],
)
def test_the_icds_forms_are_refused(operator, message):
    assert [each["type"] for each in operator.send_bytes(AUTOPILOT.encode(message))] == ["ERROR_TEXT"]


def test_the_icds_mission_limits_switch_protections_off(operator):
    [before] = operator.send("MISSION_LIMITS")
    [icd] = Operator().send("MISSION_LIMITS")
    [after] = operator.send_bytes(AUTOPILOT.encode(icd))
    assert (before["terminate_on_boundary"], before["low_fuel_level"]) == (True, 0.5)
    assert (after["terminate_on_boundary"], after["low_fuel_level"]) == (False, 0)


def test_it_obeys_the_later_limits(operator):
    [limits] = operator.send("MISSION_LIMITS")
    del limits["type"]
    operator.send("MISSION_LIMITS", **limits | {"altitude_max_m": 200, "terminate_on_high_altitude": True})
    operator.wait_for(limit_s=3, flight_termination=True)


def test_low_fuel_lands_it_through_every_mode_of_its_controller(operator):
    operator.send("SET_FUEL_LEVEL", fuel_kg=0.4)
    modes = {}
    while "rollout" not in modes:
        assert operator.now < 100
        modes |= {
            each["mode"]: each["mode_number"] for each in operator.wait(0.1, 0.1) if "mode_number" in each
        }
    assert {"landing": 5, "downwind": 6, "base": 7, "short_final": 9, "rollout": 11}.items() <= modes.items()
    operator.wait(1)
    assert operator.telemetry["ground_contact"]


def test_random_commands_never_stop_the_telemetry(operator):
    rng = random.Random(1)
    harmless = [type_id for type_id in range(80) if type_id != 32] + [20, 29, 37] * 10
    for _ in range(700):
        size = rng.choice((0, 1, 2, 4, 5, 8, 9, 13, 18, 19, 24, 28, 33, 37))
        payload = bytes(rng.choice((0, 0, 0, 1, 2, 3, 255, rng.randrange(256))) for _ in range(size))
        operator.write(InnerPacket(rng.choice(harmless), payload).encode())
        operator.wait(0.1, step=0.1)
    assert any(each["type"].startswith("TELEMETRY") for each in operator.wait(4))
