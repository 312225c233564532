import pytest
from hypothesis import given
from hypothesis import strategies as st
from pynmeagps import llh2ecef

from groundstation.core.dgps.base_station import BaseStation, Position
from groundstation.core.events import EventLog
from groundstation.formats.dgps.nmea import NmeaDecoder, encode_sentence
from groundstation.piccolo.framing import InnerParser
from groundstation.piccolo.messages import STATION
from tests.support.ground import texts

GGA = "GNGGA,103607.25,4542.0,N,12130.0,W,2,09,0.9,150.0,M,-21.0,M,,"
RMC = "GNRMC,103607.25,A,4542.0,N,12130.0,W,10.0,270.0,060321,,,D"
SURVEY = {
    "type": "DGPS_POSITION",
    "latitude_deg": 45.7,
    "longitude_deg": -121.5,
    "height_m": 129,
    "enable": True,
}


@pytest.fixture
def events():
    return EventLog()


@pytest.fixture
def base(events):
    return BaseStation(events)


def hear(base, *sentences):
    for message in NmeaDecoder().feed(b"".join(map(encode_sentence, sentences))):
        base.take_sentence(message, 0)


def packet(base, now):
    return InnerParser().feed(STATION.encode(base.telemetry(now), uplink=False))[0]


def as_consoles_see(base, now, *names):
    message = STATION.decode(*packet(base, now))
    return [message[name] for name in names]


def test_knowing_nothing_is_zeros_on_the_wire_and_nulls_in_json(base):
    assert packet(base, 0).payload == bytes(54)
    assert {name for name, value in base.snapshot(0).items() if value is not None} == {"broadcasting"}


def test_telemetry_from_nmea(base):
    hear(
        base,
        GGA,
        RMC,
        "GNGSA,A,3,1,2,3,4,,,,,,,,,1.6,0.9,1.3",
        "GPGSV,3,1,11",
        "GLGSV,2,1,07",
        "GPGSV,3,2,11",
    )
    expected = {
        "latitude_deg": 45.7,
        "longitude_deg": -121.5,
        "height_m": 150,
        "velocity_north_mps": 0,
        "velocity_east_mps": -5.14,
        "satellites_tracked": 9,
        "satellites_visible": 18,
        "dop": 1.6,
        "gps_status": "3d",
        "gps_differential": True,
        "year": 2021,
        "second": 7,
        "hundredths": 25,
        "vswr": None,
    }
    assert as_consoles_see(base, 1, *expected) == list(expected.values())
    assert (base.snapshot(1)["age_s"], base.snapshot(1)["input_voltage_v"]) == (1, None)


def test_a_stale_fix_gives_way_to_the_configured_position_or_to_nothing(base):
    hear(base, GGA)
    assert packet(base, 6).payload == bytes(54)
    base.fixed_position = Position(10, 20, 30)
    assert as_consoles_see(base, 4, "latitude_deg", "gps_status") == [45.7, "3d"]
    assert as_consoles_see(base, 6, "latitude_deg", "gps_status", "dop") == [10, "position_hold", 0]


def test_a_base_in_fixed_mode_gives_the_station_its_position(base):
    hear(base, GGA.replace(",W,2,", ",W,7,"))
    names = "latitude_deg", "height_m", "gps_status"
    assert as_consoles_see(base, 0, *names) == [45.7, 150, "position_hold"]
    assert base.location(0) == (45.7, -121.5, 150)


def test_a_position_without_a_fix_is_not_passed_on(base):
    hear(base, GGA.replace(",W,2,", ",W,0,"), RMC)
    assert as_consoles_see(base, 0, "latitude_deg", "gps_status") == [0, "acquiring"]


@given(st.integers(1, 12), st.sampled_from(["", "-5", "999999999", "1e30", "nan", "x", "2.5"]), st.booleans())
def test_no_field_of_a_sentence_can_break_the_telemetry(index, value, in_gga):
    base, fields = BaseStation(EventLog()), (GGA if in_gga else RMC).split(",")
    fields[index] = value
    hear(base, GGA, RMC, ",".join(fields), f"GPGSV,1,1,{value}")
    assert len(packet(base, 0).payload) == 54


def test_enable_switches_the_broadcast(base):
    seen = []
    base.position_changed.subscribe(seen.append)
    base.set_position(SURVEY | {"enable": False}, 0)
    assert (base.broadcasting, seen) == (False, [base.position])


def test_a_disagreeing_base_warns_once_and_says_when_it_agrees(base, events):
    base.set_position(SURVEY, 0)
    for height_m in (129.5, 150, 150, 150):
        base.check_reference(llh2ecef(45.7, -121.5, height_m), 0)
    [warning] = texts(events, "base_position_mismatch")
    assert "21.0 m" in warning
    base.check_reference(llh2ecef(45.7, -121.5, 129), 0)
    assert len(texts(events, "base_position_agrees")) == 1


def test_a_position_of_zeros_only_works_the_switch(base, events):
    base.set_position(SURVEY | {"latitude_deg": 0, "longitude_deg": 0}, 0)
    base.check_reference(llh2ecef(45.7, -121.5, 129), 0)
    assert (base.surveyed, list(events.recent)) == (None, [])
