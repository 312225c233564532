from groundstation.core.link.settings import LinkSettings
from groundstation.core.station import Station
from groundstation.piccolo.framing import StreamPacket
from groundstation.piccolo.messages import AUTOPILOT


def test_a_flood_of_telemetry_is_all_passed_on_and_hides_neither_a_limit_nor_the_last_state():
    station = Station([LinkSettings(flow_control=False)])
    station.network.add(1, 0)
    forwarded, decoded, sent = [], [], []
    station.downlink.subscribe(lambda source, stream, data: forwarded.append(data))
    station.fleet.updated.subscribe(lambda vehicle, message, now: decoded.append(message["uptime_s"]))
    for number in range(1, 1001):
        message = {"type": "TELEMETRY_HI_RES", "uptime_s": number / 1000, "altitude_low": number == 777}
        sent.append(data := AUTOPILOT.encode(message, uplink=False))
        packet = StreamPacket(0xFFFE, 1, number * len(data), 0, 3, 0, data)
        station.links["radio"].receive(packet.encode(), number / 1000)
    station.tick(1.05)
    assert forwarded == sent
    assert len(decoded) < 100
    assert (decoded[-1], station.fleet.vehicles["1"].updated_at) == (1, 1)
    assert [event.kind for event in station.events.recent][-2:] == ["limit", "limit_cleared"]
