import pytest

from groundstation.piccolo.can import decode_frame, encode_frame, pack_id, unpack_id
from groundstation.piccolo.messages import MessageError

# Identifiers and bytes worked out from ICD Tables 86 to 106.
FRAMES = [
    (0x1F0DFFFF, "43800000 41200000", "PITOT", {"dynamic_pressure_pa": 256, "air_temperature_c": 10}),
    (0x1F0FFFFF, "00000000 47c35000", "BAROMETER", {"static_pressure_pa": 100_000}),
    (
        0x1F04FFFF,
        "2710 ffce 00000000",
        "PRESSURE_TEMPERATURE",
        {"static_pressure_pa": 100_000, "air_temperature_c": -5},
    ),
    (0x0105FFFF, "4000 8000 0000", "GYRO", {"roll_rate_dps": 150, "pitch_rate_dps": -300, "yaw_rate_dps": 0}),
    (
        0x0106FFFF,
        "0000 4000 8000",
        "ACCELEROMETER",
        {"accel_x_mps2": 0, "accel_y_mps2": 49, "accel_z_mps2": -98},
    ),
    (0x0103FFFF, "0000000000 07", "TIMING", {"sequence": 7}),
    (
        0x0005FFFF,
        "07d0 0000 ffff",
        "MAGNETOMETER",
        {"mag_x_mgauss": 200, "mag_y_mgauss": 0, "mag_z_mgauss": -0.1},
    ),
    (0x0006FFFF, "1388 0000 00000102", "ENGINE", {"left_rpm": 5000, "right_rpm": 0, "time_signal": 258}),
    (
        0x0200FFFF,
        "06 0f 07d7 01 02 03 04",
        "GPS_TIME",
        {"month": 6, "day": 15, "year": 2007, "hour": 1, "minute": 2, "second": 3, "hundredths": 4},
    ),
    (0x0201FFFF, "09ce6040 e5edce40", "GPS_POSITION", {"latitude_deg": 45.7, "longitude_deg": -121.5}),
    (0x0202FFFF, "00003a98", "GPS_ALTITUDE", {"height_m": 150}),
    (
        0x0203FFFF,
        "07d0 fe0c 0064",
        "GPS_VELOCITY",
        {"velocity_north_mps": 20, "velocity_east_mps": -5, "velocity_down_mps": 1},
    ),
    (0x000704D2, "00000102 00000001", "TIME_ECHO", {"address": 1234, "time_signal": 258, "configuration": 1}),
]


@pytest.mark.parametrize(("identifier", "data", "name", "fields"), FRAMES)
def test_frames_have_the_icds_identifiers_and_bytes(identifier, data, name, fields):
    message = {"type": name, **fields}
    assert encode_frame(message) == (identifier, bytes.fromhex(data))
    assert message.items() <= decode_frame(identifier, bytearray.fromhex(data)).items()


@pytest.mark.parametrize(
    ("first", "message_id"), list(zip(range(1, 16, 2), [*range(6), 0x23, 0x24], strict=True))
)
def test_servo_pairs(first, message_id):
    frame = (message_id << 16 | 1234, bytes.fromhex("05dc 0000 07d0 d8f0"))
    message = decode_frame(*frame)
    assert (message["address"], message[f"pulse_{first}_us"]) == (1234, 1500)
    assert message[f"angle_{first + 1}_deg"] == pytest.approx(-57.29578)
    assert encode_frame(message) == frame


def test_foreign_and_short_frames_are_none():
    assert decode_frame(pack_id(30, 0, 1), bytes(8)) is None
    assert decode_frame(0x0201FFFF, bytes(7)) is None


def test_identifiers():
    assert unpack_id(pack_id(31, 0x0D, 0xFFFF)) == (31, 0x0D, 0xFFFF)
    with pytest.raises(MessageError, match="group"):
        pack_id(32, 0, 0)


@pytest.mark.parametrize(
    ("message", "error"),
    [
        ({"type": "MAGNETOMETER", "address": 1}, "always broadcast"),
        ({"type": "SERVOS_11_12"}, "address: give"),
        ({"type": "GYROS"}, "did you mean GYRO"),
        ({"type": "GPS_ALTITUDE", "height_m": 1e9}, "height_m: got"),
    ],
)
def test_bad_frames_are_refused(message, error):
    with pytest.raises(MessageError, match=error):
        encode_frame(message)
