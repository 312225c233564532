import pytest

from groundstation.core.transfers.limits import change_limits
from groundstation.piccolo.messages import AUTOPILOT_2_2
from groundstation.sim.aircraft.settings import Settings
from tests.support.transfers import finish, flight_line, start


def aboard(line):
    return line.aircraft[1].interpreter._settings["MISSION_LIMITS"]


def change(line, **changes):
    return start(line, "limits_upload", change_limits, changes)


@pytest.mark.parametrize("firmware", ["2.0", "2.2"])
def test_one_limit_changes_with_no_need_to_ask_for_the_version(firmware):
    line = flight_line(firmware=firmware, settle_s=0.3)
    aboard(line).update(terminate_on_gps_timeout=True, comms_timeout_s=12.5)
    before = dict(aboard(line))
    transfer = finish(line, change(line, altitude_max_m=900))
    assert transfer.state == "done" and transfer.result["limits"]["altitude_max_m"] == 900
    assert {name: aboard(line)[name] for name in before} == before | {"altitude_max_m": 900}
    assert "deadman_on" not in transfer.result["limits"]


@pytest.mark.parametrize("size", [20, 24, 33, 36])
def test_every_other_bit_goes_back_as_it_came(size):
    line = flight_line(firmware="2.2")
    payload = bytes.fromhex("00002710000000c863ffff5a00001388006407d000000e100063005a01f400faff112233")[:size]
    sent, type_id = [], AUTOPILOT_2_2.type_id("MISSION_LIMITS")

    def answer(command):
        sent.append(AUTOPILOT_2_2.encode(command.message)[4:-2])
        return [AUTOPILOT_2_2.decode(type_id, max(sent, key=len) or payload)]

    line.aircraft[1].interpreter._handlers["MISSION_LIMITS"] = answer
    assert finish(line, change(line, altitude_max_m=900)).state == "done"
    assert sent == [b"", payload[:18] + (900).to_bytes(2) + payload[20:], b""]


def test_a_change_by_someone_else_in_between_is_not_undone():
    line = flight_line()
    finish(line, change(line, altitude_max_m=800))
    limits = line.station.caches["1"].limits
    transfer = change(line, altitude_max_m=900)
    line.command(limits | {"comms_timeout_s": 44}, confirm=True)
    assert finish(line, transfer).state == "done"
    assert (aboard(line)["comms_timeout_s"], aboard(line)["altitude_max_m"]) == (44, 900)


def test_a_limit_that_does_not_take_is_reported(monkeypatch):
    line = flight_line()
    monkeypatch.setattr(Settings, "store", lambda *_: None)
    transfer = finish(line, change(line, altitude_max_m=900))
    assert transfer.state == "failed"
    assert [(each["name"], each["given"]) for each in transfer.result["differences"]] == [
        ("altitude_max_m", 900)
    ]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"terminate_on_boundary": True}, "unknown limit"),
        ({"altitude_min_m": 30000}, "is above altitude_max_m"),
    ],
)
def test_what_this_aircraft_cannot_take_is_not_sent(changes, reason):
    line = flight_line()
    assert reason in finish(line, change(line, **changes)).reason
    assert len(line.executed("MISSION_LIMITS")) == 1


def test_after_a_reset_the_version_is_asked_for_again():
    line = flight_line()
    assert finish(line, change(line, altitude_max_m=800)).state == "done"
    line.aircraft[1].restart(line.now)
    line.run(10)
    transfer = finish(line, change(line, altitude_max_m=900))
    assert transfer.state == "done", transfer.reason
    assert aboard(line)["altitude_max_m"] == 900
