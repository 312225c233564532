from collections import Counter

import pytest
from pytest import approx

from groundstation.formats.feeds.ardupilot.frsky import encode_frame
from groundstation.formats.feeds.registry import make_decoder
from tests.support.feeds import merged, messages, read, sport, state, subset

LATITUDE = sport(0x0800, 1 << 30 | 27_420_000)
LONGITUDE = sport(0x0800, 1 << 31 | 72_900_000)
FIX = sport(0x5002, 9 | 3 << 4)
NO_FIX = sport(0x5002, 1 << 4)


def chunk(characters, severity=0):
    value = int.from_bytes(characters.ljust(4, b"\0"))
    return sport(0x5000, value | (severity & 1) << 7 | (severity & 2) << 14 | (severity & 4) << 21)


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        ("7E 1B 10 06 50 B6 4B ED 1E 8B", {"roll_deg": 10, "pitch_deg": -5, "agl_m": 12.3}),
        (
            "7E 1B 10 03 50 7D 5E 3E D0 07 08",
            {"main_voltage_v": 12.6, "main_current_a": 15, "charge_used_mah": 1000},
        ),
        ("7E 1B 10 00 08 A0 5D 58 C4 CC", {"longitude_deg": -121.5}),
        (
            "7E 1B 10 00 50 65 6D 72 41 19 7E 1B 10 00 50 00 80 80 64 3A",
            {"text": "Armed", "severity": "info", "severity_number": 6},
        ),
    ],
)
def test_worked_examples(frames, expected):
    [message] = messages("frsky", bytes.fromhex(frames))
    assert subset(message, expected) == expected


def test_encoding_stuffs():
    assert encode_frame(0x5003, 0x07D03E7E) == bytes.fromhex("7E 1B 10 03 50 7D 5E 3E D0 07 08")


@pytest.mark.parametrize("value", [0x7E7D7E7D, 0x5E7D5D7D, 0xFC, 0xFD])
def test_stuffing_in_value_and_checksum(value):
    assert [message["value"] for message in messages("frsky", sport(0x0074, value))] == [value]


@pytest.mark.parametrize(
    ("data_id", "value", "expected"),
    [
        (
            0x5001,
            6 | 1 << 5 | 1 << 7 | 1 << 10 | 1 << 14 | 63 << 19 | 1 << 25 | 21 << 26,
            {"mode_number": 5, "simple": True, "super_simple": False, "flying": True, "armed": False}
            | {"ekf_failsafe": True, "failsafe": False, "fence_enabled": False, "fence_breached": True}
            | {"throttle_percent": -100, "imu_temperature_c": 40},
        ),
        (
            0x5001,
            1 << 8 | 1 << 9 | 1 << 12,
            {"mode_number": 31, "armed": True, "battery_failsafe": True, "failsafe": True},
        ),
        (
            0x5002,
            15 | 3 << 4 | 12 << 7 | 3 << 14 | 2 << 22 | 42 << 24 | 1 << 31,
            {"satellites_tracked": 15, "gps_fix": "rtk_fixed", "dop": 1.2, "gps_altitude_m": -420},
        ),
        (0x5002, 0xFF << 6, {"gps_fix": "none", "gps_detected": False, "dop": None, "gps_altitude_m": None}),
        (0x5003, 0, {"main_voltage_v": None, "main_current_a": None}),
        (
            0x5004,
            1 | 123 << 2 | 456 << 14 | 1 << 24 | 100 << 25,
            {"home_distance_m": 1230, "height_above_home_m": -45.6, "home_bearing_deg": 300},
        ),
        (
            0x5005,
            25 << 1 | 1 << 8 | 1 << 9 | 22 << 10 | 1799 << 17,
            {"climb_rate_mps": -2.5, "horizontal_speed_mps": 22, "yaw_deg": 359.8},
        ),
        (0x5006, 900 | 450 << 11, {"roll_deg": 0, "pitch_deg": 0, "agl_m": None}),
        (0x5007, 4 << 24 | 5200, {"number": 4, "battery_1_capacity_mah": 5200, "mav_type": None}),
        (
            0x5008,
            511 | 99 << 10 | 32767 << 17,
            {"second_voltage_v": 51.1, "second_current_a": 9.9, "charge_used_mah": 32767},
        ),
        (
            0x5009,
            1023 | 1 << 10 | 200 << 12 | 1 << 22 | 3 << 23 | 1 << 27 | 7 << 29,
            {"waypoint_index": 1023, "target_distance_m": 2000, "cross_track_m": -30}
            | {"target_bearing_from_course_deg": 315},
        ),
        (0x500A, 650 | 0xFFF6 << 16, {"sensor_1_rpm": 6500, "sensor_2_rpm": -100}),
        (0x500A, 0xFFFFFFF6, {"sensor_1_rpm": -100, "sensor_2_rpm": None}),
        (0x500B, 1 | 150 << 2 | 1 << 12, {"height_above_terrain_m": -150, "terrain_unhealthy": False}),
        (0x500B, 150 << 2 | 1 << 13, {"height_above_terrain_m": None, "terrain_unhealthy": True}),
        (
            0x500C,
            90 | 55 << 8 | 10 << 15 | 1 << 21 | 1 << 22 | 12 << 23,
            {
                "wind_from_deg": 270,
                "wind_speed_mps": 5.5,
                "apparent_wind_angle_deg": -30,
                "apparent_wind_speed_mps": 12,
            },
        ),
        (
            0x500D,
            2047 | 3 << 11 | 1023 << 13 | 30 << 23,
            {"waypoint_index": 2047, "target_distance_m": 1_023_000, "target_bearing_deg": 90},
        ),
        (
            0x50F2,
            1 | 18 << 1 | 77 << 8 | 1 << 15 | 120 << 17 | 1 << 27,
            {"indicated_airspeed_mps": 18, "throttle_percent": 77, "barometric_altitude_m": -120},
        ),
    ],
)
def test_every_id(data_id, value, expected):
    [message] = messages("frsky", sport(data_id, value))
    assert subset(message, expected) == approx(expected)


@pytest.mark.parametrize(
    ("mav_type", "number", "name"),
    [
        *((2, 5, "loiter"), (1, 5, "fbwa"), (20, 24, "thermal"), (1, 10, "auto"), (4, 28, "turtle")),
        *((13, 13, "sport"), (10, 15, "guided"), (2, 8, "unknown_8")),
        *((1, 25, "loiter_alt_qland"), (1, 26, "autoland"), (12, 9, "surface"), (12, 16, "pos_hold")),
        *((12, 7, "circle"), (12, 19, "manual"), (12, 21, "surftrak")),
    ],
)
def test_mode_names_follow_the_vehicle_type(mav_type, number, name):
    status = sport(0x5001, number + 1)
    assert state("frsky", status)["mode"] is None
    assert state("frsky", sport(0x5007, 1 << 24 | mav_type) + status)["mode"] == name


def test_a_position_needs_both_halves_in_either_order_and_a_fix():
    position = {"latitude_deg": -45.7, "longitude_deg": 121.5}
    assert state("frsky", LATITUDE) == {}
    assert state("frsky", LATITUDE + LONGITUDE) == state("frsky", LONGITUDE + LATITUDE) == position
    for stream in (
        LATITUDE + LONGITUDE + NO_FIX,
        NO_FIX + LATITUDE + LONGITUDE,
        sport(0x800, 0) + sport(0x800, 1 << 31),
    ):
        assert subset(state("frsky", stream), position) == dict.fromkeys(position)
    assert subset(state("frsky", NO_FIX + FIX + LATITUDE + LONGITUDE), position) == position


def test_an_old_half_is_not_paired():
    decoder = make_decoder("frsky")
    assert merged(decoder.feed(LATITUDE, 0) + decoder.feed(LONGITUDE, 60)) == {}


def test_an_unflagged_speed_is_not_taken_for_ground_speed():
    plain, flagged = sport(0x5005, 50 << 10), sport(0x5005, 70 << 10 | 1 << 28)
    assert not {"ground_speed_mps", "true_airspeed_mps"} & set(state("frsky", plain))
    assert state("frsky", plain, unflagged_speed="ground")["ground_speed_mps"] == 5
    assert state("frsky", plain, unflagged_speed="air")["true_airspeed_mps"] == 5
    both = state("frsky", flagged + plain)
    assert (both["ground_speed_mps"], both["true_airspeed_mps"]) == (5, 7)
    assert "indicated_airspeed_mps" not in both


def test_zeros_from_a_vehicle_with_no_position_or_no_target_are_not_values():
    assert state("frsky", FIX + sport(0x5004, 0))["height_m"] == 0
    assert state("frsky", sport(0x5004, 412 << 14) + NO_FIX + sport(0x5004, 0))["height_m"] is None
    assert messages("frsky", sport(0x500D, 0))[0]["target_distance_m"] is None


def test_a_heading_that_rounds_up_to_360_is_north():
    assert state("frsky", sport(0x5005, 1800 << 17))["yaw_deg"] == 0


def test_height_keeps_to_the_finer_source():
    gps = sport(0x5002, 3 << 4 | 2 << 22 | 23 << 24)
    assert subset(state("frsky", gps), ["height_m", "height_datum"]) == {
        "height_m": 230,
        "height_datum": "msl",
    }
    both = state("frsky", sport(0x5004, 412 << 14) + gps)
    assert (both["height_m"], both["height_datum"]) == (41.2, "home")


def test_a_wrapped_voltage():
    assert state("frsky", sport(0x5003, 588 - 512), lowest_voltage_v=40)["main_voltage_v"] == 58.8
    assert state("frsky", sport(0x5003, 480), lowest_voltage_v=40)["main_voltage_v"] == 48


def test_text_with_repeats_other_ids_and_an_empty_last_chunk():
    stream = chunk(b"EKF ") * 3 + FIX + chunk(b"EKF ") + chunk(b"bad\x1b") * 2 + chunk(b"", severity=2) * 3
    assert [report.notice for report in read("frsky", stream) if report.notice] == [
        ("alarm", "EKF bad\ufffd")
    ]


def test_text_that_lost_its_end_is_given_up():
    decoder = make_decoder("frsky")
    decoder.feed(chunk(b"Disa"), 0)
    assert [report.message["text"] for report in decoder.feed(chunk(b"Ok"), 10)] == ["Ok"]
    [report] = decoder.feed((chunk(b"abcd") + chunk(b"efgh")) * 100 + chunk(b"!"), 11)
    assert len(report.message["text"]) <= 50
    assert decoder.counts["abandoned_texts"] > 1


def test_a_frame_cut_short_by_the_next_is_counted():
    decoder = make_decoder("frsky")
    assert len(decoder.feed(FIX[:6] + FIX + FIX[:5] + b"\x7d" + FIX)) == 2
    assert decoder.stats.bad_packets == 2


def test_the_bus_capture(shared_data):
    decoder = make_decoder("frsky")
    reports = decoder.feed(
        bytes.fromhex("".join((shared_data / "frsky/sport-bus-capture.txt").read_text().split()))
    )
    reports += decoder.finish()
    assert Counter((report.message["sensor"], report.message["data_id"]) for report in reports) == {
        **{(0x98, data_id): 19 for data_id in (0xF101, 0xF104, 0xF105)},
        (0x98, 0xF106): 2,
    }
    assert (decoder.counts["unanswered_polls"], decoder.stats.bad_packets, decoder.stats.discarded_bytes) == (
        630,
        0,
        0,
    )
    assert all(report.summary is None for report in reports), (
        "a receiver's own values are no sign of a vehicle"
    )
