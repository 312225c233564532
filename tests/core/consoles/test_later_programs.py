import pytest

from groundstation.core.consoles.later_telemetry import as_new_telemetry
from groundstation.core.consoles.station_stream import StationStream
from groundstation.core.station import Station
from groundstation.piccolo.framing import InnerPacket, InnerParser
from groundstation.piccolo.messages import STATION


def over_the_wire(message):
    [packet] = InnerParser().feed(STATION.encode(message, uplink=False))
    return STATION.decode(*packet)


def ask(stream, type_id, payload=b"", read_only=True):
    return [
        over_the_wire(each) for each in stream.handle(InnerPacket(type_id, payload), 0, read_only=read_only)
    ]


def test_configuration_and_name_are_answered():
    stream = StationStream(Station())
    assert ask(stream, 17)[0]["guaranteed_delivery"]
    assert ask(stream, 18) == [{"type": "GS_NAME", "text": "groundstation"}]


@pytest.mark.parametrize("type_id", [14, 15, 20, 21])
@pytest.mark.parametrize("payload", [b"", b"\1\2"])
def test_what_concerns_the_vendors_hardware_draws_no_complaint(type_id, payload):
    assert ask(StationStream(Station()), type_id, payload) == []


def test_no_base_position_never_reads_as_enabled():
    station = Station()
    stream = StationStream(station)
    assert not ask(stream, 3)[0]["enable"]
    ask(stream, 3, bytes(12) + b"\1", read_only=False)
    assert (ask(stream, 3)[0]["enable"], station.base.broadcasting) == (False, True)
    ask(stream, 3, b"\1" + bytes(11) + b"\1", read_only=False)
    assert ask(stream, 3)[0]["enable"]


def test_later_telemetry_has_the_same_place_and_time_and_no_fault():
    place = {"latitude_deg": 45.7, "longitude_deg": -121.5, "height_m": 150.25, "gps_status": "3d"}
    time = {"year": 2025, "month": 6, "day": 1, "hour": 12, "second": 1, "hundredths": 50}
    telemetry = over_the_wire(
        {"type": "GS_TELEMETRY", **place, **time, "dop": 99.9, "satellites_visible": 40}
    )
    later = over_the_wire(as_new_telemetry(telemetry, 60))
    assert place.items() <= later.items()
    assert (later["gps_week"], later["gps_time_of_week_s"], later["satellites_visible"]) == (
        2369,
        43219.5,
        31,
    )
    assert [name for name, value in later.items() if value is True] == []
