import random

import pytest

from groundstation.piccolo.framing import (
    BROADCAST_ADDRESS,
    FRAME_TERMINATION,
    InnerParser,
    Stream,
    StreamPacket,
)
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.sim.aircraft.aircraft import Aircraft
from groundstation.sim.link.channel import Channel, ChannelSettings, Outage
from groundstation.sim.link.link_end import LinkSettings
from groundstation.sim.link.network import SimulatedNetwork
from tests.support.sim import ADDRESS, Operator, TextbookStation, parse

LIGHTS = AUTOPILOT.encode({"type": "LIGHTS_CMD", "enable": True})
MASKS = {"lost_data_mask": 0x20, "resync_mask": 0x10}


def exchange(link, now, *packets):
    link.receive(b"".join(packet.encode() for packet in packets), now)
    return parse(b"".join(link.transmit(now)))


def poll(grant=1000, check=0):
    return StreamPacket(ADDRESS, 0, 0, 0, Stream.POLLING, check, grant.to_bytes(2))


def up(stream, sequence=0, ack=0, data=b"", flags=0):
    return StreamPacket(ADDRESS, 0, sequence, ack, stream, flags, data)


def size(packets):
    return sum(len(packet.data) + 16 for packet in packets)


def test_it_is_silent_until_polled_itself():
    link = Aircraft(ADDRESS).link
    assert exchange(link, 1, up(3, len(LIGHTS), data=LIGHTS), poll()._replace(destination=7)) == []
    assert link.next_deadline() is None


@pytest.mark.parametrize("grant", [16, 17, 32, 48, 100, 271, 272, 288, 1300])
def test_a_reply_fills_its_grant_and_ends_once(grant):
    aircraft = Aircraft(ADDRESS)
    aircraft.send_payload(6, bytes(5000))
    reply = exchange(aircraft.link, 0, up(7), poll(grant, check=5))
    assert grant - 16 <= size(reply) <= grant
    assert [packet.flags for packet in reply] == [5] * (len(reply) - 1) + [5 | FRAME_TERMINATION]
    assert {packet.destination for packet in reply} == {0xFFFE}


def test_the_autopilot_goes_first_but_leaves_room_for_every_acknowledgement():
    aircraft = Aircraft(ADDRESS)
    reply = exchange(aircraft.link, 0, up(6, 2, data=b"hi"), up(7, 2, data=b"yo\x00\x64", flags=0x80))
    assert [(packet.stream, packet.ack, len(packet.data)) for packet in reply] == [
        (3, 0, 52),
        (6, 2, 0),
        (7, 2, 0),
    ]
    assert [entry.data for entry in aircraft.payload] == [b"hi", b"yo"]


def test_with_nothing_to_say_it_terminates_alone():
    operator = Operator()
    operator.poll()
    operator.poll()
    assert exchange(operator.link, 0, poll(check=3)) == [StreamPacket(0xFFFE, ADDRESS, 0, 0, 0, 0x43)]


def test_a_duplicate_is_acknowledged_and_not_executed_and_filler_is_skipped():
    aircraft = Aircraft(ADDRESS)
    data = LIGHTS[:3] + bytes(4) + LIGHTS + bytes(9)
    for now in (0, 1):
        assert exchange(aircraft.link, now, up(3, len(data), data=data), poll())[0].ack == len(data)
    assert aircraft.commands.total == 1


def test_it_resends_from_a_stalled_acknowledgement():
    aircraft = Aircraft(ADDRESS)
    aircraft.send_payload(6, bytes(range(200)) * 2)
    exchange(aircraft.link, 0, poll())
    reply = exchange(aircraft.link, 0.1, up(6, ack=255), poll())
    assert [(packet.sequence, len(packet.data)) for packet in reply if packet.stream == 6] == [(400, 145)]


def test_with_masks_it_flags_a_gap_and_its_own_start():
    link = Aircraft(ADDRESS, [LinkSettings(**MASKS)]).link
    first, *rest = exchange(link, 1, up(3, 50, data=LIGHTS), poll())
    assert (first.flags & 0x38, first.sequence) == (0x30, len(first.data))
    assert rest and all(packet.flags & 0x38 == 0x20 for packet in rest)


def test_a_literal_aircraft_resends_only_on_the_flag_and_says_when_it_cannot():
    aircraft = Aircraft(ADDRESS, [LinkSettings(**MASKS)])
    aircraft.send_payload(6, b"abcdef")

    def answer(*packets):
        reply = exchange(aircraft.link, 0, *packets, poll())
        return [(packet.data, packet.flags & 0x38) for packet in reply if packet.stream == 6]

    assert answer() == [(b"abcdef", 0x10)]
    assert answer() == answer(up(6, ack=2)) == [(b"", 0)]
    assert answer(up(6, ack=2, flags=0x20)) == [(b"cdef", 0)]
    assert answer(up(6, ack=1, flags=0x20)) == [(b"cdef", 0x10)]


def test_telemetry_is_made_unpolled_and_a_full_buffer_drops_the_newest():
    operator = Operator()
    operator.now = 60
    made = [each for _ in range(3) for each in operator.poll() if each["type"] == "TELEMETRY_HI_RES"]
    assert 50 < len(made) < 8192 / 100
    assert [each["uptime_s"] for each in made] == pytest.approx([n / 5 for n in range(len(made))], abs=0.002)
    gps_at_start = [each["gps_time_of_week_s"] - each["uptime_s"] for each in made]
    assert max(gps_at_start) - min(gps_at_start) < 0.005
    assert len({each["latitude_deg"] + each["longitude_deg"] for each in made}) == len(made)
    operator.wait(0.5)
    assert operator.telemetry["uptime_s"] == pytest.approx(60.4, abs=0.002)


def test_enumeration_is_answered_soon_and_only_when_not_polled_lately():
    call = StreamPacket(BROADCAST_ADDRESS, 0, 0, 0, Stream.ENUMERATION)
    link = Aircraft(ADDRESS).link
    assert exchange(link, 1, call) == []
    assert 1 < link.next_deadline() < 1.15
    assert [packet.stream for packet in exchange(link, 1.15)] == [0xFF]
    exchange(link, 2, poll())
    exchange(link, 3, call)
    assert link.next_deadline() is None


def test_full_duplex_telemetry_goes_on_without_any_uplink():
    radio = SimulatedNetwork(
        Channel(ChannelSettings(full_duplex=True)), Aircraft(ADDRESS, [LinkSettings(True)]).links
    )
    radio.advance(60)
    radio.to_station()
    radio.advance(65)
    heard = [packet for outer in parse(radio.to_station()) for packet in InnerParser().feed(outer.data)]
    messages = [AUTOPILOT.decode(*packet) for packet in heard]
    assert max(message.get("uptime_s", 0) for message in messages) > 63


@pytest.mark.parametrize("masks", [{}, MASKS], ids=["plain", "masks"])
@pytest.mark.parametrize("full_duplex", [False, True], ids=["polled", "duplex"])
@pytest.mark.parametrize("seed", range(3))
def test_payload_crosses_a_bad_channel_exactly(masks, full_duplex, seed):
    faults = {"loss": 0.1, "duplication": 0.05, "corruption": 0.05, "outages": (Outage(5, 3),)}
    station = TextbookStation(ChannelSettings(full_duplex=full_duplex, **faults), seed, **masks)
    data = random.Random(seed).randbytes(70_000)
    station.download(data)
    assert station.received[6] == data
    assert station.radio.channel.collisions == 0
    assert not station.aircraft.breaks


@pytest.mark.parametrize("masks", [{}, MASKS], ids=["plain", "masks"])
@pytest.mark.parametrize("full_duplex", [False, True], ids=["polled", "duplex"])
def test_the_downlink_recovers_from_a_restart(masks, full_duplex):
    station = TextbookStation(ChannelSettings(full_duplex=full_duplex), 0, **masks)
    station.download(bytes(3000))
    station.aircraft.restart(station.now)
    station.download(b"after the restart")
    assert station.received[6] == bytes(3000) + b"after the restart"
