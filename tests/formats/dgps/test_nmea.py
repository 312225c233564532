import json
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.formats.dgps.nmea import NmeaDecoder, encode_coordinates, encode_sentence
from tests.support.ground import decode_all, pieces

GGA = "GNGGA,103607.00,5327.03942,S,00214.42462,W,4,06,5.88,56.0,M,48.5,M,1.5,"


def decode(data, read_size=11):
    return decode_all(NmeaDecoder(), pieces(data, read_size))


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("nmea-rtk", 244),
        ("skytraq-dgps", 1024),
        ("garmin15x", 57),
        ("garmin17n", 22),
        ("pygpsdata-nmea4", 57),
    ],
)
def test_every_sentence_of_a_capture_is_found(shared_data, name, count):
    assert len(decode((shared_data / f"nmea/{name}.log").read_bytes())) == count


def test_fixes_agree_with_gpsd(shared_data):
    fixes = [m for m in decode((shared_data / "nmea/nmea-rtk.log").read_bytes()) if m["type"] == "GGA"]
    assert Counter(fix["gps_fix"] for fix in fixes) == {"dgps": 104, "rtk_fixed": 18}
    lines = (shared_data / "nmea/nmea-rtk.log.chk").read_text().splitlines()
    reports = {r["time"][11:21]: r for r in (json.loads(line) for line in lines if '"time"' in line)}
    for fix in fixes:
        report = reports[(fix["time_utc"] + ".0")[:10]]
        ours = fix["latitude_deg"], fix["longitude_deg"], fix["height_m"]
        assert ours == pytest.approx((report["lat"], report["lon"], report["altMSL"]), abs=1e-8)


def test_speed_is_in_metres_a_second():
    [rmc] = decode(encode_sentence("GPRMC,103607.00,A,5327.0,N,00214.0,E,10.0,90.0,060321,,,A"))
    assert (rmc["ground_speed_mps"], rmc["date_utc"]) == (pytest.approx(5.14444, abs=1e-5), "2021-03-06")


def test_empty_fields_are_null():
    [gga] = decode(encode_sentence("GPGGA,,,,,,0,00,,,M,,M,,"))
    assert (gga["gps_fix"], gga["latitude_deg"], gga["height_m"], gga["time_utc"]) == (
        "none",
        None,
        None,
        None,
    )


@pytest.mark.parametrize("end", [b"\r\n", b"\n", b"\r", b""])
def test_any_line_end(end):
    assert [m["height_m"] for m in decode(encode_sentence(GGA).rstrip() + end, 1)] == [56.0]


def test_a_wrong_checksum_is_counted_and_costs_one_sentence():
    decoder, good = NmeaDecoder(), encode_sentence(GGA)
    assert len(decoder.feed(good.replace(b"56.0", b"57.0") + good[:20] + good)) == 1
    assert decoder.stats.bad_packets == 1


def test_a_line_without_end_is_not_kept():
    decoder = NmeaDecoder()
    decoder.feed(b"$" + b"A" * 100_000)
    assert decoder.held == 0


@given(
    st.sampled_from(["GGA", "RMC", "VTG", "GSA", "GSV", "GLL", "HDT"]),
    st.lists(
        st.sampled_from(["", "1", "-1", "nan", "inf", "1e999", "9" * 400, "N", "W", "A", "9959.9", "x"])
    ),
)
def test_odd_fields_still_give_valid_json(name, fields):
    for message in decode(encode_sentence(",".join([f"GP{name}", *fields])), 4096):
        assert json.loads(json.dumps(message, allow_nan=False))["type"] == name


@given(st.floats(-90, 90), st.floats(-180, 180))
def test_coordinates_survive_a_round_trip(latitude, longitude):
    [gga] = decode(encode_sentence(f"GPGGA,000000,{encode_coordinates(latitude, longitude)},1,9,1,5,M,0,M,,"))
    assert (gga["latitude_deg"], gga["longitude_deg"]) == pytest.approx((latitude, longitude), abs=2e-7)


def test_blanks_may_follow_the_checksum():
    line = encode_sentence("GPHDT,90.0,T").rstrip()
    decoder, text = NmeaDecoder(), line + b" \r\n" + line + b"\t \n" + line + b" "
    assert len([each for byte in text for each in decoder.feed(bytes([byte]))] + decoder.finish()) == 3
