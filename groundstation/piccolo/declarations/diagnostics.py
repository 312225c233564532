"""Versions, errors, raw samples and flight tests."""

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations.common import (
    CONTROLLER,
    EMPTY,
    MILLIRADIAN,
    SOFTWARE,
    SOFTWARE_AND_BOARD,
    TENTH_MILLIRADIAN,
    date,
    numbers,
)
from groundstation.wire.fields import Array, Bits, Hex, Pad, Text
from groundstation.wire.layout import Layout, Records
from groundstation.wire.values import Choice, Flag, Message, Number


class _ErrorText(Layout):
    """Bare text, or later firmware's kind and code and then text. Only bare text begins readably."""

    _PREFIXED = Layout(
        *numbers("kind code", "u8", doc="Later firmware only."), Text("text", 253, variable=True)
    )

    def __init__(self) -> None:
        super().__init__(Text("text", 255, variable=True))
        self.values |= {name: self._PREFIXED.values[name] for name in ("kind", "code")}

    def decode(self, data: bytes) -> Message | None:
        prefixed = len(data) > 2 and not all(0x20 <= byte < 0x7F for byte in data[:2])
        return self._PREFIXED.decode(data) if prefixed else super().decode(data)

    def pack(self, message: Message, report: bool) -> bytes:
        if "kind" in message or "code" in message:
            return self._PREFIXED.pack(message, report)
        return super().pack(message, report)


ERROR_TEXT = _ErrorText()


def _doublet(axes: dict[int, str], center: Number, deflection: Number) -> Layout:
    return Layout(
        Bits(
            "u8",
            Flag("both_ways", default=False, doc="Follow the pulse with its opposite."),
            Flag("all_loops_off", default=False),
            2,
            Choice("axis", "u4", axes, selects=True),
        ),
        Number("duration_s", "u8"),
        Number("pulse_s", "u16", 0.001),
        center,
        deflection,
    )


def _series(*sample: Number) -> Layout:
    return Layout(
        Number("first_sample", "u16"),
        Number("sample_rate_hz", "u16"),
        Number("total_samples", "u16"),
        Records("samples", Layout(*sample), 10, variable=True),
    )


_FIRST_LATER_VERSION = (2, 1)
_TRIM_DOC = "Null starts from where the autopilot holds it."
_SENSORS = {0: "roll_rate", 1: "pitch_rate", 2: "yaw_rate", 5: "accel_x", 6: "accel_y", 7: "accel_z"}


def doublet_command(center_step_deg: float) -> PacketType:
    return PacketType(
        64,
        "DOUBLET_CMD",
        "Opens the control loops, pulses one axis, and sends back the response.",
        _doublet(
            {0: "roll", 1: "pitch", 3: "rudder", 4: "flaps"},
            Number(
                "center_deg",
                "i16",
                center_step_deg,
                limits=(-90, 90),
                null=0x7FFF,
                default=None,
                doc=_TRIM_DOC,
            ),
            Number("deflection_deg", "i16", TENTH_MILLIRADIAN, limits=(-90, 90)),
        ),
        _doublet(
            {2: "throttle"},
            Number("center_percent", "i16", 0.01, limits=(0, 100), null=0x7FFF, default=None, doc=_TRIM_DOC),
            Number("deflection_percent", "i16", 0.01, limits=(-100, 100)),
        ),
        Layout(Bits("u8", 4, Choice("axis", "u4", {15: "cancel"}, selects=True)), Pad(7)),
    )


class _SystemVersion(PacketType):
    """The version in the first two bytes says which of the two forms the rest has."""

    _TEXT = Text("build_text", 64, doc="Only in a packet of 88 bytes or more.")
    _TRAILERS = (Layout(_TEXT), Layout(Number("source_revision", "u16", doc="Only from 90 bytes.")))

    def __init__(self) -> None:
        self._icd = Layout(
            *SOFTWARE_AND_BOARD,
            Number("board_configuration", "u16"),
            CONTROLLER,
            Number("controller_version", "u8"),
            *date("board_"),
        )
        self._later = Layout(
            *SOFTWARE,
            *numbers("board_serial_number product_serial_number feature_code", "u16"),
            *numbers("board_revision board_configuration", "u16"),
            CONTROLLER,
            Bits("u8", 2, Number("controller_version", "u6")),
            *date("board_"),
        )
        for trailer in self._TRAILERS:
            self._later.values |= trailer.values
        doc = "Firmware, board and controller. The second form is that of firmware 2.1 and later."
        super().__init__(
            17, "SYSTEM_VERSION", doc, self._icd, self._later, requests=(EMPTY,), report_only=True
        )

    def decode(self, payload: bytes, uplink: bool) -> Message | None:
        if tuple(payload[:2]) < _FIRST_LATER_VERSION or (fields := self._later.decode(payload)) is None:
            return super().decode(payload, uplink)
        rest = payload[self._later.size :]
        for trailer in self._TRAILERS:
            if (more := trailer.decode(rest)) is None:
                break
            fields, rest = fields | more, rest[trailer.size :]
        return {"type": self.name, **fields} | ({"extra_hex": rest.hex()} if rest else {})

    def pack(self, form: Layout, message: Message, report: bool) -> bytes:
        trailers = [
            each.pack(message, report) for each in self._TRAILERS if each.values.keys() <= message.keys()
        ]
        return form.pack(message, report) + b"".join(trailers)


TYPES = (
    PacketType(0, "ERROR_TEXT", "The autopilot's objection to a command.", ERROR_TEXT, report_only=True),
    _SystemVersion(),
    PacketType(
        18,
        "RESET_REPORT",
        "Why the avionics last started. The three numbers mean something only after an exception.",
        Layout(
            Bits("u16", 3, Flag("watchdog"), 6, Flag("power_on"), Flag("reset_pin"), 3, Flag("exception")),
            Number("exception_vector", "u16"),
            *numbers("program_counter machine_state", "u32"),
        ),
        requests=(EMPTY,),
        report_only=True,
    ),
    PacketType(
        36,
        "EXTERNAL_IO_SAMPLE",
        "The digital lines.",
        Layout(Array(Number("samples", "u32", doc="By the line's mode: a level, or a time in ns."), 16)),
        report_only=True,
    ),
    PacketType(
        38,
        "EXTERNAL_ADC_SAMPLE",
        "The analog lines.",
        Layout(Array(Number("samples", "f32", doc="By the line's mode: millivolts, counts or scaled."), 4)),
        report_only=True,
    ),
    PacketType(
        61,
        "RAW_VIBRATION_DATA",
        "One sixteenth of a sensor's last 1024 samples, taken at 1 kHz.",
        Layout(
            Choice("sensor", "u8", _SENSORS),
            Pad(1),
            Number("first_sample", "u16"),
            Array(Number("samples", "u16", doc="Converter counts, of a 4.096 V reference."), 64),
        ),
        requests=(Layout(Choice("sensor", "u8", _SENSORS | {0xFF: "all"}, default="all")),),
        report_only=True,
    ),
    PacketType(62, "VIBRATION_DATA", "Has no known layout. Never sent: later firmware flies a sweep on it."),
    PacketType(
        63,
        "LINK_BRIDGE",
        "Bytes for a program on another of the aircraft's links. Coming down, `link` is their source.",
        Layout(
            Choice("link", "u8", ("radio", "com2", "com1", "com3", "com4", "com5")),
            Hex("data_hex", 254, variable=True),
        ),
    ),
    doublet_command(center_step_deg=MILLIRADIAN),
    PacketType(
        65,
        "DOUBLET_AP_DATA",
        "Part of a doublet's record, at the autopilot's rate. Controls are before mixing.",
        _series(
            *numbers("left_rpm right_rpm", "u16"),
            *numbers("roll_deg pitch_deg yaw_deg aileron_deg elevator_deg", "i16", TENTH_MILLIRADIAN),
            Number("throttle_percent", "i16", 0.01),
            *numbers("rudder_deg flap_deg", "i16", TENTH_MILLIRADIAN),
        ),
        report_only=True,
    ),
    PacketType(
        66,
        "DOUBLET_SENSOR_DATA",
        "Part of a doublet's record, at the sensors' rate.",
        _series(
            *numbers("roll_rate_dps pitch_rate_dps yaw_rate_dps", "i16", 300 / 32768),
            Number("dynamic_pressure_pa", "i16"),
            Number("static_pressure_pa", "u16", 2),
            *numbers("accel_x_mps2 accel_y_mps2 accel_z_mps2", "i16", 100 / 32768),
            *numbers("analog0_v analog1_v analog2_v analog3_v", "u16", 5 / 1024),
        ),
        report_only=True,
    ),
)
