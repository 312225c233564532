import struct
from collections import Counter

import pytest
from pytest import approx

from groundstation.formats.feeds.mikrokopter.framing import MikroKopterFrame, MikroKopterParser
from groundstation.formats.feeds.registry import make_decoder
from tests.support.feeds import messages, read, state, subset

FIELDS = [
    (0, "B", 5, "version", 5),
    (1, "i", -1_215_000_000, "longitude_deg", -121.5),
    (5, "i", 457_000_000, "latitude_deg", 45.7),
    (9, "i", 230_500, "gps_altitude_m", 230.5),
    (13, "B", 2, "position_status", "processed"),
    (14, "i", -1_215_000_000, "target_longitude_deg", -121.5),
    (18, "i", 457_010_000, "target_latitude_deg", 45.701),
    (22, "i", 300, "target_altitude_raw", 300),
    (26, "B", 1, "target_status", "new"),
    (27, "H", 1112, "reported_target_distance_m", 111.2),
    (29, "h", 1, "target_bearing_deg", 1),
    (31, "i", -1_215_000_000, "home_longitude_deg", -121.5),
    (35, "i", 456_900_000, "home_latitude_deg", 45.69),
    (39, "i", 190_000, "home_altitude_m", 190),
    (43, "B", 1, "home_status", "new"),
    (44, "H", 4566, "reported_home_distance_m", 456.6),
    (46, "h", 180, "home_bearing_deg", 180),
    (48, "B", 2, "waypoint_number", 2),
    (49, "B", 6, "waypoint_count", 6),
    (50, "B", 9, "satellites_tracked", 9),
    (51, "h", 810, "height_above_home_m", 40.5),
    (53, "h", -3, "variometer", -3),
    (55, "H", 321, "flight_time_s", 321),
    (57, "B", 152, "main_voltage_v", 15.2),
    (58, "H", 550, "ground_speed_mps", 5.5),
    (60, "h", 271, "course_deg", 271),
    (62, "h", 265, "compass_deg", 265),
    (64, "b", 4, "pitch_deg", -4),
    (65, "b", -7, "roll_deg", 7),
    (66, "B", 200, "rc_quality", 200),
    (69, "B", 21, "error_text", "GPS lost"),
    (70, "B", 250, "operating_radius_m", 250),
    (71, "h", -120, "climb_rate_mps", -1.2),
    (73, "B", 8, "hold_time_s", 8),
    (75, "h", 900, "commanded_height_m", 45),
    (77, "B", 130, "throttle", 130),
    (78, "H", 123, "main_current_a", 12.3),
    (80, "H", 1500, "charge_used_mah", 1500),
]


def reply(data):
    return MikroKopterFrame("c", "O", bytes(data)).encode()


def navidata(changes=()):
    data = bytearray(82)
    for offset, code, raw, *_ in FIELDS:
        struct.pack_into("<" + code, data, offset, raw)
    for offset, byte in dict(changes).items():
        data[offset] = byte
    return reply(data)


def v2(number, code="", *values):
    return reply(struct.pack("<BiihBB" + code, number, -1_215_000_000, 457_000_000, -30, 55, 0x21, *values))


@pytest.mark.parametrize(
    ("text", "frame"),
    [
        (b"#ad?]==D{\r", ("a", "d", b"\x0a\0\0")),
        (b"#cK=]m=|u==K=\r", ("c", "K", bytes.fromhex("020C00FF8000"))),
        (b"#co?]==EH\r", ("c", "o", b"\x0a\0\0")),
        (b"#coG=?=Dr\r", ("c", "o", b"\x28\0\x80")),
        (b"#av@w\r", ("a", "v", b"")),
    ],
)
def test_worked_examples(text, frame):
    assert MikroKopterParser().feed(text) == [frame]
    assert MikroKopterFrame(*frame).encode() == text


def test_the_subscription():
    assert make_decoder("mikrokopter").keep_alive == b"#co?]==EH\r"
    assert make_decoder("mikrokopter", {"period_s": 0.4, "request_v2": True}).keep_alive == b"#coG=?=Dr\r"


def test_no_setting_or_call_makes_the_boot_loader_command():
    for period in range(1, 256):
        request = make_decoder("mikrokopter", {"period_s": period / 100}).keep_alive
        assert MikroKopterParser().feed(request) == [("c", "o", bytes([period, 0, 0]))]
        assert request.count(b"#") == 1
    with pytest.raises(ValueError, match="boot loader"):
        MikroKopterFrame("a", "R").encode()


def test_every_field_of_the_structure():
    [message] = messages("mikrokopter", navidata())
    expected = {name: value for *_, name, value in FIELDS} | {
        "home_distance_m": 1111.9,
        "target_distance_m": 111.2,
    }
    assert subset(message, expected) == approx(expected)
    assert state("mikrokopter", navidata(), negate_tilt=False)["roll_deg"] == -7


@pytest.mark.parametrize(
    ("offset", "names"),
    [
        (
            67,
            "motors_on flying calibrating starting emergency_landing low_battery "
            "vario_trim_up vario_trim_down",
        ),
        (
            68,
            "free position_hold coming_home range_limit no_serial_link target_reached "
            "manual_control gps_good",
        ),
        (74, "carefree altitude_control rc_failsafe output_1 output_2"),
    ],
)
def test_flags(offset, names):
    for bit, name in enumerate(names.split()):
        [message] = messages("mikrokopter", navidata({offset: 1 << bit}))
        assert [name for name, value in message.items() if value is True] == [name]


def test_before_version_5_the_last_flags_are_a_signal_strength():
    [message] = messages("mikrokopter", navidata({0: 4, 74: 0xFF}))
    assert (message["rc_signal_strength"], message["rc_failsafe"]) == (255, None)


@pytest.mark.parametrize("change", [{13: 0}, {50: 0}])
def test_no_fix_is_no_position(change):
    [(message, summary, *_)] = read("mikrokopter", navidata(change))
    assert (summary["latitude_deg"], summary["gps_fix"], message["home_distance_m"]) == (None, "none", None)
    assert (summary["height_m"], summary["height_datum"]) == (40.5, "home")


def test_an_invalid_home_and_no_waypoint_are_null():
    [message] = messages("mikrokopter", navidata({43: 0, 48: 0}))
    missing = (
        "home_latitude_deg",
        "home_altitude_m",
        "home_distance_m",
        "home_bearing_deg",
        "waypoint_number",
    )
    assert subset(message, missing) == dict.fromkeys(missing)


def test_each_change_of_error_is_one_notice():
    reports = read("mikrokopter", b"".join(navidata({69: code}) for code in (0, 7, 7, 30, 45, 200, 0)))
    assert [report.notice.text for report in reports if report.notice] == [
        *("Error 7: RC signal lost", "Error 30: No GPS fix", "Error 45: No fly zone"),
        *("Error 200: Unknown error", "Error cleared"),
    ]


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (v2(10, "Bx", ord("R")), {"type": "MK_NAVIDATA_TINY", "camera_character": "R"}),
        (
            v2(11, "BBxBBBBB", 0x82, 0x84, 16, 3, ord("+"), ord("H"), 255),
            {
                "flying": True,
                "automatic_landing": True,
                "coming_home": True,
                "motors_on": False,
                "speech_code": 3,
            }
            | {
                "error_text": "Pressure sensor fault",
                "vario_character": "+",
                "gps_mode_character": "H",
                "motor_limit": 255,
            },
        ),
        (
            v2(12, "iihB", -1_210_000_000, 450_000_000, 77, 190),
            {
                "target_longitude_deg": -121,
                "target_latitude_deg": 45,
                "target_altitude_raw": 77,
                "rc_quality": 190,
            },
        ),
        (
            v2(13, "iihHBBB2x", -1_210_000_000, 450_000_000, 66, 500, 4, 30, 40),
            {
                "home_latitude_deg": 45,
                "operating_radius_m": 500,
                "cell_count": 4,
                "descent_range_m": 300,
                "manual_range_m": 400,
            },
        ),
        (
            v2(14, "HHBHBbbB", 60, 1234, 100, 55, 10, 3, -9, 12),
            {"flight_time_s": 60, "home_distance_m": 123.4, "home_bearing_deg": 200, "target_distance_m": 5.5}
            | {"target_bearing_deg": 20, "pitch_deg": -3, "roll_deg": 9, "satellites_tracked": 12},
        ),
        (
            v2(15, "4Bx", 1, 2, 3, 4),
            {"waypoint_number": 1, "waypoint_count": 2, "hold_time_s": 3, "event_channel": 4},
        ),
        (
            v2(16, "HHHbBBBHh", 252, 310, 900, -2, 45, 50, 120, 7, 200),
            {
                "main_voltage_v": 25.2,
                "main_current_a": 31,
                "charge_used_mah": 900,
                "variometer": -2,
                "course_deg": 90,
            }
            | {"compass_deg": 100, "throttle": 120, "shutter_count": 7, "commanded_height_m": 10},
        ),
        (v2(17, "9x"), {"type": "MK_NAVIDATA_COMMON", "set": 17}),
    ],
)
def test_v2_sets(frame, expected):
    [message] = messages("mikrokopter", frame)
    expected = expected | {"latitude_deg": 45.7, "longitude_deg": -121.5, "height_above_home_m": -1.5}
    expected |= {"ground_speed_mps": 5.5, "carefree": True, "low_battery": True, "output_1": False}
    assert subset(message, expected) == approx(expected)


def test_a_lost_fix_holds_for_the_sets_that_follow():
    assert state("mikrokopter", v2(11, "8x") + v2(10, "2x"))["latitude_deg"] is None


@pytest.mark.parametrize("data", [b"", b"\x05" * 60, b"\x10" * 15])
def test_short_navidata_is_no_sign_of_a_vehicle(data):
    [report] = read("mikrokopter", reply(data))
    assert (report.message["type"], report.summary) == ("MK_REPLY", None)


@pytest.mark.parametrize("ending", [b"", b"\r"])
def test_the_capture(shared_data, ending):
    log = (shared_data / "mikrokopter/mk1.log").read_bytes()
    parser = MikroKopterParser()
    frames = parser.feed(b"".join(b"#" + frame + ending for frame in log.split(b"#")[1:])) + parser.finish()
    counts = Counter(frame.address + frame.command for frame in frames)
    assert counts == {"cD": 202, "cH": 136, "cK": 77, "ah": 55, "ad": 40, "ao": 34, "ak": 34, "ac": 32}
    assert parser.stats.bad_packets == 1
    assert b"HW V1.1 SW V2.08a" in next(frame.data for frame in frames if frame.command == "H")
