"""Settings of the avionics, the airframe and the mission."""

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations.common import (
    CHECK_WORD,
    CONTROLLERS,
    EMPTY,
    MILLIRADIAN,
    TENTH_MILLIRADIAN,
    flags,
    numbers,
    waypoint_index,
)
from groundstation.wire.fields import Array, Bits, Constant, Hex, Pad, Text
from groundstation.wire.layout import Layout, Records
from groundstation.wire.units import DEGREES_PER_RADIAN
from groundstation.wire.values import Choice, Flag, Message, MessageError, Number, Scalar

_CONTROLLER_BLOCK = (
    Choice("controller", "u8", CONTROLLERS, default="fixed_wing_gen2"),
    Number("controller_version", "u8", default=2),
    Number("category", "u8"),
)
_CONTROLLER_RANGE = Layout(*_CONTROLLER_BLOCK, Number("first_id", "u8"), Number("count", "u8"))
_WORDS_DOC = "In the controller's own units, with angles in radians. Element 0 is an integer."


class _ControllerData(Layout):
    """Element 0 of every category is an integer, where all the others are floats."""

    _INTEGER = Number("values[0]", "u32")

    def __init__(self) -> None:
        words = Array(Number("values", "f32", doc=_WORDS_DOC), 62, variable=True)
        super().__init__(*_CONTROLLER_BLOCK, Number("first_id", "u8"), words)

    def decode(self, data: bytes) -> Message | None:
        message = super().decode(data)
        if message and message["first_id"] == 0 and message["values"]:
            message["values"][0] = int.from_bytes(data[self.size : self.size + 4])
        return message

    def pack(self, message: Message, report: bool) -> bytes:
        data = super().pack(message, report)
        if message.get("first_id") or not message.get("values"):
            return data
        integer = int(self._INTEGER.to_raw(message["values"][0]))
        return data[: self.size] + integer.to_bytes(4) + data[self.size + 4 :]


def check_altitude_limits(message: Message) -> None:
    if message["altitude_min_m"] > message["altitude_max_m"]:
        raise MessageError("altitude_min_m: is above altitude_max_m")


def _check_surface_test(message: Message) -> None:
    if message["surface"] is None or message.get("angle_deg") is not None:
        return
    # An angle that is left out travels as 32.767 radians, which must not become the centre of a swing.
    if message.get("frequency_hz"):
        raise MessageError("angle_deg: missing; a test with frequency_hz needs a centre to swing about")


def _check_serial_setup(message: Message) -> None:
    for name in ("com1_baud", "com3_baud", "com4_baud", "com5_baud"):
        if 57_600 < (message.get(name) or 0) <= 115_200:
            raise MessageError(f"{name}: got {message[name]}; only COM2 goes faster than 57600")
    if message.get("com2_protocol") == "iridium_io":
        raise MessageError("com2_protocol: iridium_io needs one of the other ports")


_MISSION_LIMITS = Layout(
    Number("comms_timeout_s", "u32", 0.001),
    Number("pilot_timeout_s", "u32", 0.001),
    waypoint_index("lost_comms_waypoint", null=0xFF),
    Bits(
        "u16",
        *flags("deadman_on flight_termination gps_timeout comms_timeout", report_only=True),
        Flag("termination_deploys_parachute"),
        *flags("terminate_on_both_timeouts terminate_on_gps_timeout terminate_on_comms_timeout"),
        Flag("aerodynamic_termination", report_only=True),
        *flags("termination_is_aerodynamic termination_drops_deadman"),
        *flags("killed_by_pilot killed_by_autopilot killed_by_failure", report_only=True),
        *flags("engine_kill_drops_deadman termination_kills_engine"),
    ),
    waypoint_index("autoland_waypoint", null=0xFF, doc="The waypoint after the touchdown point."),
    Number("gps_timeout_s", "u32", 0.001),
    *numbers("altitude_min_m altitude_max_m", "i16"),
)

MISSION_LIMITS = PacketType(
    20,
    "MISSION_LIMITS",
    "Timeouts, altitude limits and what ends the flight.",
    _MISSION_LIMITS,
    requests=(EMPTY,),
    check=check_altitude_limits,
)
# The limits catch a value typed in hectopascals or inches.
SEA_LEVEL_PRESSURE = Number("pressure_pa", "u32", limits=(80_000, 115_000))

_SERIAL_PROTOCOLS = {
    **dict(
        enumerate(("default", "half_duplex", "full_duplex", "payload", "nmea", "transponder", "payload2"))
    ),
    **{
        7: "magnetometer",
        10: "gimbal",
        11: "novatel_span",
        13: "novatel_gps",
        14: "iridium",
        15: "iridium_io",
    },
    0xFF: "unchanged",
}


def _baud(port: int) -> Number:
    speeds = "Up to 115200." if port == 2 else "Up to 57600; above 115200 switches the port off."
    doc = f"{speeds} Null leaves it as it is."
    return Number(f"com{port}_baud", "u8", 1200, null=0xFF, exact=True, default=None, doc=doc)


def _protocol(port: int) -> Choice:
    return Choice(f"com{port}_protocol", "u8", _SERIAL_PROTOCOLS, default="unchanged")


DIGITAL_LINES = (
    "tpu_a0 tpu_a1 tpu_a2 tpu_a3 tpu_a4 tpu_b2 tpu_b3 pwm0 pwm1 pwm2 pwm3 pwm4 tpu_b8 tpu_b9 tpu_b10 tpu_b11"
)
_ANALOG_LINES = "analog0 analog1 analog2 analog3"
_DIGITAL_MODES = (
    "default discrete_out discrete_in pulse_out inverted_pulse_out pulse_in inverted_pulse_in period_in "
    "inverted_period_in lights parachute_servo parachute_discrete drop_servo drop_discrete brakes_servo "
    "brakes_discrete agl_trigger agl_sense agl_blank_inhibit parachute_servo_engine_on "
    "parachute_discrete_engine_on launch_sense iridium_power"
)


def external_io_setup(digital_lines: str, *appended: Scalar, withdrawn: str = "") -> PacketType:
    every_line = dict(enumerate(f"{digital_lines} {_ANALOG_LINES}".split()))

    def form(lines: str, modes: str, storage: str, first_doc: str, second_doc: str) -> Layout:
        return Layout(
            Choice(
                "line",
                "u8",
                {n: line for n, line in every_line.items() if line in lines.split()},
                selects=True,
            ),
            Choice("mode", "u8", {n: mode for n, mode in enumerate(modes.split()) if mode != withdrawn}),
            Number("sample_period_s", "u8", 0.1, doc="Shared by all input lines."),
            Pad(1),
            Number("parameter_1", storage, default=0, doc=first_doc),
            Number("parameter_2", storage, default=0, doc=second_doc),
            *appended,
        )

    return PacketType(
        35,
        "EXTERNAL_IO_SETUP",
        "The use of one I/O line.",
        form(
            digital_lines,
            _DIGITAL_MODES,
            "u32",
            "By mode: a level, a period or resting pulse in ns, or a number of periods.",
            "By mode: a pulse in ns.",
        ),
        form(
            _ANALOG_LINES, "default raw scaled", "i32", "Offset in counts.", "Millionths of a unit per count."
        ),
        requests=(Layout(Choice("line", "u8", every_line | {0xFF: "all"}, default="all")),),
    )


_SURFACE = Number("surface", "u8", limits=(0, 15))
_FUNCTION = Number("function", "u8", doc="The controller's number for what it drives; 0 is unused.")
_CALIBRATION_POINT = Layout(
    Number("angle_deg", "i16", TENTH_MILLIRADIAN, doc="Full throttle is 1 radian, 57.296 degrees."),
    Number("pulse_us", "u16"),
)

TYPES = (
    PacketType(
        5,
        "ACTUATOR_TABLE",
        "One actuator's function and calibration; SURFACE_TABLE in the ICD's text.",
        Layout(_SURFACE, _FUNCTION),
        Layout(_SURFACE, _FUNCTION, Records("points", _CALIBRATION_POINT, 10)),
        requests=(Layout(_SURFACE),),
    ),
    PacketType(
        14,
        "SENSOR_ORIENTATION",
        "The rotation from avionics to vehicle axes, and where the GPS antenna is: forward, right, down.",
        Layout(
            *numbers("roll_deg pitch_deg yaw_deg", "f32", DEGREES_PER_RADIAN, limits=(-360, 360)),
            *numbers("antenna_x_m antenna_y_m antenna_z_m", "f32"),
        ),
        requests=(EMPTY,),
    ),
    PacketType(
        15,
        "ALTIMETER_SETTING",
        "The sea-level pressure that barometric altitude is reckoned from.",
        Layout(
            SEA_LEVEL_PRESSURE,
            Bits("u8", *flags("update_from_gps update_from_dgps", default=False)),
            Pad(1),
        ),
        requests=(EMPTY,),
    ),
    PacketType(
        19,
        "SURFACE_TEST",
        "Drives one actuator for 60 s, by angle or by pulse width.",
        Layout(
            Number("angle_deg", "i16", MILLIRADIAN, limits=(-180, 180), null=0x7FFF, default=None),
            Number("pulse_us", "u16", limits=(500, 2500), null=0, default=None),
            Number("surface", "u8", limits=(0, 15), null=0xFF, doc="Null ends the test."),
            Number("frequency_hz", "u8", 0.1, default=0, doc="Above 0, swings about angle_deg."),
            Number("amplitude_deg", "u16", MILLIRADIAN, limits=(0, 180), default=0),
        ),
        check=_check_surface_test,
    ),
    MISSION_LIMITS,
    PacketType(
        26, "DESCRIPTION", "A name for the aircraft's settings.", Layout(Text("text", 64)), requests=(EMPTY,)
    ),
    PacketType(27, "USER_SPACE", "Storage for your own use.", Layout(Hex("data_hex", 64)), requests=(EMPTY,)),
    PacketType(
        30,
        "MAG_CALIBRATION",
        "The magnetometer's errors. To calibrate, the aircraft must turn a full circle in about 20 s.",
        Layout(
            *numbers("hard_iron_x_mgauss hard_iron_y_mgauss hard_iron_z_mgauss", "f32"),
            *numbers("scale_error_x scale_error_y scale_error_z", "f32"),
        ),
        Layout(Choice("action", "u32", {CHECK_WORD: "calibrate"}, selects=True)),
        requests=(EMPTY,),
    ),
    PacketType(
        34,
        "EXTERNAL_SERIAL_SETUP",
        "The speed and use of each serial port.",
        Layout(
            *(_baud(1), _baud(2), _protocol(1), _protocol(2)),
            *(field for port in (3, 4, 5) for field in (_baud(port), _protocol(port))),
        ),
        requests=(EMPTY,),
        check=_check_serial_setup,
    ),
    external_io_setup(DIGITAL_LINES),
    PacketType(
        45,
        "AIR_DATA_ZERO",
        "Zeroes the pressure sensors. Never in flight.",
        Layout(
            Number(
                "altitude_m",
                "i32",
                0.01,
                limits=(-1000, 32767),
                null=-1_000_000,
                doc="Where the aircraft stands. Null zeroes only the airspeed.",
            )
        ),
    ),
    PacketType(
        67, "CONTROLLER_DATA_REQUEST", "Asks for controller parameters.", requests=(_CONTROLLER_RANGE,)
    ),
    PacketType(
        68,
        "CONTROLLER_DATA",
        "Controller parameters by number. The echo holds what the controller made of them.",
        _ControllerData(),
    ),
    PacketType(
        74, "CONTROLLER_DATA_DEFAULT", "Puts controller parameters back to their defaults.", _CONTROLLER_RANGE
    ),
    PacketType(
        75,
        "SET_FUEL_LEVEL",
        "Tells the autopilot how much fuel or charge it has.",
        Layout(Constant(b"\0"), Pad(3), Number("fuel_kg", "f32", limits=(0, 1e6))),
        Layout(Constant(b"\1"), Pad(3), Number("charge_wh", "f32", limits=(0, 1e6))),
    ),
    PacketType(
        76,
        "SENSOR_ERROR",
        "Corrections for where the sensors are mounted.",
        Layout(
            Number("agl_offset_m", "i16", 0.001),
            Number("temperature_rise_c", "i8", doc="Of the board over the outside air."),
            Number("dynamic_pressure_percent", "u8", doc="100 leaves the reading as it is."),
        ),
        requests=(EMPTY,),
    ),
)
