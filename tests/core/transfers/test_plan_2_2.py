"""The cautious transfer for firmware 2.2, whose handshake is unconfirmed."""

import pytest

from groundstation.core.transfers.plan import download_plan
from groundstation.piccolo.waypoints import WINDOW, listing_in
from groundstation.sim.aircraft.waypoints import Waypoints
from tests.support.transfers import altitudes, finish, flight_line, start, start_upload


@pytest.fixture
def line():
    return flight_line(firmware="2.2")


def listings(line, action):
    found = (listing_in(entry.message) for entry in line.executed("WAYPOINT_LIST_RANGE"))
    return [each.indices for each in found if each.action == action]


@pytest.mark.parametrize("echoes", [False, True])
def test_a_long_plan_goes_up_in_small_blocks_and_each_is_read_back(line, echoes):
    line.aircraft[1].interpreter.transfers.echoes = echoes
    line.aircraft[1].commands.clear()
    transfer = finish(line, start_upload(line, 130))
    assert (transfer.state, transfer.done, transfer.total) == ("done", 260, 260)
    assert altitudes(line, 130) == {777} and "4 blocks" in transfer.warnings[0]
    blocks = listings(line, "block_transfer")
    assert max(map(len, blocks)) == WINDOW and listings(line, "request") == blocks
    assert not any(entry.message["acknowledge"] for entry in line.executed("WAYPOINTS"))
    download = finish(line, start(line, "plan_download", download_plan))
    assert download.result["waypoints"] == transfer.result["waypoints"]


def test_what_the_aircraft_is_flying_is_replaced_last(line):
    flight = line.aircraft[1].flight
    line.command({"type": "TRACK", "waypoint": 99})
    line.run(3)
    flown = flight.plan[99]
    transfer = start_upload(line, 130)
    line.run_until(lambda: flight.plan[99] != flown)
    assert altitudes(line, 130) == {777} and finish(line, transfer).state == "done"


def test_an_acknowledgement_alone_does_not_make_an_upload_done(line, monkeypatch):
    commit = Waypoints._commit
    monkeypatch.setattr(
        Waypoints, "_commit", lambda self, block: commit(self, [each | {"user_data": 9} for each in block])
    )
    transfer = finish(line, start_upload(line, 50))
    assert transfer.state == "failed" and "stopped after 8 of its 50" in transfer.reason
    assert {each["aircraft"] for each in transfer.result["differences"]} == {9}


def test_a_failure_between_blocks_says_that_the_plan_is_mixed(line):
    transfer = start_upload(line, 126)
    line.run_until(lambda: transfer.done > 2 * WINDOW)
    line.outage(100)
    assert "holds 42 of the new waypoints" in finish(line, transfer).reason


def test_an_abort_stops_the_blocks_that_are_still_to_come(line):
    transfer = start_upload(line, 126)
    line.run_until(lambda: transfer.done >= WINDOW)
    line.command({"type": "ABORT"}, confirm=True)
    assert "ABORT" in finish(line, transfer).reason
    assert len(listings(line, "block_transfer")) == 1


def test_an_earlier_firmware_is_sent_no_plan_that_it_cannot_hold():
    line = flight_line()
    assert "waypoint 99 does not suit" in finish(line, start_upload(line, 101)).reason
    assert not line.executed("WAYPOINT")


def test_an_upload_that_is_stopped_between_blocks_says_that_the_plan_is_mixed(line):
    transfer = start_upload(line, 126)
    line.run_until(lambda: transfer.done > 2 * WINDOW)
    line.station.transfers.cancel(transfer, line.now)
    assert transfer.state == "cancelled" and "holds 42 of the new waypoints" in transfer.reason
