from groundstation.core.link.duplex import ACK_BYTES, IDLE_S
from groundstation.core.link.settings import LinkSettings
from groundstation.core.station import Station
from groundstation.piccolo.framing import OPERATOR_ADDRESS, Stream, StreamPacket, StreamParser


def listen(aircraft, packets_a_round):
    """For a second, each aircraft sends every 10 ms. Return the frames sent, and the bytes from each."""
    station, frames, sent = Station([LinkSettings(flow_control=False, bit_rate=10_000_000)]), [], 0
    link = station.links["radio"]
    for address in aircraft:
        station.network.add(address, 0)
    for step in range(100):
        for _ in range(packets_a_round):
            sent += 100
            for address in aircraft:
                packet = StreamPacket(
                    OPERATOR_ADDRESS, address, sent & 0xFFFF, 0, Stream.PAYLOAD, 0, bytes(100)
                )
                link.receive(packet.encode(), step / 100)
        if frame := link.transmit(step / 100):
            frames.append(StreamParser().feed(frame))
    return frames, sent


def test_a_trickle_from_many_aircraft_is_acknowledged_by_the_idle_frames():
    frames, sent = listen(range(1, 21), 1)
    assert len(frames) <= 1 / IDLE_S + 1
    acks = {each.destination: each.ack for each in frames[-1] if each.stream == Stream.PAYLOAD}
    assert len(acks) == 20 and min(acks.values()) >= sent - 1100


def test_a_flood_from_one_aircraft_is_acknowledged_sooner():
    frames, sent = listen([1], 10)
    assert len(frames) >= sent // (ACK_BYTES + 1000)
