import math
import struct

import pytest
from pytest import approx

from groundstation.formats.feeds.registry import make_decoder
from groundstation.formats.feeds.sea.framing import SeaValue
from tests.support.feeds import messages, read, sea_buffer, state, subset

FOOT, KNOT = 0.3048, 0.514444444
LATITUDE, LONGITUDE = bytes([0, 45, 42, 30]), bytes([1, 121, 30, 0])

# Command, mnemonic, struct code, raw value, field, and what that must be.
NUMBERS = [
    (0x03, "IAS", "H", 1000, "indicated_airspeed_mps", 100 * KNOT),
    (0x04, "MSA", "H", 35, "minimum_safe_altitude_m", 3500 * FOOT),
    (0x06, "DRFA", "h", -35, "drift_angle_deg", -3.5),
    (0x07, "TSS", "H", 12, "solution_age_s", 1.2),
    (0x08, "SOG", "i", 12050, "ground_speed_mps", 120.5 * KNOT),
    (0x09, "GSP", "H", 1205, "ground_speed_mps", 120.5 * KNOT),
    (0x0A, "MESA", "H", 80, "minimum_enroute_altitude_m", 8000 * FOOT),
    (0x0B, "GTK", "H", 3599, "course_deg", 359.9),
    (0x0C, "ROT", "h", -30, "turn_rate_dps", -3),
    (0x0D, "MGV", "I", 0x0100009B, "magnetic_variation_deg", -15.5),
    (0x0D, "MGV", "i", -155, "magnetic_variation_deg", -15.5),
    (0x0D, "MGV", "I", 0xFF00009B, "magnetic_variation_deg", -15.5),
    (0x0E, "OAT", "h", -125, "outside_air_temperature_c", -12.5),
    (0x0F, "TAT", "h", -150, "true_air_temperature_c", -15),
    (0x10, "FLAT", "f", 0.5, "latitude_deg", math.degrees(0.5)),
    (0x11, "FLON", "f", -2, "longitude_deg", math.degrees(-2)),
    (0x12, "FALT", "f", 1000, "height_m", 304.8),
    (0x14, "EVL", "f", -3, "velocity_east_mps", -3),
    (0x15, "NVL", "f", 4, "velocity_north_mps", 4),
    (0x16, "UVL", "f", 2, "climb_rate_mps", 2),
    (0x1A, "EPE", "H", 2, "position_error_m", 370.4),
    (0x1B, "ALT", "i", -1000, "height_m", -100 * FOOT),
    (0x1C, "PALT", "i", 50000, "pressure_altitude_m", 5000 * FOOT),
    (0x1D, "BALT", "i", 40000, "height_m", 4000 * FOOT),
    (0x1E, "HDT", "H", 270, "yaw_deg", 270),
    (0x1F, "HDM", "H", 255, "compass_deg", 255),
    (0x20, "HDG", "H", 2705, "yaw_deg", 270.5),
    (0x21, "TAS", "H", 2000, "true_airspeed_mps", 200 * KNOT),
    (0x22, "WDR", "H", 1800, "wind_from_deg", 180),
    (0x23, "WSP", "H", 250, "wind_speed_mps", 25 * KNOT),
    (0x24, "WR1", "H", 0x8001, "warning_codes", 0x8001),
    (0x25, "WR2", "H", 2, "warning_codes", 2),
    (0x26, "STA", "H", 8, "health_status", 8),
    (0x28, "ROC", "I", 6000, "climb_rate_mps", 10 * FOOT),
    (0x29, "DROC", "I", 0x2D000000 | 3000, "desired_climb_rate_mps", -5 * FOOT),
    (0x2A, "VEFP", "I", 1000, "profile_error_m", 100 * FOOT),
    (0x2B, "VAEFP", "I", 25, "profile_angle_error_deg", 2.5),
    (0x2C, "DOP", "H", 14, "dop", 1.4),
    (0x2D, "VVEL", "h", -25, "climb_rate_mps", -2.5),
    (0x2E, "STC", "H", 7, "satellites_tracked", 7),
    (0x2F, "MALT", "i", 2505, "height_m", 250.5),
    (0x38, "FIX1", "f", 1.5, "time_of_fix_s", 1.5),
    (0x39, "FIX2", "f", 2.5, "time_of_fix_s", 2.5),
    (0x3A, "XVEL", "f", 1, "velocity_x_mps", 1),
    (0x3B, "YVEL", "f", 2, "velocity_y_mps", 2),
    (0x3C, "ZVEL", "f", 3, "velocity_z_mps", 3),
    (0x3D, "FIX3", "f", 3.5, "time_of_fix_s", 3.5),
    (0x3E, "FIX4", "d", 4.5, "time_of_fix_s", 4.5),
    (0x3F, "ROLL", "f", -10, "roll_deg", -10),
    (0x40, "PIT", "f", 5, "pitch_deg", 5),
    (0x41, "AZI", "f", 90, "yaw_deg", 90),
    (0x42, "DLAT", "d", math.radians(45.7), "latitude_deg", 45.7),
    (0x43, "DLON", "d", math.radians(-121.5), "longitude_deg", -121.5),
    (0x44, "DALT", "d", 250, "height_m", 250),
    (0x45, "FIX5", "f", 5.5, "time_of_fix_s", 5.5),
    (0x46, "COG", "i", 35999, "course_deg", 359.99),
    (0x49, "ETSS", "i", 1250, "solution_age_s", 1.25),
    (0x50, "ATOV", "d", 345600.5, "time_of_validity_s", 345600.5),
    (0x51, "AROLL", "h", -1250, "roll_deg", -12.5),
    (0x52, "APIT", "h", -250, "pitch_deg", -2.5),
    (0x53, "AHDG", "H", 35950, "yaw_deg", 359.5),
    (0x54, "ALAT", "i", 164_520_000, "latitude_deg", 45.7),
    (0x55, "ALON", "i", -437_400_000, "longitude_deg", -121.5),
    (0x56, "AALT", "i", 25050, "height_m", 250.5),
    (0x57, "ASPD", "H", 5500, "ground_speed_mps", 55),
    (0x58, "ATRK", "H", 35000, "course_deg", 350),
    (0x59, "ALAC", "h", -1000, "accel_x_mps2", -0.5),
    (0x5A, "ATAC", "h", 2000, "accel_y_mps2", 1),
    (0x5B, "ADAC", "h", -19620, "accel_z_mps2", -9.81),
    (0xFE, "COUNTER", "I", 2**32 - 1, "activity_count", 2**32 - 1),
    (0xFF, "ERROR", "I", 3, "receive_error_count", 3),
]
PATTERNS = [
    (0x01, LATITUDE, {"latitude_deg": 45.705}),
    (0x01, b"S\x0a\x1e\0", {"latitude_deg": -10.5}),
    (0x01, b"\x07\x0a\x1e\0", {"latitude_deg": None}),
    (0x01, b"\0\x5b\0\0", {"latitude_deg": None}),
    (0x02, LONGITUDE, {"longitude_deg": -121.5}),
    (0x02, b"\0\x0a\x3c\0", {"longitude_deg": None}),
    (
        0x13,
        struct.pack(">fhf", 1000.5, 2300, 18),
        {"gps_time_of_week_s": 1000.5, "gps_week": 2300, "utc_offset_s": 18},
    ),
    (0x17, b"12:34:56\0\0", {"time_of_day": "12:34:56"}),
    (0x17, bytes(10), {"time_of_day": None}),
    (0x18, bytes([0, 45, 42, 0]) + (3000).to_bytes(4), {"latitude_deg": 45.705}),
    (0x19, bytes([255, 121, 30, 0]) + (6000).to_bytes(4), {"longitude_deg": -121.51}),
    (0x27, b"31-12-99\0\0", {"date": "1999-12-31"}),
    (0x27, b"01-02-24\0\0", {"date": "2024-02-01"}),
    (0x27, b"--------\0\0", {"date": None}),
    *(
        (0x30 + n, bytes(range(20)), {"type": f"SEA_R{7 + n:02}", "record_hex": bytes(range(20)).hex()})
        for n in range(8)
    ),
    (0x47, bytes([12, 34, 56, 78]), {"time_of_day": "12:34:56.780"}),
    (0x48, b"12:34:56.789\0\0", {"time_of_day": "12:34:56.789"}),
]


def live(*values):
    return b"".join(SeaValue(*value).encode() for value in values)


def test_the_rows_above_are_the_whole_table():
    tested = {row[0] for row in NUMBERS + PATTERNS}
    assert tested == {*range(0x01, 0x4A), *range(0x50, 0x5C), 0xFE, 0xFF} - {0x05}


@pytest.mark.parametrize(("order", "prefix"), [("big", ">"), ("little", "<")])
def test_numbers(order, prefix):
    stream = live(*((command, struct.pack(prefix + code, raw)) for command, _, code, raw, *_ in NUMBERS))
    decoded = messages("sea", stream, byte_order=order)
    for message, (_, mnemonic, _, _, name, value) in zip(decoded, NUMBERS, strict=True):
        assert (message["type"], message[name]) == (f"SEA_{mnemonic}", approx(value))


@pytest.mark.parametrize(("command", "value", "expected"), PATTERNS)
def test_patterns(command, value, expected):
    [message] = messages("sea", live((command, value)))
    assert subset(message, expected) == approx(expected)
    assert message["raw_hex"] == value.hex()


@pytest.mark.parametrize(
    ("option", "value", "name", "expected"),
    [
        ({"gsp_divisor": 100}, (0x09, (1000).to_bytes(2)), "ground_speed_mps", 10 * KNOT),
        ({"alt_divisor": 100}, (0x1B, (1000).to_bytes(4)), "height_m", 10 * FOOT),
        ({"malt_divisor": 100}, (0x2F, (1000).to_bytes(4)), "height_m", 10),
        ({"reverse_patterns": True}, (0x01, LATITUDE[::-1]), "latitude_deg", 45.705),
        ({"minute_fraction_divisor": 10}, (0x18, bytes([0, 45, 42, 0, 0, 0, 0, 3])), "latitude_deg", 45.705),
    ],
)
def test_settings(option, value, name, expected):
    assert messages("sea", live(value), **option)[0][name] == approx(expected)


def test_the_live_frame_of_the_manual():
    assert live((0x01, LATITUDE)) == bytes.fromhex("53 45 01 04 00 2D 2A 1E 70 FF")


@pytest.mark.parametrize("value", [(0x05, b"ab"), (0x03, b"abcd"), (0x01, b"")])
def test_an_unknown_command_or_size_is_kept_raw(value):
    [report] = read("sea", live(value))
    assert report[:2] == ({"type": "SEA_OTHER", "command": value[0], "raw_hex": value[1].hex()}, None)


def test_common_fields():
    velocity = (0x14, struct.pack(">f", -3)), (0x15, struct.pack(">f", 0))
    position = (0x01, LATITUDE), (0x02, LONGITUDE)
    assert state("sea", live(*position, *velocity, (0x2F, (2505).to_bytes(4)))) == approx(
        {"latitude_deg": 45.705, "longitude_deg": -121.5, "ground_speed_mps": 3, "course_deg": 270}
        | {"height_m": 250.5, "height_datum": "msl"}
    )
    assert state("sea", live((0x54, (164_520_000).to_bytes(4)), *position))["latitude_deg"] == 45.7
    assert state("sea", live(*position, (0x2E, bytes(2)), *position))["latitude_deg"] is None


def test_a_recording():
    recording = sea_buffer({100: [LATITUDE, bytes([0, 46, 0, 0])], 101: [LONGITUDE], 7: [b"other"]})
    header, *values = messages("sea", recording, tags={"100": "lat", "101": "02h"})
    assert header == {"type": "SEA_BUFFER", "buffer_time": "2024-06-01T12:00:30.250", "unmapped_tags": [7]}
    assert [(m["tag"], m["sample"], m.get("latitude_deg", m.get("longitude_deg"))) for m in values] == [
        *((100, 0, approx(45.705)), (100, 1, 46), (101, 0, -121.5))
    ]


@pytest.mark.parametrize("high", [None, 0, 255])
def test_a_long_buffer_junk_and_a_cut_end(high):
    buffers = [sea_buffer({100: [LATITUDE]}, second=second) for second in range(3)]
    recording = (
        sea_buffer({}, padding=70_000, second=9, high=high)
        + buffers[0]
        + b"junk"
        + buffers[1]
        + buffers[2][:-2]
    )
    decoder = make_decoder("sea", {"tags": {"100": 1}})
    reports = [
        report for at in range(0, len(recording), 997) for report in decoder.feed(recording[at : at + 997])
    ]
    seconds = [report.message["buffer_time"][17:19] for report in reports + decoder.finish()]
    assert seconds == ["09", "00", "00", "01", "01"]
