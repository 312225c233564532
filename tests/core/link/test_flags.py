"""Learning each aircraft's lost-data and re-sync flags, in virtual time."""

import random
from dataclasses import replace

import pytest

from groundstation.core.firmware_settings import FirmwareSettings
from groundstation.core.link.flags import RESERVED, RESERVED_BITS, Role
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.link.settings import LinkSettings
from groundstation.core.saved_state import Setup, capture, decode_saved, encode_saved, merge, restore
from groundstation.piccolo.framing import StreamParser
from groundstation.sim.aircraft.aircraft import Aircraft
from groundstation.sim.link.network import SimulatedNetwork
from groundstation.sim.link.variants import flag_masks
from tests.support.flight_line import MASKS, FlightLine, numbered, numbers_executed

LOST, RESYNC = flag_masks("literal", 0, 0)


def masks(line, address=1):
    flags = line.link.sessions[address].flags
    return flags.lost_data, flags.resync


def bits_sent(line, address=1, since=0, until=1e9):
    packets = [each for time, _, packets in line.sent if since <= time < until for each in packets]
    return {
        bit for each in packets for bit in RESERVED_BITS if each.flags & bit and each.destination == address
    }


def assert_a_command_arrives(line, address=1):
    before = numbers_executed(line, address)
    command = line.command(numbered(len(before)), address)
    line.run_until(lambda: not command.undecided)
    assert numbers_executed(line, address) == [*before, len(before)]
    assert command.state in (DeliveryState.DELIVERED, DeliveryState.CONFIRMED)


def alter_downlink(line, alter):
    """`alter` returns the packet that the station hears in place of each, or None."""
    network = line.radios["radio"]
    to_station = network.to_station
    network.to_station = lambda: b"".join(
        each.encode() for each in map(alter, StreamParser().feed(to_station())) if each
    )


def swap_autopilot(line, lost_data, resync):
    settings = replace(line.aircraft[1].link.settings, lost_data_mask=lost_data, resync_mask=resync)
    line.aircraft[1] = Aircraft(1, [settings], now=line.now)
    line.radios["radio"] = SimulatedNetwork(line.channel, line.aircraft[1].links)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("polled", [True, False], ids=["polled", "duplex"])
def test_any_two_bits_are_learnt_in_time_for_the_first_command(seed, polled):
    line = FlightLine(links=[LinkSettings(flow_control=polled)], variant="literal", seed=seed, loss=0.05)
    assert_a_command_arrives(line)
    line.run(3)
    assert masks(line) == flag_masks("literal", 0, seed)
    assert line.kinds().count("flag_learnt") == 2
    assert not {"downlink_data_lost", "uplink_failing", "flag_unlearnt"} & set(line.kinds())


def test_each_aircraft_gets_only_its_own_bits_and_only_once_they_are_learnt():
    line = FlightLine(range(1, 5), variant="mixed", loss=0.1)
    line.run(10)
    for address in line.aircraft:
        expected = flag_masks("mixed", address - 1, 0)
        assert masks(line, address) == expected
        assert bits_sent(line, address) == set(expected) - {0}
        learnt = [each for each in line.events if each.kind == "flag_learnt" and each.vehicle == str(address)]
        for bit in filter(None, expected):
            [event] = [each for each in learnt if f"{bit:#04x}" in each.text]
            assert bit not in bits_sent(line, address, until=event.time)
        assert_a_command_arrives(line, address)
    [link] = line.station.vehicle_snapshot("2", line.now)["links"]
    assert (link["resync_flag"]["mask"], link["resync_flag"]["source"]) == (masks(line, 2)[1], "learnt")


def test_a_literal_aircraft_loses_no_telemetry_at_five_percent_loss():
    line = FlightLine(variant="literal", loss=0.05)
    uptimes = []
    line.station.fleet.updated.subscribe(lambda _, message, __: uptimes.append(message.get("uptime_s")))
    line.run(20)
    assert [round(each * 5) for each in uptimes if each is not None][:95] == list(range(95))


@pytest.mark.parametrize("missed", ["its first packet", "its first seconds"])
def test_the_resync_flag_is_drawn_out_when_the_first_packet_was_missed(missed):
    line = FlightLine(variant="literal", firmware_settings=FirmwareSettings(background_requests=False))
    if missed == "its first packet":
        line.outage(0.3, uplink=False)
    else:
        line.run(5)
        line.restart_station_after(1)
    line.run(3)
    assert masks(line) == (LOST, RESYNC)
    assert "cannot rewind" in line.link.sessions[1].flags.known[Role.RESYNC].evidence
    assert_a_command_arrives(line)


@pytest.mark.parametrize("first_packet_lost", [False, True])
@pytest.mark.parametrize("lost_data_flag", ["always", "never"])
def test_other_readings_of_what_it_shows_before_its_first_resync(lost_data_flag, first_packet_lost):
    def alter(packet):
        if packet.ack or packet.stream != 3:
            return packet
        return packet._replace(flags=packet.flags & ~LOST | LOST * (lost_data_flag == "always"))

    line = FlightLine(variant="literal")
    alter_downlink(line, alter)
    if first_packet_lost:
        line.outage(0.1, uplink=False)
        line.command({"type": "LIGHTS_CMD", "enable": True})
    line.run(12 if first_packet_lost else 0)
    assert_a_command_arrives(line)
    line.run(12)
    assert masks(line) == (LOST, RESYNC)


@pytest.mark.parametrize("polled", [True, False], ids=["polled", "duplex"])
def test_the_flags_are_learnt_over_a_slow_round_trip(polled):
    line = FlightLine(links=[LinkSettings(flow_control=polled)], variant="literal", delay_s=0.15)
    line.run(20)
    assert masks(line) == (LOST, RESYNC)
    assert_a_command_arrives(line)


@pytest.mark.parametrize("use", ["constant", "counter", "random"])
def test_bits_that_mean_something_else_are_never_sent(use):
    chance, count = random.Random(0), iter(range(10**6))
    bits = {
        "constant": lambda: 0x10,
        "counter": lambda: next(count) << 3,
        "random": lambda: chance.getrandbits(8),
    }
    line = FlightLine(loss=0.05)
    alter_downlink(line, lambda packet: packet._replace(flags=packet.flags | bits[use]() & RESERVED))
    line.run(25)
    assert_a_command_arrives(line)
    assert bits_sent(line) == set()
    assert line.link.sessions[1].flags.observations.trials_unprovoked[0x10] > 0


def test_a_lost_data_flag_that_comes_without_cause_is_unlearnt():
    line = FlightLine(variant="literal")
    line.run(12)
    alter_downlink(line, lambda packet: packet._replace(flags=packet.flags | LOST))
    line.run(10)
    assert masks(line)[0] == 0
    assert "flag_unlearnt" in line.kinds()


def test_commands_resume_after_the_aircraft_reboots():
    line = FlightLine(variant="literal", loss=0.05)
    for _ in range(4):
        line.run(2)
        assert_a_command_arrives(line)
        line.aircraft[1].restart(line.now)
    assert "flag_unlearnt" not in line.kinds()


@pytest.mark.parametrize("replacement", [(0, 0), (RESYNC, LOST), (0x08, RESYNC)])
def test_flags_are_unlearnt_when_the_autopilot_is_replaced(replacement):
    line = FlightLine(variant="literal", loss=0.05)
    line.run(12)
    swap_autopilot(line, *replacement)
    line.run(10)
    assert masks(line) == replacement
    assert replacement[0] == 0x08 or "flag_unlearnt" in line.kinds()
    since = line.now
    assert_a_command_arrives(line)
    line.run(3)
    assert bits_sent(line, since=since) <= set(replacement)


def restart_with_saved_state(line):
    configured = Setup({"radio": [1]}, None, False, None)
    saved = decode_saved(encode_saved(capture(line.station), configured).decode())
    line.restart_station_after(1)
    restore(line.station, merge(saved, configured), line.now)


def test_flags_are_kept_over_a_restart_and_checked_again():
    line = FlightLine(variant="literal")
    line.run(2)
    restart_with_saved_state(line)
    assert masks(line) == (LOST, RESYNC)
    assert_a_command_arrives(line)
    line.run(2)
    assert line.kinds().count("flag_learnt") == 2
    swap_autopilot(line, 0, 0)
    restart_with_saved_state(line)
    assert_a_command_arrives(line)
    line.run(5)
    assert (masks(line), capture(line.station).flags) == ((0, 0), ())


def test_a_mask_configured_since_the_save_wins():
    line = FlightLine(variant="literal")
    line.run(2)
    line.settings = [LinkSettings(lost_data_mask=0)]
    restart_with_saved_state(line)
    assert masks(line) == (0, RESYNC)


@pytest.mark.parametrize("polled", [True, False], ids=["polled", "duplex"])
def test_a_dead_uplink_is_no_evidence(polled):
    line = FlightLine(links=[LinkSettings(flow_control=polled)], variant="literal")
    line.run(12)
    line.outage(35, downlink=False)
    line.command({"type": "LIGHTS_CMD", "enable": True})
    line.run(38)
    assert "flag_unlearnt" not in line.kinds()
    assert_a_command_arrives(line)


@pytest.mark.parametrize(
    ("configured", "expected"),
    [
        ({"lost_data_mask": 0, "resync_mask": 0}, (0, 0)),
        ({"lost_data_mask": 0}, (0, RESYNC)),
        ({"resync_mask": 0}, (LOST, 0)),
        ({"lost_data_mask": 0x08}, (0x08, RESYNC)),
        (MASKS, (LOST, RESYNC)),
    ],
)
def test_a_configured_mask_wins(configured, expected):
    line = FlightLine(links=[LinkSettings(**configured)], variant="literal", loss=0.05)
    line.run(8)
    assert masks(line) == expected
    assert bits_sent(line) <= set(expected)
    if expected[1]:
        assert_a_command_arrives(line)


def test_a_configured_resync_flag_that_the_aircraft_ignores_only_delays_commands():
    assert_a_command_arrives(FlightLine(links=[LinkSettings(**MASKS)], variant="tolerant"))
