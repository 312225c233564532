import pytest

from groundstation.piccolo.framing import StreamPacket
from groundstation.sim.aircraft.aircraft import Aircraft
from groundstation.sim.link.channel import Channel, ChannelSettings, Outage
from groundstation.sim.link.network import SimulatedNetwork

PACKET = bytes(range(100))  # A tenth of a second at 10,000 bit/s.


def channel(seed=0, **settings):
    return Channel(ChannelSettings(bit_rate=10_000, turnaround_s=0.02, **settings), seed)


def drain(channel):
    arrivals = []
    while channel.next_deadline() is not None:
        arrivals.append(channel.pop())
    return arrivals


def test_each_packet_arrives_with_its_last_byte_and_a_burst_pays_one_turnaround():
    air = channel()
    air.send(0, [(1, PACKET), (1, PACKET)], 1.0)
    air.send(0, [(1, PACKET)], 1.1)
    assert [packet.end for packet in drain(air)] == pytest.approx([1.12, 1.22, 1.32])
    assert air.collisions == 0


def test_a_collision_destroys_the_overlapping_packets_only():
    air = channel()
    air.send(0, [(1, PACKET), (1, PACKET)], 0.0)
    air.send(1, [(0, PACKET)], 0.15)
    assert [packet.data for packet in drain(air)] == [PACKET, b"", b""]
    assert (air.collisions, air.uplink.lost_in_collision, air.downlink.lost_in_collision) == (1, 1, 1)


def round_trips(count, **settings):
    """The time from each poll to its answer, less the air time and the turnarounds."""
    network = SimulatedNetwork(channel(**settings), [Aircraft(1).link])
    for second in range(count):
        network.from_station(StreamPacket(1, 0, 0, 0, 0, 0, (16).to_bytes(2)).encode(), now := second)
        while not network.to_station():
            network.advance(now := network.next_deadline())
        yield now - second - 0.034 - 0.04


def test_the_delay_counts_each_way_and_the_reply_delay_once():
    assert list(round_trips(2, delay_s=0.1, reply_delay_s=0.03)) == pytest.approx([0.23, 0.23])


def test_jitter_adds_to_the_delay_each_way():
    times = list(round_trips(100, delay_s=0.1, jitter_s=0.05))
    assert 0.2 <= min(times) < 0.22
    assert 0.28 < max(times) <= 0.3


def test_in_full_duplex_nothing_collides():
    air = channel(full_duplex=True)
    air.send(0, [(1, PACKET)], 0.0)
    air.send(1, [(0, PACKET)], 0.0)
    assert [packet.data for packet in drain(air)] == [PACKET, PACKET]


def test_a_repeating_outage_cuts_one_direction():
    air = channel(full_duplex=True, outages=(Outage(2, 1, period_s=4, downlink=False),))
    for second in range(8):
        air.send(0, [(1, PACKET)], second)
        air.send(1, [(0, PACKET)], second)
    assert [(packet.source, int(packet.end)) for packet in drain(air) if not packet.data] == [(0, 2), (0, 6)]


def test_faults_come_at_their_rates_and_repeat_with_the_seed():
    def run(seed):
        air = channel(seed, loss=0.1, corruption=0.1, duplication=0.1)
        for second in range(2000):
            air.send(0, [(1, PACKET)], second)
        return [packet.data for packet in drain(air)], air.uplink

    heard, stats = run(1)
    assert heard == run(1)[0] != run(2)[0]
    assert heard.count(b"") == stats.lost == pytest.approx(200, rel=0.2)
    assert heard.count(PACKET * 2) == stats.duplicated == pytest.approx(162, rel=0.2)
    assert sum(len(data) == 100 and data != PACKET for data in heard) == stats.corrupted
    assert stats.corrupted == pytest.approx(180, rel=0.2)


def test_a_flooded_modem_drops_and_counts():
    air = channel()
    air.send(0, [(1, PACKET)] * 150, 0.0)
    assert (len(drain(air)), air.uplink.overflowed) == (100, 50)
