from collections import Counter
from itertools import groupby, pairwise

import pytest

from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.framing import POLLING_REQUEST, InnerPacket, Stream, StreamPacket
from tests.support.flight_line import FlightLine, numbered


def sticks(manual, aileron=1500):
    return InnerPacket(1, aileron.to_bytes(2) + bytes(8) + bytes([manual]) + bytes(6)).encode()


def hold_sticks(line, manual):
    return lambda: line.station.pilot.sample(sticks(manual), manual, line.now)


def saturate(line):
    for address, aircraft in line.aircraft.items():
        aircraft.send_payload(6, bytes(1000))
        if line.station.network.aircraft[address].outbox[6].has_room(1000):
            line.station.send_data(address, 6, bytes(1000), line.now)
    line.station.broadcast_correction(b"\xd3" + bytes(200), line.now)


def test_eighty_aircraft_are_polled_in_turn():
    line = FlightLine(range(1, 81))
    line.run(40)
    turns = [address for address, _ in groupby(frame.address for frame in line.frames)]
    assert turns[:160] == [*range(1, 81)] * 2
    assert line.channel.collisions == 0
    assert "aircraft_lost" not in line.kinds()


def test_a_frame_is_sticks_corrections_commands_payload_and_the_poll():
    line = FlightLine((1, 2))
    line.station.send_data(1, 6, b"x", line.now)
    line.run(3)
    line.station.network.set_pilot(2, line.now)
    line.run_until(lambda: line.sent[-1][2][-1].destination == 2)
    hold_sticks(line, False)()
    line.station.send_data(1, 6, b"payload", line.now)
    line.command(numbered(0))
    line.station.broadcast_correction(b"\xd3rtcm", line.now)
    first = len(line.sent)
    line.run(0.3)
    packets = line.sent[first][2]
    assert [(each.destination, each.stream) for each in packets] == [(2, 2), (0xFFFF, 1), (1, 3), (1, 6)]
    assert [bool(each.flags & POLLING_REQUEST) for each in packets] == [False, False, False, True]
    assert (packets[-1].data[:-2], packets[-1].sequence) == (b"payload", 8)
    assert int.from_bytes(packets[-1].data[-2:]) == line.frames[first].granted_bytes


def test_the_poll_stands_alone_when_nothing_else_goes_to_that_aircraft():
    line = FlightLine((), absent=(1,))
    line.run(0.1)
    [poll] = line.sent[0][2]
    assert (poll.destination, poll.source, poll.stream, poll.flags & 0xF8, len(poll.data)) == (1, 0, 0, 0, 2)


def test_frames_end_on_termination_or_time_out_and_never_before_the_minimum():
    line = FlightLine(links=[LinkSettings(bit_rate=1_000_000, turnaround_s=0)], absent=(2,))
    line.run(2)
    lengths = [(frame.address, round(frame.duration_s, 6)) for frame in line.frames]
    assert lengths[:2] == [(1, 0.020), (2, 0.230)]
    assert set(lengths[-10:]) == {(1, 0.020), (2, 0.020)}


@pytest.mark.parametrize("bit_rate", [19200, 57600, 115200])
def test_manual_frames_hold_80_ms_with_everything_saturated(bit_rate):
    line = FlightLine((1, 2), [LinkSettings(bit_rate=bit_rate)], loss=0.05)
    line.station.network.set_pilot(1, line.now)
    line.run(1)
    hold_sticks(line, True)()
    start, first = line.now, len(line.sent)
    command = line.command(numbered(0), 2)
    line.run(20, lambda: (saturate(line), hold_sticks(line, True)()))
    assert max(frame.duration_s for frame in line.frames if frame.started_at > start) <= 0.080 + 1e-9
    assert {(packets[0].destination, packets[0].stream) for _, _, packets in line.sent[first:]} == {(1, 2)}
    assert line.channel.collisions == 0
    assert line.executed("DESCRIPTION", 2), command
    assert all(frame.correction_bytes <= 0.3 * frame.capacity_bytes for frame in line.frames)


def test_only_fresh_sticks_are_sent_and_only_to_a_pilot_address():
    line = FlightLine()
    line.run(1, hold_sticks(line, True))
    assert not line.aircraft[1].pilot_packets
    assert not any(frame.manual for frame in line.frames)
    line.station.network.set_pilot(1, line.now)
    line.station.pilot.sample(sticks(True, 1111), True, line.now)
    line.station.pilot.sample(sticks(True, 1999), True, last := line.now)
    line.run(1)
    sent = [(time, each.data) for time, _, packets in line.sent for each in packets if each.stream == 2]
    assert {data[:23] for _, data in sent} == {sticks(True, 1999)}
    assert sent[-1][0] <= last + 0.250
    assert "pilot_lost" in line.kinds()


def test_a_consoles_sticks_are_relayed_once_unless_the_pilot_has_manual():
    line = FlightLine((1, 2))
    line.station.network.set_pilot(1, line.now)
    line.station.pilot.sample(sticks(True, 1000), True, line.now)
    for address, aileron in ((1, 1100), (2, 1200), (2, 1300)):
        line.station.relay_sticks(address, InnerPacket(1, sticks(False, aileron)[4:-2]), line.now, line.now)
    line.run(1)
    assert {entry.message["aileron_us"] for entry in line.aircraft[1].pilot_packets} == {1000}
    assert [entry.message["aileron_us"] for entry in line.aircraft[2].pilot_packets] == [1300]


def test_payload_cannot_starve_commands_nor_one_payload_the_other():
    line = FlightLine()

    def flood():
        for stream in (5, 6, 7):
            if line.station.network.aircraft[1].outbox[stream].has_room(1000):
                line.station.send_data(1, stream, bytes(1000), line.now)

    line.run(10, flood)
    line.command(numbered(0))
    assert line.run_until(lambda: line.executed()) < 0.5
    sizes = [len(line.payload_aboard(stream)) for stream in (5, 6, 7)]
    assert min(sizes) > 0.8 * max(sizes)


@pytest.mark.parametrize("absent", [(8,), (7, 8, 9)])
def test_a_silent_aircraft_is_polled_less_but_every_two_seconds(absent):
    rates = {}
    for less in (True, False):
        line = FlightLine((1, 2), [LinkSettings(poll_silent_less=less)], absent=absent)
        line.run(60)
        rates[less] = Counter(frame.address for frame in line.frames)
        times = [frame.started_at for frame in line.frames if frame.address == 8]
        assert max(later - earlier for earlier, later in pairwise(times)) <= 2
    assert rates[True][1] > 1.3 * rates[False][1]
    # At first the station reads what is aboard, and a long answer rightly gets a second poll.
    polls = Counter(frame.address for frame in line.frames if frame.started_at > 5)
    assert abs(polls[1] - polls[8]) <= 1


def test_many_silent_aircraft_are_no_worse_than_round_robin():
    line = FlightLine((1,), absent=range(2, 41))
    line.run(120)
    polls = Counter(frame.address for frame in line.frames)
    assert polls[1] >= max(polls.values()) - 1
    assert min(polls.values()) >= 12


def test_an_aircraft_that_returns_gets_its_full_rate_back():
    line = FlightLine((1, 2))
    line.run(2)
    line.outage(10)
    line.run(15)
    assert Counter(line.kinds())["aircraft_lost"] == Counter(line.kinds())["aircraft_regained"] == 2
    assert Counter(frame.address for frame in line.frames[-20:]) == {1: 10, 2: 10}


def test_the_ack_ratio_follows_the_loss():
    line = FlightLine(absent=(2,), loss=0.2)
    line.run(60)
    ratios = [each.ack_ratio_percent for each in line.station.network.aircraft.values()]
    assert 45 < ratios[0] < 85
    assert ratios[1] == 0


def test_data_and_duplicates_are_acknowledged_in_the_very_next_frame():
    line = FlightLine((), absent=(1,))
    line.run(0.01)
    for _ in range(2):
        line.link.receive(StreamPacket(0xFFFE, 1, 5, 0, 7, 0x40, b"hello").encode(), line.now)
        first = len(line.sent)
        line.run(0.24)
        assert [(each.stream, each.ack) for each in line.sent[first][2]] == [(7, 5)]
    assert line.downlink[1, 7] == b"hello"


def test_unknown_streams_pass_both_ways_once():
    line = FlightLine(duplication=1.0, aircraft={"echo_payload": False})
    line.aircraft[1].send_payload(0x42, b"down")
    line.station.send_data(1, 0x42, b"up", line.now)
    line.run(2)
    assert line.downlink[1, 0x42] == b"down"
    assert [each.sequence for _, _, packets in line.sent for each in packets if each.stream == 0x42] == [2]


def test_full_duplex_sends_no_polls_and_keeps_to_the_bit_rate():
    line = FlightLine(links=[LinkSettings(flow_control=False, bit_rate=9600)])
    line.run(20, lambda: saturate(line))
    packets = [each for _, _, burst in line.sent for each in burst]
    assert not any(each.flags & POLLING_REQUEST or each.stream == Stream.POLLING for each in packets)
    assert 0.9 < sum(len(each.encode()) for each in packets) / (20 * 960) < 1.02


def test_enumeration_adds_and_drops_but_never_the_pilots():
    line = FlightLine((1, 2, 3))
    network = line.station.network
    network.remove(2, line.now)
    network.remove(3, line.now)
    line.run(10)
    assert list(network.aircraft) == [1]
    network.set_enumerating(True)
    line.run_until(lambda: len(network.aircraft) == 3)
    network.set_pilot(2, line.now)
    line.outage(100)
    line.run(60)
    assert list(network.aircraft) == [2]
