import random
import struct

import pytest
from pytest import approx

from groundstation.formats.feeds.registry import make_decoder
from groundstation.formats.pilot.channels import pack_channels, unpack_channels
from groundstation.formats.pilot.crsf import CrsfParser, encode_frame
from tests.support.feeds import merged, messages, px4_crsf, read, state, subset

ATTITUDE = struct.pack("<HI", 0x5006, 0x1EED4BB6)


def gps(satellites=9, latitude=457_000_000, longitude=-1_215_000_000):
    return encode_frame(0x02, struct.pack(">iiHHHB", latitude, longitude, 720, 27050, 1250, satellites))


def value(data_id, number):
    return encode_frame(0x80, b"\xf0" + struct.pack("<HI", data_id, number))


def test_the_worked_example():
    frame = bytes.fromhex("EA 09 80 F0 06 50 B6 4B ED 1E 5A")
    assert messages("crsf", frame) == [
        {"type": "FRSKY_ATTITUDE", "roll_deg": 10, "pitch_deg": -5, "agl_m": 12.3}
    ]
    assert encode_frame(0x80, b"\xf0" + ATTITUDE)[1:] == frame[1:]


def test_the_receiver_capture(shared_data):
    reads, expected = px4_crsf(shared_data)
    decoder = make_decoder("crsf")
    reports = [report for data in reads for report in decoder.feed(data)]
    assert [report.message["channels_us"] for report in reports] == [approx(row, abs=1) for row in expected]
    assert (len(reports), decoder.stats.bad_packets) == (9, 0)


def test_channels():
    packed = bytes.fromhex("4C 1C 5F 32 34 38 DD 89 83 0F 7C") + bytes(11)
    channels = unpack_channels(packed)
    assert [875 + raw * 5 // 8 for raw in channels] == [1562, 1496, 1000, 1531, 1806, 2006, 1495, 1495] + [
        875
    ] * 8
    assert pack_channels(channels) == packed
    with pytest.raises(ValueError, match="2047"):
        pack_channels([2048] * 16)


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (
            gps(),
            {"latitude_deg": 45.7, "longitude_deg": -121.5, "ground_speed_mps": 20, "course_deg": 270.5}
            | {"height_m": 250, "height_datum": "msl", "satellites_tracked": 9, "gps_fix": "3d"},
        ),
        (encode_frame(0x07, struct.pack(">h", -150) + b"longer"), {"climb_rate_mps": -1.5}),
        (
            encode_frame(0x08, bytes.fromhex("024C 0096 0103E8 37")),
            {"main_voltage_v": 58.8, "main_current_a": 15},
        ),
        (
            encode_frame(0x1E, struct.pack(">3h", 1000, -5000, -15708)),
            {"pitch_deg": 5.7296, "roll_deg": -28.6479, "yaw_deg": 270},
        ),
        (encode_frame(0x21, b"FBWA\0"), {"mode": "fbwa"}),
    ],
)
def test_native_frames(frame, expected):
    assert state("crsf", frame) == approx(expected, abs=1e-3)


def test_link_statistics_are_no_sign_of_a_vehicle():
    [report] = read("crsf", encode_frame(0x14, bytes([70, 80, 100, 0xFB, 1, 2, 3, 90, 99, 7])))
    expected = {"uplink_rssi_1_dbm": -70, "uplink_snr_db": -5, "downlink_quality_percent": 99}
    assert (subset(report.message, expected), report.summary) == (expected, None)


@pytest.mark.parametrize(
    "frames", [gps(satellites=0), gps(latitude=0, longitude=0), value(0x5002, 1 << 4) + gps()]
)
def test_no_fix_is_no_position(frames):
    result = state("crsf", frames)
    assert (result["latitude_deg"], result["height_m"], result["gps_fix"]) == (None, None, "none")


@pytest.mark.parametrize("kind", [0x80, 0x7F])
def test_several_values_and_text(kind):
    several = encode_frame(kind, b"\xf2\x02" + ATTITUDE + struct.pack("<HI", 0x5003, 126))
    reports = read("crsf", several + encode_frame(kind, b"\xf1\x04Low battery\0junk"))
    assert [report.message["type"] for report in reports] == [
        "FRSKY_ATTITUDE",
        "FRSKY_BATTERY_1",
        "FRSKY_TEXT",
    ]
    assert reports[-1].notice == ("warning", "Low battery")


@pytest.mark.parametrize("payload", [b"", b"\xf0\x06", b"\xf1", b"\xf2", b"\xf2\x02" + ATTITUDE])
def test_passthrough_cut_short(payload):
    assert [message["type"] for message in messages("crsf", encode_frame(0x80, payload))] == ["CRSF_OTHER"]


def test_the_native_voltage_wins_over_the_one_that_wraps():
    native = encode_frame(0x08, struct.pack(">hhI", 588, 0, 0))
    assert state("crsf", native + value(0x5003, 76))["main_voltage_v"] == 58.8
    assert state("crsf", value(0x5003, 76) + encode_frame(0x08, bytes(8)))["main_voltage_v"] == 7.6


def test_noise_that_passes_the_crc_gives_no_message():
    noise = random.Random(1).randbytes(500_000)
    assert CrsfParser().feed(noise)
    assert messages("crsf", noise) == []


@pytest.mark.parametrize(("byte", "dbm"), [(75, -75), (181, -75), (120, -120), (136, -120), (0, None)])
def test_signal_strength_is_negative_whichever_way_it_is_sent(byte, dbm):
    [message] = messages("crsf", encode_frame(0x14, bytes([byte, byte, 100, 5, 1, 2, 3, byte, 99, 7])))
    assert [value for name, value in message.items() if name.endswith("_dbm")] == [dbm] * 3


def mode(number):
    return value(0x5007, 1 << 24 | 1) + value(0x5001, number + 1)


def text(name):
    return encode_frame(0x21, name + b"\0")


def test_a_mode_that_we_cannot_name_gives_way_to_the_vehicles_own_text():
    assert state("crsf", mode(5) + mode(29))["mode"] == "unknown_29"
    assert state("crsf", mode(5) + mode(29) + text(b"NEW*") + mode(29))["mode"] == "new"


def test_a_change_of_mode_does_not_wait_for_slow_passthrough():
    decoder = make_decoder("crsf")
    reports = decoder.feed(text(b"STAB") + mode(2), 0) + decoder.feed(text(b"STAB"), 4)
    assert merged(reports)["mode"] == "stabilize"
    assert merged(decoder.feed(text(b"RTL"), 6))["mode"] == "rtl"


def test_nothing_jumps_between_sources_on_crossfires_slow_mode():
    """ArduPilot's own periods for that mode, in tenths of a second, with one frame in five lost."""
    decoder, noise, fields, seen = make_decoder("crsf"), random.Random(1), {}, set()
    passthrough = mode(2) + value(0x5004, 1 << 12 | 100 << 14) + value(0x5003, 76)
    passthrough += value(0x5002, 15 | 3 << 4 | 3 << 14 | 2 << 22 | 25 << 24)
    frames = [
        (60, passthrough + value(0x5005, 70 << 10 | 1 << 28), 0),
        (60, passthrough + value(0x5005, 50 << 10), 31),
        (10, gps(satellites=22), 1),
        (20, text(b"STAB"), 2),
        (20, encode_frame(0x08, struct.pack(">hhI", 588, 0, 0)), 3),
    ]
    names = "height_m", "height_datum", "gps_fix", "mode", "main_voltage_v", "satellites_tracked"
    for tick in range(6000):
        for period, frame, phase in frames:
            if tick % period == phase and (tick < 60 or noise.random() > 0.2):
                fields |= merged(decoder.feed(frame, tick / 10))
        if tick >= 60:
            seen.add(tuple(fields[name] for name in names))
    assert seen == {(100, "home", "rtk_fixed", "stabilize", 58.8, 22)}
    assert merged(decoder.feed(gps(), 640))["height_datum"] == "msl"
