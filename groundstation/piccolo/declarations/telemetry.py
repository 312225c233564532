"""TELEMETRY_HI_RES and TELEMETRY_LO_RES, whose first two bytes say which sections follow."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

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
_HAS_GPS_HEADING, _HAS_RESIDUALS = 0x80, 0x40
_MAX_ACTUATORS = 16

LIMITS = (
    "altitude_low altitude_high airspeed_low airspeed_high roll_high pitch_high rpm_low rpm_high wind_high"
)

# Where a payload has its limit flags.
LIMIT_BYTES = slice(2, 4)
# What the station takes from every packet: its time, and the makings of the fields that all vehicles share.
ESSENTIALS = frozenset(
    """uptime_s gps_time_of_week_s gps_status gps_differential satellites_tracked dop latitude_deg
    longitude_deg height_m velocity_north_mps velocity_east_mps velocity_down_mps roll_deg pitch_deg yaw_deg
    indicated_airspeed_mps""".split()  # noqa: SIM905
)

_Section = Sequence[Field | Scalar]

_LATER = "Later firmware only."
# What is left of the first two bytes beside the section bits and the actuator count.
_LATER_FLAGS = Bits(
    "u16", 6, Flag("agl_from_sensor", doc=_LATER), 1, *flags("has_gps_heading has_residuals", doc=_LATER)
)
_ALARMS = [*flags(LIMITS), Flag("agl_low", doc=_LATER)]
_MASKS = flags(
    "terrain_alarm_masked altitude_alarm_masked airspeed_alarm_masked rpm_alarm_masked",
    doc="The mode makes that alarm meaningless.",
)
_LIMITS, _LATER_LIMITS = Bits("u16", *_ALARMS), Bits("u16", *_ALARMS, 2, *_MASKS)
SOLUTION_TYPE = Number("gps_solution_type", "u8", doc="16 is a single point, 17 differential, 48 and 50 RTK.")
_WHEELS = Bits(
    "u8", Flag("ground_contact"), Number("weight_on_wheels_percent", "u7", limits=(0, 100), null=127)
)
_HEADING_SOLUTION = Bits(
    "u16",
    Number("gps_heading_solution_type", "u6"),
    *numbers("gps_heading_satellites_visible gps_heading_satellites_tracked", "u5"),
)
_RESIDUAL_DOC = "Between GPS and the inertial solution."
_POSITION_RESIDUALS = "residual_north_m residual_east_m residual_down_m"
_VELOCITY_RESIDUALS = "residual_north_mps residual_east_mps residual_down_mps"
_SATELLITES = Bits("u16", Number("dop", "u6", 0.2), *numbers("satellites_visible satellites_tracked", "u5"))
_GPS_TIME = [Number("gps_week", "u16"), Number("gps_time_of_week_s", "u32", 0.001)]
_DENSITY = Number("density_ratio", "u8", 0.005, doc="1 is 1.225 kg/m³.")
_AIR_TEMPERATURE = Number("air_temperature_c", "i8")
_STATIC_PRESSURE = Number("static_pressure_pa", "u16", 2)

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


class _LaterBlocks(NamedTuple):
    """What later firmware appends after the fuel section, in this order."""

    tail: Layout
    gps_heading: Layout
    residuals: Layout


class TelemetryType(PacketType):
    """`with_tail` has the sections that are laid out otherwise in a packet that has a tail."""

    def __init__(
        self,
        type_id: int,
        name: str,
        header: _Section,
        sections: dict[int, _Section],
        with_tail: dict[int, _Section],
        actuator: Number,
        blocks: _LaterBlocks,
    ) -> None:
        self.name = name
        self._header, self._actuator, self._blocks = header, actuator, blocks
        self._sections = {False: sections, True: sections | with_tail}
        self._section_names = {bit: Layout(*fields).values.keys() for bit, fields in sections.items()}
        # One generated decoder for each combination of sections. An aircraft keeps to a few.
        self._layout: Callable[[int, int, bool], Layout] = lru_cache(maxsize=256)(self._build_layout)
        self._essentials = lru_cache(maxsize=256)(self._build_essentials)
        everything = self._build_layout(_SECTION_BITS, _MAX_ACTUATORS, False)
        everything.values["actuators"] = Array(actuator, _MAX_ACTUATORS, variable=True)
        for later in (self._build_layout(_SECTION_BITS, 0, True), *blocks):
            everything.values |= later.values
        doc = (
            "The aircraft's state. The fields of a section that it leaves out are absent. Later firmware "
            "adds those from ground_contact on, and sends baro_altitude_m itself in place of baro_offset_m."
        )
        super().__init__(type_id, name, doc, everything, report_only=True)

    def _build_layout(self, sections: int, actuators: int, has_tail: bool) -> Layout:
        fields = list(self._header)
        for bit, section in self._sections[has_tail].items():
            if bit == FUEL and actuators:
                fields.append(Array(self._actuator, actuators))
            if sections & bit:
                fields += section
        return Layout(*fields, type_name=self.name)

    def _build_essentials(self, head: bytes) -> Callable[[bytes], Message | None]:
        # A tail moves nothing that comes before it.
        layout = self._layout(head[0] & _SECTION_BITS, head[1] & _ACTUATOR_BITS, False)
        return layout.narrowed_to(ESSENTIALS).read

    def decode_essentials(self, payload: bytes) -> Message | None:
        """As `decode`, but with little more than ESSENTIALS."""
        return self._essentials(payload[:2])(payload) if len(payload) >= 2 else None

    def decode(self, payload: bytes, uplink: bool) -> Message | None:
        if len(payload) < 2:
            return None
        sections, actuators = payload[0] & _SECTION_BITS, payload[1] & _ACTUATOR_BITS
        layout = self._layout(sections, actuators, False)
        if len(payload) > layout.size:
            return self._decode_longer(payload, sections, actuators)
        return _with_derived(layout.read(payload), sections)

    def _decode_longer(self, payload: bytes, sections: int, actuators: int) -> Message | None:
        rest = payload[self._layout(sections, actuators, False).size :]
        blocks = self._blocks_in(sections, payload[1], len(rest))
        message = _with_derived(
            self._layout(sections, actuators, self._blocks.tail in blocks).read(payload), sections
        )
        if message is None:
            return None
        for block in blocks:
            message |= block.decode(rest) or {}
            rest = rest[block.size :]
        if (message.get("weight_on_wheels_percent") or 0) > 100:
            message["weight_on_wheels_percent"] = None
        if rest:
            message["extra_hex"] = rest.hex()
        return message

    def _blocks_in(self, sections: int, announced: int, room: int) -> list[Layout]:
        tail, gps_heading, residuals = self._blocks
        blocks = [tail] * bool(sections & CALCULATED) + [gps_heading] * bool(announced & _HAS_GPS_HEADING)
        room -= sum(block.size for block in blocks)
        if room < 0:
            return []
        return [*blocks, residuals] if announced & _HAS_RESIDUALS and room >= residuals.size else blocks

    def pack(self, form: Layout, message: Message, report: bool) -> bytes:
        sections = sum(bit for bit, names in self._section_names.items() if not names.isdisjoint(message))
        actuators = len(form.values["actuators"].raw_from(message, report))
        # Without a tail, baro_altitude_m is only derived from the offset.
        given = message.keys() - {"baro_altitude_m"}
        blocks = [block for block in self._blocks if not given.isdisjoint(block.values)]
        has_tail = self._blocks.tail in blocks
        sections |= CALCULATED * has_tail
        announced = _HAS_GPS_HEADING * (self._blocks.gps_heading in blocks)
        announced |= _HAS_RESIDUALS * (self._blocks.residuals in blocks)
        layouts = (self._layout(sections, actuators, has_tail), *blocks)
        payload = b"".join(layout.pack(message, report) for layout in layouts)
        return bytes((payload[0] | sections, payload[1] | actuators | announced)) + payload[2:]


def _with_derived(message: Message | None, sections: int) -> Message | None:
    if message is None:
        return None
    if not sections & GPS:
        message.pop(SOLUTION_TYPE.name, None)
    elif "baro_offset_m" in message:
        message["baro_altitude_m"] = round((message["height_m"] + message["baro_offset_m"]) * 100) / 100
    return message


def gps_section(after_height: Field | Scalar) -> _Section:
    """As high-resolution telemetry has it."""
    return [
        *position(),
        Number("height_m", "u24", 0.01, offset=-1000),
        after_height,
        _SATELLITES,
        *numbers(_VELOCITY, "i16", 0.01),
        GPS_STATUS,
        *_GPS_TIME,
    ]


def _with(section: _Section, name: str, replacement: Field | Scalar) -> _Section:
    return [replacement if getattr(field, "name", "") == name else field for field in section]


@cache
def high_resolution(fuel_flow_first: bool, later: bool) -> TelemetryType:
    sections: dict[int, _Section] = {
        GPS: gps_section(SOLUTION_TYPE if later else Pad(1)),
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
    blocks = _LaterBlocks(
        Layout(_WHEELS, Number("baro_altitude_m", "u24", 0.01, offset=-1000)),
        Layout(
            *numbers("gps_heading_deg gps_heading_sigma_deg", "u16", TENTH_MILLIRADIAN), _HEADING_SOLUTION
        ),
        Layout(*numbers(f"{_POSITION_RESIDUALS} {_VELOCITY_RESIDUALS}", "i16", 0.01, doc=_RESIDUAL_DOC)),
    )
    header: _Section = [_LATER_FLAGS, _LATER_LIMITS if later else _LIMITS, Number("uptime_s", "u32", 0.001)]
    with_tail = {CALCULATED: _with(sections[CALCULATED], "baro_offset_m", Pad(2))}
    return TelemetryType(69, "TELEMETRY_HI_RES", header, sections, with_tail, actuator, blocks)


@cache
def low_resolution(
    fuel_flow_first: bool, rate_dps: float, later: bool, has_solution_type: bool
) -> TelemetryType:
    """Firmware in between has a tail, and still the old offset where 2.2 has the solution type."""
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
    blocks = _LaterBlocks(
        Layout(Number("baro_altitude_m", "u16", 0.5, offset=-1000), _WHEELS),
        Layout(
            Number("gps_heading_deg", "u8", 360 / 256, circular=True),
            Number("gps_heading_sigma_deg", "u8", 180 / 256),
            _HEADING_SOLUTION,
        ),
        Layout(
            *numbers(_POSITION_RESIDUALS, "i8", 0.5, doc=_RESIDUAL_DOC),
            *numbers(_VELOCITY_RESIDUALS, "i8", 0.1, doc=_RESIDUAL_DOC),
        ),
    )
    uptime = Number("uptime_s", "u24", 0.01, doc="Starts again from 0 after 46.6 hours.")
    header: _Section = [_LATER_FLAGS, _LATER_LIMITS if later else _LIMITS, uptime]
    calculated = _with(sections[CALCULATED], "baro_offset_m", SOLUTION_TYPE if has_solution_type else Pad(1))
    return TelemetryType(70, "TELEMETRY_LO_RES", header, sections, {CALCULATED: calculated}, actuator, blocks)
