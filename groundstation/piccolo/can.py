"""The frames on a Piccolo's own CAN bus (ICD 4.5): simulated sensors in, servo commands out."""

from typing import Final, NamedTuple

from groundstation.piccolo.declarations.common import TENTH_MILLIRADIAN, numbers, position
from groundstation.piccolo.framing import BROADCAST_ADDRESS
from groundstation.wire.fields import Pad
from groundstation.wire.layout import Layout, unknown_name
from groundstation.wire.values import Message, MessageError, Number

PICCOLO_GROUP: Final = 0
IMU_GROUP: Final = 1
GPS_GROUP: Final = 2
PTU_GROUP: Final = 31

SERVO_COUNT: Final = 16

_GROUP = Number("group", "u5")
_MESSAGE_ID = Number("message_id", "u8")
_ADDRESS = Number("address", "u16", default=BROADCAST_ADDRESS)


class CanId(NamedTuple):
    group: int
    message_id: int
    address: int


class FrameType(NamedTuple):
    name: str
    group: int
    message_id: int
    layout: Layout


def _servo_pair(first: int, message_id: int) -> FrameType:
    fields = [
        field
        for channel in (first, first + 1)
        for field in (
            Number(f"pulse_{channel}_us", "u16"),
            Number(f"angle_{channel}_deg", "i16", TENTH_MILLIRADIAN),
        )
    ]
    return FrameType(f"SERVOS_{first}_{first + 1}", PICCOLO_GROUP, message_id, Layout(*fields))


SENSOR_FRAMES: Final = (
    FrameType("PITOT", PTU_GROUP, 0x0D, Layout(*numbers("dynamic_pressure_pa air_temperature_c", "f32"))),
    FrameType(
        "BAROMETER",
        PTU_GROUP,
        0x0F,
        Layout(Number("pressure_offset_pa", "f32", default=0), Number("static_pressure_pa", "f32")),
    ),
    FrameType(
        "PRESSURE_TEMPERATURE",
        PTU_GROUP,
        0x04,
        Layout(Number("static_pressure_pa", "u16", 10), Number("air_temperature_c", "i16", 0.1), Pad(4)),
    ),
    FrameType(
        "GYRO",
        IMU_GROUP,
        0x05,
        Layout(*numbers("roll_rate_dps pitch_rate_dps yaw_rate_dps", "i16", 600 / 65536)),
    ),
    FrameType(
        "ACCELEROMETER",
        IMU_GROUP,
        0x06,
        Layout(*numbers("accel_x_mps2 accel_y_mps2 accel_z_mps2", "i16", 196 / 65536)),
    ),
    FrameType("TIMING", IMU_GROUP, 0x03, Layout(Pad(5), Number("sequence", "u8"))),
    # The ICD's 0.1 nT would end at a fifteenth of the Earth's field. Telemetry's 0.1 mG is taken instead.
    FrameType(
        "MAGNETOMETER",
        PICCOLO_GROUP,
        0x05,
        Layout(*numbers("mag_x_mgauss mag_y_mgauss mag_z_mgauss", "i16", 0.1)),
    ),
    FrameType(
        "ENGINE",
        PICCOLO_GROUP,
        0x06,
        Layout(
            *numbers("left_rpm right_rpm", "u16"),
            Number("time_signal", "u32", doc="Comes back in TIME_ECHO."),
        ),
    ),
    FrameType(
        "GPS_TIME",
        GPS_GROUP,
        0x00,
        Layout(
            *numbers("month day", "u8"),
            Number("year", "u16"),
            *numbers("hour minute second hundredths", "u8"),
        ),
    ),
    FrameType("GPS_POSITION", GPS_GROUP, 0x01, Layout(*position())),
    FrameType("GPS_ALTITUDE", GPS_GROUP, 0x02, Layout(Number("height_m", "i32", 0.01))),
    FrameType(
        "GPS_VELOCITY",
        GPS_GROUP,
        0x03,
        Layout(*numbers("velocity_north_mps velocity_east_mps velocity_down_mps", "i16", 0.01)),
    ),
)
OUTPUT_FRAMES: Final = (
    *(
        _servo_pair(2 * pair + 1, message_id)
        for pair, message_id in enumerate((0, 1, 2, 3, 4, 5, 0x23, 0x24))
    ),
    FrameType("TIME_ECHO", PICCOLO_GROUP, 0x07, Layout(*numbers("time_signal configuration", "u32"))),
)

_BY_NAME: Final = {frame.name: frame for frame in SENSOR_FRAMES + OUTPUT_FRAMES}
_INPUTS: Final = {(frame.group, frame.message_id): frame for frame in SENSOR_FRAMES}
_OUTPUTS: Final = {(frame.group, frame.message_id): frame for frame in OUTPUT_FRAMES}


def pack_id(group: int, message_id: int, address: int) -> int:
    """The 29-bit identifier: 5 bits of group, 8 of message and 16 of address."""
    return (
        int(_GROUP.to_raw(group)) << 24
        | int(_MESSAGE_ID.to_raw(message_id)) << 16
        | int(_ADDRESS.to_raw(address))
    )


def unpack_id(arbitration_id: int) -> CanId:
    return CanId(arbitration_id >> 24 & 0x1F, arbitration_id >> 16 & 0xFF, arbitration_id & 0xFFFF)


def encode_frame(message: Message) -> tuple[int, bytes]:
    """Sensor frames go to every autopilot on the bus. The others need their sender's `address`."""
    name = message.get("type")
    frame = _BY_NAME.get(name) if isinstance(name, str) else None
    if frame is None:
        raise MessageError("type: " + unknown_name(name, _BY_NAME, "CAN frame"))
    address = int(_ADDRESS.raw_from(message, report=False))
    # Servos 11 and 12 share the magnetometer's message number; only the address tells them apart.
    if frame in SENSOR_FRAMES and address != BROADCAST_ADDRESS:
        raise MessageError(f"address: {frame.name} is always broadcast; leave it out")
    if frame in OUTPUT_FRAMES and address == BROADCAST_ADDRESS:
        raise MessageError(f"address: give that of the autopilot which sends {frame.name}")
    fields = {key: value for key, value in message.items() if key != "address"}
    return pack_id(frame.group, frame.message_id, address), frame.layout.encode(fields)


def decode_frame(arbitration_id: int, data: bytes) -> Message | None:
    """None for a frame that the ICD does not define, or one cut short. Pass only extended frames."""
    group, message_id, address = unpack_id(arbitration_id)
    frame = (_INPUTS if address == BROADCAST_ADDRESS else _OUTPUTS).get((group, message_id))
    if frame is None or (fields := frame.layout.decode(bytes(data))) is None:
        return None
    return {"type": frame.name, "address": address, **fields}
