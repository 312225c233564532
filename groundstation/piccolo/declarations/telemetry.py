"""TELEMETRY_HI_RES and TELEMETRY_LO_RES, whose first two bytes say which sections follow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations.common import (
    GPS_STATUS,
    TENTH_MILLIRADIAN,
    coarse_position,
    flags,
    numbers,
    position,
)
from groundstation.wire.fields import Array, Bits, ByteOrder, Field, Pad
from groundstation.wire.layout import Layout
from groundstation.wire.numbers import FLOAT16_MAX, decode_float16
from groundstation.wire.values import Bind, Flag, Message, MessageError, Number, Scalar, Value

GPS, CALCULATED, RAW, MAGNETOMETER, AGL, FUEL = 0x80, 0x40, 0x20, 0x10, 0x08, 0x04
_SECTION_BITS = 0xFC
_ACTUATOR_BITS = 0x1F
_MAX_ACTUATORS = 16

LIMITS = (
    "altitude_low altitude_high airspeed_low airspeed_high roll_high pitch_high rpm_low rpm_high wind_high"
)

_Section = Sequence[Field | Scalar]

_LATER = "Later firmware only."
# What is left of the first two bytes beside the section bits and the actuator count.
_LATER_FLAGS = Bits(
    "u16", 6, Flag("agl_from_sensor", doc=_LATER), 1, *flags("has_gps_heading has_residuals", doc=_LATER)
)
_LIMITS = Bits("u16", *flags(LIMITS), Flag("agl_low", doc=_LATER))
_SATELLITES = Bits("u16", Number("dop", "u6", 0.2), *numbers("satellites_visible satellites_tracked", "u5"))
_GPS_TIME = [Number("gps_week", "u16"), Number("gps_time_of_week_s", "u32", 0.001)]
_DENSITY = Number("density_ratio", "u8", 0.005, doc="1 is 1.225 kg/m³.")
_AIR_TEMPERATURE = Number("air_temperature_c", "i8")
_STATIC_PRESSURE = Number("static_pressure_pa", "u16", 2)
_BARO_ALTITUDE = Number("baro_altitude_m", "f32", doc="Derived; ignored when encoding.")

_VELOCITY = "velocity_north_mps velocity_east_mps velocity_down_mps"
_WIND = "wind_from_south_mps wind_from_west_mps"
_RATES = "roll_rate_dps pitch_rate_dps yaw_rate_dps"
_FIELD = "mag_x_mgauss mag_y_mgauss mag_z_mgauss"
_BARO_OFFSET_DOC = "Barometric altitude less height_m."
_ACTUATOR_DOC = "Radians for a surface, a fraction for a throttle; the packet does not say which."


class _Fuel(Field):
    """Two short floats: a level and a flow. With a sign bit set anywhere, they are charge and power."""

    _FUEL = numbers("fuel_kg fuel_flow_g_per_h", "f16", limits=(0, FLOAT16_MAX), doc="Fuel engines only.")
    _ELECTRIC = numbers("charge_wh power_w", "f16", limits=(0, FLOAT16_MAX), doc="Electric motors only.")

    def __init__(self, flow_first: bool) -> None:
        self._level_shift, self._flow_shift = (0, 16) if flow_first else (16, 0)

    @property
    def code(self) -> str:
        return "I"

    @property
    def values(self) -> Sequence[Value]:
        return self._FUEL + self._ELECTRIC

    @property
    def always_decoded(self) -> Sequence[Value]:
        return []

    def statements(self, slot: str, order: ByteOrder, bind: Bind) -> list[str]:
        decode = bind(decode_float16)
        level, flow = (f"{decode}({slot} >> {at} & 0x7FFF)" for at in (self._level_shift, self._flow_shift))
        return [
            f"if {slot} & 0x80008000: message['charge_wh'] = {level}; message['power_w'] = {flow}",
            f"else: message['fuel_kg'] = {level}; message['fuel_flow_g_per_h'] = {flow}",
        ]

    def pack(self, message: Message, order: ByteOrder, report: bool) -> int:
        electric = any(value.name in message for value in self._ELECTRIC)
        if electric and any(value.name in message for value in self._FUEL):
            raise MessageError("fuel_kg: give fuel or charge, not both")
        level, flow = (
            value.raw_from(message, report) for value in (self._ELECTRIC if electric else self._FUEL)
        )
        return int(level << self._level_shift | flow << self._flow_shift | 0x80008000 * electric)


@dataclass(frozen=True)
class _LaterTail:
    """Later firmware appends up to two blocks, then a barometric altitude that replaces the ICD's offset."""

    heading_size: int
    residuals_size: int
    altitude: Layout

    def decode(self, telemetry: Message, extra: bytes) -> Message:
        skipped = (
            self.heading_size * telemetry["has_gps_heading"]
            + self.residuals_size * telemetry["has_residuals"]
        )
        tail = extra[skipped:]
        return (self.altitude.decode(tail) or {}) if len(tail) >= self.altitude.size else {}


class _Telemetry(PacketType):
    def __init__(
        self,
        type_id: int,
        name: str,
        uptime: Number,
        sections: dict[int, _Section],
        actuator: Number,
        tail: _LaterTail,
    ) -> None:
        self.name = name
        self._uptime, self._sections, self._actuator, self._tail = uptime, sections, actuator, tail
        self._section_names = {bit: Layout(*fields).values.keys() for bit, fields in sections.items()}
        # One generated decoder for each combination of sections. An aircraft keeps to a few.
        self._layout: Callable[[int, int], Layout] = lru_cache(maxsize=256)(self._build_layout)
        everything = self._build_layout(_SECTION_BITS, _MAX_ACTUATORS)
        everything.values["actuators"] = Array(actuator, _MAX_ACTUATORS, variable=True)
        everything.values[_BARO_ALTITUDE.name] = _BARO_ALTITUDE
        doc = "The aircraft's state. The fields of a section that it leaves out are absent."
        super().__init__(type_id, name, doc, everything, report_only=True)

    def _build_layout(self, sections: int, actuators: int) -> Layout:
        fields: list[Field | Scalar] = [_LATER_FLAGS, _LIMITS, self._uptime]
        for bit, section in self._sections.items():
            if bit == FUEL and actuators:
                fields.append(Array(self._actuator, actuators))
            if sections & bit:
                fields += section
        return Layout(*fields, type_name=self.name)

    def decode(self, payload: bytes, uplink: bool) -> Message | None:
        if len(payload) < 2:
            return None
        sections = payload[0]
        layout = self._layout(sections & _SECTION_BITS, payload[1] & _ACTUATOR_BITS)
        message = layout.read(payload)
        if message is None:
            return None
        if sections & GPS and sections & CALCULATED:
            message["baro_altitude_m"] = round((message["height_m"] + message["baro_offset_m"]) * 100) / 100
        if len(payload) > layout.size:
            extra = payload[layout.size :]
            message["extra_hex"] = extra.hex()
            if sections & CALCULATED:
                message |= self._tail.decode(message, extra)
        return message

    def pack(self, form: Layout, message: Message, report: bool) -> bytes:
        sections = sum(bit for bit, names in self._section_names.items() if not names.isdisjoint(message))
        actuators = len(form.values["actuators"].raw_from(message, report))
        payload = self._layout(sections, actuators).pack(message, report)
        return bytes((payload[0] | sections, payload[1] | actuators)) + payload[2:]


def high_resolution(fuel_flow_first: bool) -> PacketType:
    sections: dict[int, _Section] = {
        GPS: [
            *position(),
            Number("height_m", "u24", 0.01, offset=-1000),
            Pad(1),
            _SATELLITES,
            *numbers(_VELOCITY, "i16", 0.01),
            GPS_STATUS,
            *_GPS_TIME,
        ],
        CALCULATED: [
            *numbers("roll_deg pitch_deg", "i16", TENTH_MILLIRADIAN),
            Number("yaw_deg", "u16", TENTH_MILLIRADIAN),
            Number("baro_offset_m", "i16", 0.01, doc=_BARO_OFFSET_DOC),
            *numbers(_WIND, "i16", 0.01),
            *numbers("left_rpm right_rpm", "u16"),
            _DENSITY,
        ],
        RAW: [
            _AIR_TEMPERATURE,
            Number("indicated_airspeed_mps", "u16", 0.01, offset=-20),
            _STATIC_PRESSURE,
            *numbers(_RATES, "i16", TENTH_MILLIRADIAN),
            *numbers("accel_x_mps2 accel_y_mps2 accel_z_mps2", "i16", 0.005),
        ],
        MAGNETOMETER: [*numbers(_FIELD, "i16", 0.1), Number("compass_deg", "u16", TENTH_MILLIRADIAN)],
        AGL: [Number("agl_m", "u16", 0.01)],
        FUEL: [_Fuel(fuel_flow_first)],
    }
    actuator = Number("actuators", "i16", 0.0001, doc=_ACTUATOR_DOC)
    tail = _LaterTail(6, 12, Layout(Pad(1), Number("baro_altitude_m", "u24", 0.01, offset=-1000)))
    return _Telemetry(69, "TELEMETRY_HI_RES", Number("uptime_s", "u32", 0.001), sections, actuator, tail)


def low_resolution(fuel_flow_first: bool, rate_dps: float) -> PacketType:
    sections: dict[int, _Section] = {
        GPS: [
            *coarse_position(),
            Number("height_m", "u16", 0.5, offset=-1000),
            _SATELLITES,
            *numbers(_VELOCITY, "i8"),
            GPS_STATUS,
            *_GPS_TIME,
        ],
        CALCULATED: [
            Number("roll_deg", "i8", 360 / 256, circular=True),
            Number("pitch_deg", "i8", 180 / 256),
            Number("yaw_deg", "u8", 360 / 256, circular=True),
            Number("baro_offset_m", "i8", 0.5, doc=_BARO_OFFSET_DOC),
            *numbers(_WIND, "i8", 0.5),
            *numbers("left_rpm right_rpm", "u8", 50),
            _DENSITY,
        ],
        RAW: [
            _AIR_TEMPERATURE,
            Number("indicated_airspeed_mps", "u8", offset=-20),
            _STATIC_PRESSURE,
            *numbers(_RATES, "i8", rate_dps),
            *numbers("accel_x_mps2 accel_y_mps2", "i8", 0.2),
            Number("accel_z_mps2", "i8", 0.5),
        ],
        MAGNETOMETER: [*numbers(_FIELD, "i8", 10), Number("compass_deg", "u8", 360 / 256, circular=True)],
        AGL: [Number("agl_m", "u8", 0.1)],
        FUEL: [_Fuel(fuel_flow_first)],
    }
    actuator = Number("actuators", "i8", 0.01, doc=_ACTUATOR_DOC)
    tail = _LaterTail(4, 6, Layout(Number("baro_altitude_m", "u16", 0.5, offset=-1000), Pad(1)))
    uptime = Number("uptime_s", "u24", 0.01, doc="Starts again from 0 after 46.6 hours.")
    return _Telemetry(70, "TELEMETRY_LO_RES", uptime, sections, actuator, tail)
