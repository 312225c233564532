"""One change to an aircraft's plan at a time, whoever makes it."""

import pytest

from groundstation.core.commands.log import Refused
from groundstation.core.consoles.console import Console
from groundstation.piccolo.framing import BROADCAST_ADDRESS, OPERATOR_ADDRESS, Stream, StreamPacket
from groundstation.piccolo.messages import AUTOPILOT
from tests.support.api import circuit
from tests.support.flight_line import FlightLine
from tests.support.transfers import altitudes, finish, start_upload, stored

THEIRS = stored(circuit(20, 555))
ANNOUNCEMENT = {"type": "WAYPOINT_LIST", "action": "block_transfer", "waypoints": list(range(20))}
LANDING = {
    "type": "CREATE_SIMPLE_LANDING",
    **{"latitude_deg": 45.7, "longitude_deg": -121.5, "altitude_m": 150},
    **{"heading_deg": 0, "direction": "clockwise", "first_index": 10},
}


@pytest.fixture
def line():
    line = FlightLine((1, 2))
    line.run(3)
    return line


class Operator:
    def __init__(self, line, name="console A"):
        self.line, self.told = line, []
        self.console = Console(line.station, line.station_stream, name, self.told.append)

    def send(self, *messages, address=1):
        for message in messages:
            data = AUTOPILOT.encode(message)
            packet = StreamPacket(address, OPERATOR_ADDRESS, 0, 0, Stream.AUTOPILOT, 0, data)
            self.console.receive(packet.encode(), self.line.now)
        while self.console.busy:
            self.console.work(self.line.now)


def test_a_consoles_block_cannot_break_into_an_upload(line):
    operator, transfer = Operator(line), start_upload(line, 60)
    line.run_until(lambda: len(line.executed("WAYPOINT")) >= 10)
    operator.send(ANNOUNCEMENT, *THEIRS)
    operator.send(ANNOUNCEMENT, *THEIRS, address=2)
    assert finish(line, transfer).state == "done" and not transfer.warnings
    line.run(3)
    assert altitudes(line, 60) == {777} and transfer.id in operator.told[0]["text"]
    assert altitudes(line, 20, address=2) == {555}


def test_the_rest_of_a_refused_block_does_not_go_singly_once_the_upload_is_over(line):
    operator, transfer = Operator(line), start_upload(line, 60)
    operator.send(ANNOUNCEMENT, *THEIRS[:5])
    finish(line, transfer)
    operator.send(*THEIRS[5:])
    line.run(3)
    assert altitudes(line, 60) == {777} and "send the whole block again" in operator.told[-1]["text"]
    operator.send(ANNOUNCEMENT, *THEIRS)
    line.run(3)
    assert altitudes(line, 20) == {555}


@pytest.mark.parametrize(
    "change", [THEIRS[0], ANNOUNCEMENT, LANDING, ANNOUNCEMENT | {"action": "delete"}], ids=str
)
def test_every_kind_of_change_waits_its_turn_but_reading_does_not(line, change):
    transfer = start_upload(line, 60)
    with pytest.raises(Refused, match="is uploading a plan"):
        line.command(change, confirm=True)
    line.command(ANNOUNCEMENT | {"action": "request"})
    assert finish(line, transfer).state == "done"
    line.command(change, confirm=True)


@pytest.mark.parametrize("address", [1, BROADCAST_ADDRESS])
def test_a_broken_off_block_bars_others_for_as_long_as_it_is_open_aboard(line, address):
    Operator(line).send(ANNOUNCEMENT, *THEIRS[:19], address=address)
    line.run(9.5)
    with pytest.raises(Refused, match="console A stays open aboard for"):
        start_upload(line, 60)
    other = Operator(line, "console B")
    other.send(THEIRS[19])
    line.run(2 if address == 1 else 6)
    assert other.told and 555 not in altitudes(line, 20)
    assert finish(line, start_upload(line, 60)).state == "done"


def test_a_finished_block_bars_nobody(line):
    Operator(line).send(ANNOUNCEMENT, *THEIRS)
    with pytest.raises(Refused, match="console A is sending"):
        start_upload(line, 60)
    line.run_until(lambda: altitudes(line, 20) == {555})
    line.run(0.5)
    assert finish(line, start_upload(line, 60)).state == "done"


def test_an_upload_waits_out_the_block_of_a_cancelled_one(line):
    first = start_upload(line, 100, 555)
    line.run_until(lambda: first.done)
    line.station.transfers.cancel(first, line.now)
    with pytest.raises(Refused, match="cannot be changed now"):
        line.command(THEIRS[0])
    began = line.now
    assert finish(line, start_upload(line, 60)).state == "done"
    assert line.now - began > 10 and altitudes(line, 60) == {777}
