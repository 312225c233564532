import math
import struct

import pytest
from pytest import approx

from groundstation.formats.feeds.kestrel.framing import KestrelPacket
from groundstation.formats.feeds.registry import make_decoder
from tests.support.feeds import (
    escaped,
    kestrel_packet,
    kestrel_position,
    merged,
    messages,
    read,
    state,
    subset,
)

RADIAN = math.degrees(1)

# Offset, struct code, raw value, and the field that it must give.
NAVIGATION = [
    (6, "H", 510, "ground_speed_mps", 15.5),
    (8, "H", 7503, "gps_altitude_m", 250.5),
    (10, "H", 3000, "course_deg", 3 * RADIAN),
    (12, "B", 0xFF, "takeoff_countdown", 255),
    (13, "B", 98, "gyro_temperature_c", 25),
    (14, "f", 45.5, "latitude_deg", 45.5),
    (18, "H", 0x0010, "home_altitude_set", True),
    (20, "f", -121.25, "longitude_deg", -121.25),
    (24, "f", 45.25, "home_latitude_deg", 45.25),
    (28, "f", -121.5, "home_longitude_deg", -121.5),
    (32, "B", 0xFE, "waypoint_index", 254),
    (33, "B", 0xFD, "navigation_state", 253),
    (34, "f", 46, "target_latitude_deg", 46),
    (38, "f", -122, "target_longitude_deg", -122),
    (42, "f", 12.5, "eta_s", 12.5),
    (46, "f", 340, "target_distance_m", 340),
    (50, "H", 1000, "target_bearing_deg", RADIAN),
    (52, "H", 0x01FD, "feedback_loops", 0x01FD),
    (54, "H", 2000, "wind_from_deg", 2 * RADIAN),
    (56, "B", 0xCC, "wind_speed_mps", 34),
    (57, "H", 513, "io_pins", 513),
    (59, "6s", bytes([7, 6, 5, 4, 3, 2]), "utc", "2007-06-05T04:03:02Z"),
    (65, "f", 99.5, "uptime_s", 99.5),
    (69, "H", 7140, "home_altitude_m", 190),
]
TELEMETRY = [
    (6, "H", 6600, "altitude_m", 100),
    (8, "H", 480, "indicated_airspeed_mps", 14),
    (10, "h", -500, "roll_deg", -RADIAN / 2),
    (12, "h", 100, "pitch_deg", RADIAN / 10),
    (14, "H", 6000, "yaw_deg", 6 * RADIAN),
    (16, "h", -250, "turn_rate_dps", -RADIAN / 4),
    (18, "B", 60, "signal_strength_db", 60),
    (19, "B", 9, "rc_packets_per_s", 4.5),
    (20, "B", 21, "main_current_a", 7),
    (21, "B", 58, "main_voltage_v", 11.6),
    (22, "H", 1 << 3 | 1 << 14, "flying", True),
    (24, "B", 8, "satellites_tracked", 8),
    (25, "B", 4, "altitude_tracker", "hold"),
    (26, "H", 6900, "commanded_altitude_m", 150),
    (28, "B", 50, "commanded_speed_mps", 15),
    (29, "h", -1000, "commanded_roll_deg", -RADIAN),
    (31, "h", 200, "commanded_pitch_deg", RADIAN / 5),
    (33, "H", 5000, "commanded_heading_deg", 5 * RADIAN),
    (35, "h", 125, "commanded_turn_rate_dps", RADIAN / 8),
    (37, "b", -7, "aileron_deg", -RADIAN / 10),
    (38, "b", 14, "elevator_deg", RADIAN / 5),
    (39, "B", 55, "throttle_percent", 55),
    (40, "b", 35, "rudder_deg", RADIAN / 2),
    (41, "B", 18, "mode", "safe"),
    (42, "H", 5, "failsafe_flags", 5),
    (44, "H", 4000, "compass_deg", 4 * RADIAN),
    (46, "f", 61, "flight_time_s", 61),
    (50, "f", 300, "uptime_s", 300),
    (54, "H", 9, "system_flags", 9),
    (56, "H", 1500, "gimbal_azimuth_deg", 1.5 * RADIAN),
    (58, "H", 500, "gimbal_elevation_deg", RADIAN / 2),
    (60, "b", -80, "roll_rate_dps", -RADIAN),
    (61, "b", 40, "pitch_rate_dps", RADIAN / 2),
    (62, "b", 8, "yaw_rate_dps", RADIAN / 10),
    (63, "H", 7740, "msl_altitude_m", 290),
    (65, "f", 45, "gimbal_target_latitude_deg", 45),
    (69, "f", -121, "gimbal_target_longitude_deg", -121),
]


def serial(kind, fields, source=1032):
    return escaped(kestrel_packet(kind, fields, {248: 75, 249: 77}[kind], source))


def wrapped(packet, kind=10):
    return struct.pack("<ii", kind, len(packet)) + packet


@pytest.mark.parametrize("carry", [escaped, wrapped])
@pytest.mark.parametrize(("kind", "size", "rows"), [(248, 75, NAVIGATION), (249, 77, TELEMETRY)])
def test_every_field(kind, size, rows, carry):
    packet = kestrel_packet(kind, {offset: (code, raw) for offset, code, raw, *_ in rows}, size)
    [message] = messages("kestrel", carry(packet))
    expected = {name: value for *_, name, value in rows} | {"source": 1032, "destination": 1, "packet_id": 7}
    assert subset(message, expected) == approx(expected)


@pytest.mark.parametrize(
    ("kind", "offset", "bit", "name"),
    [
        (248, 18, 3, "msl_altitude_calibrated"),
        (248, 18, 4, "home_altitude_set"),
        (248, 18, 5, "altitude_override"),
        (248, 18, 6, "airspeed_override"),
        (248, 18, 7, "flare_enabled"),
        (248, 18, 8, "side_camera_selected"),
        (248, 18, 12, "agl_valid"),
        (249, 22, 0, "servos_ready"),
        (249, 22, 9, "link_lost"),
        (249, 22, 10, "low_battery"),
        (249, 22, 15, "magnetometer_calibration"),
    ],
)
def test_flags(kind, offset, bit, name):
    [message] = messages("kestrel", serial(kind, {offset: ("H", 1 << bit)}))
    assert [name for name, value in message.items() if value is True] == [name]


def test_what_is_missing_is_null():
    [message] = messages("kestrel", serial(248, {42: ("f", 255), 65: ("f", math.nan)}))
    missing = (
        "latitude_deg",
        "gps_altitude_m",
        "home_latitude_deg",
        "home_altitude_m",
        "target_distance_m",
        "utc",
        "eta_s",
        "uptime_s",
    )
    assert subset(message, missing) == dict.fromkeys(missing)
    assert message["endless_loiter"]


def test_one_aircraft_losing_its_fix_loses_its_position_alone():
    positions = escaped(kestrel_position(1)) + escaped(kestrel_position(2))
    reports = read("kestrel", positions + serial(249, {}, source=1) + positions)
    assert [(report.address, report.summary["latitude_deg"]) for report in reports] == [
        *((1, 45.5), (2, 45.5), (1, None), (1, None), (2, 45.5))
    ]


def test_height_is_above_sea_level_only_once_that_is_calibrated():
    telemetry = serial(249, {22: ("H", 8), 63: ("H", 7740)})
    uncalibrated = state("kestrel", escaped(kestrel_position()) + telemetry)
    assert (uncalibrated["height_m"], uncalibrated["height_datum"]) == (250, "unknown")
    navigation = serial(248, {14: ("f", 45), 8: ("H", 7500), 18: ("H", 8)})
    decoder = make_decoder("kestrel")
    calibrated = merged(decoder.feed(navigation + telemetry + navigation, 0))
    assert (calibrated["height_m"], calibrated["height_datum"]) == (290, "msl")
    assert "height_m" not in merged(decoder.feed(navigation, 10))
    assert merged(decoder.feed(navigation, 40))["height_m"] == 250


@pytest.mark.parametrize(
    ("check", "taken"), [("standard", [1]), ("swapped", [2]), ("without_id", [3]), ("off", [1, 2, 3])]
)
def test_the_check_setting(check, taken):
    without_id = bytearray(kestrel_position(3))
    without_id[-2] ^= without_id[-4]
    stream = b"".join(map(escaped, (kestrel_position(1), kestrel_position(2, swapped=True), without_id)))
    decoder = make_decoder("kestrel", {"check": check})
    assert [report.address for report in decoder.feed(stream)] == taken
    assert decoder.stats.bad_packets == 3 - len(taken)


def test_two_lost_zeros_pass_the_check_but_give_no_vehicle():
    packet = kestrel_position()
    decoder = make_decoder("kestrel")
    [report] = decoder.feed(escaped(packet[:40] + packet[42:]))
    assert (report.message["type"], report.summary) == ("KESTREL_OTHER", None)
    assert decoder.counts["wrong_size_packets"] == 1


def test_virtual_cockpit_split_anywhere_among_its_other_messages():
    stream = (wrapped(b"\x01\xff\x02", kind=31) + wrapped(kestrel_position(0xFEFF), kind=0)) * 3
    decoder = make_decoder("kestrel")
    reports = [report for byte in stream for report in decoder.feed(bytes([byte]))]
    assert [report.address for report in reports] == [0xFEFF] * 3


def test_only_a_tcp_feed_subscribes():
    expected = bytes.fromhex("14000000 02000000 F801 14000000 02000000 F901")
    assert make_decoder("kestrel", scheme="tcp").greeting == expected
    assert make_decoder("kestrel", scheme="serial").greeting == b""
    assert make_decoder("kestrel", {"subscribe": False}, "tcp").greeting == b""


def test_encoding():
    packet = kestrel_position(0xCCFD)
    assert KestrelPacket(248, 0xCCFD, 1, packet[6:-4], 7).encode() == escaped(packet)
