import pytest

from groundstation.core.commands.log import NeedsConfirmation, NotListed, QueueFull, Refused
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.framing import InnerPacket
from tests.support.flight_line import MASKS, FlightLine, numbered, numbers_executed


@pytest.fixture(params=[{}, MASKS, {"flow_control": False}], ids=["polled", "flags", "duplex"])
def line(request):
    line = FlightLine(links=[LinkSettings(**request.param)])
    line.run(2)
    return line


def test_a_command_goes_from_queued_to_confirmed(line):
    states = []
    line.station.commands.changed.subscribe(lambda command, now: states.append(command.state))
    command = line.command({"type": "LIGHTS_CMD", "enable": True})
    line.run(3)
    assert states == ["queued", "sent", "delivered", "confirmed"]
    assert line.station.commands.get(command.id) is command


def test_a_command_given_to_a_lost_aircraft_never_leaves(line):
    line.outage(15)
    line.run(6)
    command = line.command(numbered(0))
    line.run(20)
    assert (command.state, numbers_executed(line)) == (DeliveryState.EXPIRED, [])


@pytest.mark.parametrize(("uplink", "executed"), [(True, [1]), (False, [0, 1])])
def test_a_command_that_left_unacknowledged_is_unknown_and_later_ones_get_through(line, uplink, executed):
    line.outage(8, uplink=uplink)
    first = line.command(numbered(0), ttl_s=2)
    line.run(12)
    second = line.command(numbered(1))
    line.run(3)
    assert (first.state, second.state, numbers_executed(line)) == (
        DeliveryState.UNKNOWN,
        DeliveryState.CONFIRMED,
        executed,
    )
    times = [time for time, _, packets in line.sent if any(b"command 0" in each.data for each in packets)]
    assert len(times) > 1
    assert times[-1] < first.created_at + 2


def test_abort_goes_first_and_cancels_a_launch_that_it_overtook(line):
    launch = line.command({"type": "LAUNCH_NOW"}, confirm=True)
    for number in range(20):
        line.command(numbered(number))
    line.command({"type": "ENGINE_KILL", "kill": True}, confirm=True)
    line.command({"type": "ABORT"}, confirm=True)
    line.run(3)
    assert [entry.message["type"] for entry in line.executed()] == [
        "ENGINE_KILL",
        "ABORT",
        *["DESCRIPTION"] * 20,
    ]
    assert launch.state is DeliveryState.CANCELLED


def test_abort_is_tried_even_when_the_aircraft_cannot_be_heard(line):
    line.outage(60, uplink=False)
    for number in range(50):
        line.command(numbered(number))
    line.run(30)
    line.command({"type": "ABORT"}, confirm=True)
    line.run(6)
    assert len(line.executed("ABORT")) == 1


def test_abort_does_not_wait_for_its_turn_among_eighty():
    line = FlightLine(range(1, 81))
    line.run(30)
    address = line.frames[-1].address
    line.command({"type": "ABORT"}, address, confirm=True)
    assert line.run_until(lambda: line.executed("ABORT", address)) < 0.6


def test_an_abort_that_is_lost_is_tried_again_out_of_turn():
    line = FlightLine(range(1, 81))
    line.run(30)
    address = line.frames[-1].address
    line.outage(1)
    line.command({"type": "ABORT"}, address, confirm=True)
    assert line.run_until(lambda: line.executed("ABORT", address)) < 2


def test_a_reset_is_never_sent_twice(line):
    line.outage(3, uplink=False)
    command = line.command({"type": "SYSTEM_RESET"}, confirm=True)
    line.run(10)
    assert (command.state, len(line.executed("SYSTEM_RESET"))) == (DeliveryState.UNKNOWN, 1)
    reset = line.station.autopilot.encode(command.message)
    assert sum(reset in each.data for _, _, packets in line.sent for each in packets) == 1


def test_a_full_queue_refuses_all_but_the_urgent(line):
    with pytest.raises(QueueFull):
        for _ in range(1000):
            line.command({"type": "SYSTEM_VERSION"})
    assert line.command({"type": "ABORT"}, confirm=True).state is DeliveryState.QUEUED


def test_what_is_refused(line):
    with pytest.raises(NeedsConfirmation):
        line.command({"type": "ENGINE_KILL", "kill": True})
    with pytest.raises(NotListed):
        line.command(numbered(0), address=9)
    with pytest.raises(Refused, match="in flight"):
        line.command({"type": "AIR_DATA_ZERO", "altitude_m": 100}, confirm=True)
    with pytest.raises(Refused, match="never sent"):
        line.station.relay_command(1, InnerPacket(62), "console", line.now, line.now)
    line.station.network.set_pilot(1, line.now)
    line.station.pilot.sample(InnerPacket(1, bytes(17)).encode(), True, line.now)
    with pytest.raises(Refused, match="flown by hand"):
        line.command({"type": "RADIO_SETTINGS"}, confirm=True)
    line.run(2)
    assert not line.executed()


def test_air_data_zero_waits_for_word_that_the_aircraft_is_on_the_ground():
    line = FlightLine(aircraft={"prelaunch": True})
    zero = {"type": "AIR_DATA_ZERO", "altitude_m": 100}
    with pytest.raises(Refused, match="on the ground"):
        line.command(zero, confirm=True)
    line.run(3)
    line.command(zero, confirm=True)
    line.run(1)
    assert line.executed("AIR_DATA_ZERO")
    line.outage(60)
    line.run(30)
    with pytest.raises(Refused, match="on the ground"):
        line.command(zero, confirm=True)


def test_removing_an_aircraft_cancels_its_commands(line):
    command = line.command(numbered(0))
    line.station.network.remove(1, line.now)
    assert command.state is DeliveryState.CANCELLED


def test_an_uplink_that_fails_under_a_working_downlink_is_an_alarm():
    line = FlightLine(links=[LinkSettings(flow_control=False)])
    line.run(2)
    line.outage(8, downlink=False)
    line.command(numbered(0))
    line.run(12)
    assert [kind for kind in line.kinds() if kind.startswith("uplink")] == [
        "uplink_failing",
        "uplink_restored",
    ]


def test_a_suspend_expires_what_was_waiting(line):
    command = line.command(numbered(0))
    line.now += 600
    line.run(10)
    assert (command.state, numbers_executed(line)) == (DeliveryState.EXPIRED, [])


def test_resets_and_failures_are_events(line):
    line.run(15)
    before = len(line.events)
    assert {event.severity for event in line.events} == {"info"}
    line.command({"type": "ENGINE_KILL", "kill": True}, confirm=True)
    line.run(3)
    line.aircraft[1].restart(line.now)
    line.run(10)
    assert {"failure", "aircraft_reset"} <= set(line.kinds()[before:])
