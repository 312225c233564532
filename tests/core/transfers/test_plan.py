import pytest

from groundstation.core.commands.log import QueueFull
from groundstation.core.transfers.plan import download_plan
from groundstation.sim.aircraft.waypoints import Waypoints
from tests.support.api import LIGHTS, circuit
from tests.support.flight_line import FlightLine
from tests.support.transfers import altitudes, finish, start, start_upload, stored


@pytest.fixture
def line():
    line = FlightLine()
    line.run(3)
    return line


def break_off(line, outage_s, **directions):
    transfer = start_upload(line, 60)
    line.run_until(lambda: len(line.executed("WAYPOINT")) >= 10)
    line.outage(outage_s, **directions)
    return transfer


@pytest.mark.parametrize("seed", range(2))
def test_a_full_plan_crosses_a_bad_link(seed):
    line = FlightLine(seed=seed, loss=0.25)
    line.run(3)
    transfer = finish(line, start_upload(line, 100))
    assert (transfer.state, transfer.done, transfer.total) == ("done", 200, 200)
    download = finish(line, start(line, "plan_download", download_plan))
    assert download.result["waypoints"] == stored(circuit(100, 777))


@pytest.mark.parametrize("directions", [{}, {"uplink": False}])
@pytest.mark.parametrize("outage_s", [8.5, 9.5, 10.5, 18, 70])
def test_an_outage_never_leaves_half_a_plan(line, outage_s, directions):
    flight = line.aircraft[1].flight
    before, transfer = dict(flight.plan), break_off(line, outage_s, **directions)

    def whole():
        assert flight.plan == before or altitudes(line, 60) == {777}

    while transfer.state == "running":
        line.run(1, whole)
    if outage_s < 20:
        assert transfer.state == "done" and altitudes(line, 60) == {777}
        assert outage_s < 9 or "sent again" in transfer.warnings[0]
    else:
        line.run(outage_s, whole)
        assert flight.plan == before and "keeps its old plan" in transfer.reason


def test_an_upload_is_not_sent_again_after_the_operator_has_redirected_the_aircraft(line):
    transfer = break_off(line, 11)
    line.run(12)
    line.command({"type": "TRACK", "waypoint": 99})
    assert "TRACK was commanded meanwhile" in finish(line, transfer).reason
    line.run(30)
    assert 777 not in altitudes(line, 60)


def test_a_failure_after_the_last_waypoint_does_not_claim_that_the_old_plan_is_intact(line):
    transfer = start_upload(line, 3)
    line.run_until(lambda: altitudes(line, 3) == {777})
    line.outage(100)
    assert "Download the plan" in finish(line, transfer).reason


def test_a_wrong_echo_fails_the_upload(line, monkeypatch):
    commit = Waypoints._commit
    monkeypatch.setattr(
        Waypoints, "_commit", lambda self, block: commit(self, [block[0] | {"user_data": 9}, block[1]])
    )
    transfer = finish(line, start_upload(line, 2))
    assert transfer.state == "failed" and len(line.executed("WAYPOINT")) == 2
    assert transfer.result["differences"] == [{"name": "0.user_data", "given": 0, "aircraft": 9}]


def test_echoes_that_do_not_come_are_asked_for(line, monkeypatch):
    commit = Waypoints._commit
    monkeypatch.setattr(Waypoints, "_commit", lambda self, block: commit(self, block)[:2])
    assert finish(line, start_upload(line, 5)).state == "done"
    assert line.executed("WAYPOINT_LIST")[-1].message["waypoints"] == [2, 3, 4]


def test_a_transfer_waits_for_room_in_the_queue(line):
    with pytest.raises(QueueFull):
        while True:
            line.command(LIGHTS)
    assert finish(line, start_upload(line, 5)).state == "done"


def test_removing_the_aircraft_ends_its_transfer(line):
    transfer = start_upload(line, 50)
    line.station.network.remove(1, line.now)
    assert "polling list" in finish(line, transfer).reason
