"""MISSION_LIMITS after the ICD: its eight status bits became settings, and it grew in four steps."""

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations import setup
from groundstation.piccolo.declarations.common import MAX_WAYPOINTS, flags, numbers, waypoint_index
from groundstation.wire.fields import Bits, Hex
from groundstation.wire.layout import Layout
from groundstation.wire.values import Flag, Message, MessageError, Number

_SIZES = (20, 24, 28, 32, 33)
_WIDE_SIZE = 28
# Where each waypoint number has its low byte, and its 16 bits.
_WAYPOINTS = {"lost_comms_waypoint": (8, 24), "autoland_waypoint": (11, 26)}
# The shortest packet that holds each field which not every firmware has.
_OPTIONAL = {
    "flight_timeout_s": 24,
    "low_fuel_level": 32,
    "critical_fuel_level": 32,
    "lost_comms_at_max_altitude": 33,
}
_AS_READ = Hex(
    "as_read_hex",
    255,
    default="",
    doc="The packet as it came, where the fields do not say all of it. Send it back as it is.",
)


class _MissionLimits(Layout):
    """What was decoded encodes to the same bytes, so that changing one field changes nothing else."""

    def __init__(self, slots: int) -> None:
        super().__init__(
            *numbers("comms_timeout_s pilot_timeout_s", "u32", 0.001),
            Number("lost_comms_waypoint_low", "u8", null=0xFF),
            Bits(
                "u16",
                *flags("ignore_timeouts_in_prelaunch land_on_low_fuel abort_on_critical_fuel"),
                *flags("termination_aborts termination_deploys_parachute terminate_on_both_timeouts"),
                *flags("terminate_on_gps_timeout terminate_on_comms_timeout"),
                *flags("land_on_flight_and_comms_timeouts termination_is_aerodynamic"),
                *flags("termination_drops_deadman terminate_on_boundary terminate_on_high_altitude"),
                *flags("terminate_on_low_altitude engine_kill_drops_deadman termination_kills_engine"),
            ),
            Number("autoland_waypoint_low", "u8", null=0xFF),
            Number("gps_timeout_s", "u32", 0.001),
            *numbers("altitude_min_m altitude_max_m", "i16"),
            Number("flight_timeout_s", "u32", default=0),
            *(waypoint_index(name, "u16", slots, null=0xFFFF) for name in _WAYPOINTS),
            *numbers("low_fuel_level critical_fuel_level", "u16", 0.01, default=0, doc="In kg, or in volts."),
            Bits("u8", Flag("lost_comms_at_max_altitude", default=False)),
        )
        for name in _WAYPOINTS:
            del self.values[f"{name}_low"]
        self.values[_AS_READ.name] = _AS_READ
        self.variable = True

    def decode(self, data: bytes) -> Message | None:
        if (message := self._fields(data)) is None:
            return None
        try:
            if self.pack(message, report=True) == data:
                return message
        except MessageError:
            pass
        return message | {_AS_READ.name: data.hex()}

    def pack(self, message: Message, report: bool) -> bytes:
        low_bytes = {f"{name}_low": None for name in _WAYPOINTS}
        data = bytearray(super().pack(message | low_bytes, report))
        as_read = _AS_READ.raw_from(message, report)
        before = self._fields(as_read)
        if as_read and before is None:
            raise MessageError(f"{_AS_READ.name}: is too short to be a MISSION_LIMITS packet")
        needs = {name: size for name, size in _OPTIONAL.items() if name in message}
        for name, (low_at, wide_at) in _WAYPOINTS.items():
            data[low_at] = data[wide_at + 1]
            if (message.get(name) or 0) >= 0xFF:
                needs[name] = _WIDE_SIZE
            if before and before[name] == message.get(name):
                data[low_at] = as_read[low_at]
                if len(as_read) >= _WIDE_SIZE:
                    data[wide_at : wide_at + 2] = as_read[wide_at : wide_at + 2]
        if not as_read:
            return bytes(data[: max(needs.values(), default=_SIZES[0])])
        size = _size_held(as_read)
        if lacking := [name for name, needed in needs.items() if needed > size]:
            raise MessageError(f"{lacking[0]}: this aircraft's MISSION_LIMITS is too short to hold it")
        if size == self.size:
            data[-1] |= as_read[size - 1] & 0x7F
        return bytes(data[:size] + as_read[size:])

    def _fields(self, data: bytes) -> Message | None:
        size = _size_held(data)
        if not size or (message := super().decode(data[:size].ljust(self.size, b"\0"))) is None:
            return None
        for name in _WAYPOINTS:
            low_byte = message.pop(f"{name}_low")
            if size < _WIDE_SIZE:
                message[name] = low_byte
            elif (message[name] or 0) >= MAX_WAYPOINTS:
                message[name] = None
        return {name: value for name, value in message.items() if _OPTIONAL.get(name, 0) <= size}


def _size_held(data: bytes) -> int:
    return max((size for size in _SIZES if size <= len(data)), default=0)


def changed(slots: int) -> PacketType:
    return setup.MISSION_LIMITS.with_forms(
        _MissionLimits(slots),
        doc="Timeouts, altitude limits and what ends the flight. Read it, change a field and send all of it "
        "back. The packet is as long as its fields need: the aircraft may lack those that have a default.",
    )
