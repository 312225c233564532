import random

import pytest

from groundstation.core.link.settings import LinkSettings
from groundstation.core.station import Station
from groundstation.piccolo.autopilot import AutopilotCatalogue
from groundstation.piccolo.firmware import ICD, LATEST, Firmware
from groundstation.piccolo.framing import InnerParser, StreamPacket
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.piccolo.summary import summarise, summarise_telemetry


class Downlink:
    def __init__(self):
        self.station = Station([LinkSettings(flow_control=False)])
        self.station.network.add(1, 0)
        self.vehicle = self.station.fleet.vehicles["1"]
        self._sent = 0

    def send(self, now, type="TELEMETRY_HI_RES", **fields):
        timed = {"uptime_s": now} if type.startswith("TELEMETRY") else {}
        data = AUTOPILOT.encode({"type": type, **timed, **fields}, uplink=False)
        self._sent += len(data)
        self.station.links["radio"].receive(StreamPacket(0xFFFE, 1, self._sent, 0, 3, 0, data).encode(), now)
        return data


def test_every_packet_of_a_flood_is_passed_on_and_updates_the_state_and_the_alerts():
    link, forwarded, heights, sent = Downlink(), [], [], []
    link.station.downlink.subscribe(lambda source, stream, data: forwarded.append(data))
    link.station.fleet.updated.subscribe(lambda vehicle, *_: heights.append(vehicle.state["height_m"]))
    for number in range(1, 1001):
        sent.append(link.send(number / 1000, gps_status="3d", height_m=number, altitude_low=number == 777))
        assert link.station.network.find(1).downlink.alerts == ["altitude_low"] * (number == 777)
    assert forwarded == sent
    assert heights == list(range(1, 1001))
    assert link.vehicle.updated_at == 1
    assert [event.kind for event in link.station.events.recent][-2:] == ["limit", "limit_cleared"]


def test_the_whole_message_is_built_once_and_only_when_it_is_asked_for(monkeypatch):
    link, decode, decoded = Downlink(), AutopilotCatalogue.decode, []
    link.send(0.1)
    monkeypatch.setattr(
        AutopilotCatalogue, "decode", lambda *given: decoded.append(given[1]) or decode(*given)
    )
    for number in range(2, 20):
        [last] = InnerParser().feed(link.send(number / 10, left_rpm=number))
    assert decoded == []
    assert link.vehicle.latest("TELEMETRY_HI_RES") == decode(AUTOPILOT, *last)
    assert link.vehicle.snapshot(2)["messages"]["TELEMETRY_HI_RES"]["left_rpm"] == 19
    assert decoded == [last.type_id]


@pytest.mark.parametrize("firmware", [ICD, Firmware.parse("2.1"), LATEST])
def test_the_essentials_of_any_payload_say_what_the_whole_message_says(firmware):
    catalogue, chance, readable = AUTOPILOT.for_firmware(firmware), random.Random(0), 0
    for type_id, kind in catalogue.telemetry_types.items():
        for _ in range(12):
            head = chance.randbytes(2)
            for size in (0, 1, *chance.sample(range(2, 200), 20)):
                payload = (head + chance.randbytes(size))[:size]
                whole, essentials = catalogue.decode(type_id, payload), kind.decode_essentials(payload)
                assert (essentials is None) == ("payload_hex" in whole)
                if essentials:
                    readable += 1
                    assert essentials.items() <= whole.items()
                    assert summarise_telemetry(essentials) == summarise(whole)
    assert readable > 100
