"""Packets between an operator and the ground station itself."""

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations.common import (
    EMPTY,
    GPS_STATUS,
    RADIO_SETTINGS,
    RADIO_TYPES,
    SOFTWARE_AND_BOARD,
    date,
    flags,
    numbers,
    position,
)
from groundstation.piccolo.declarations.diagnostics import ERROR_TEXT
from groundstation.piccolo.framing import MAX_AIRCRAFT_ADDRESS
from groundstation.wire.fields import Array, Bits, Pad
from groundstation.wire.layout import Layout, Records
from groundstation.wire.values import Choice, Flag, Message, MessageError, Number

MAX_POLLED = 80


def _address(name: str, lowest: int, doc: str = "") -> Number:
    return Number(name, "u16", limits=(lowest, MAX_AIRCRAFT_ADDRESS), doc=doc)


class _GroupAddress(Layout):
    """A header, every address, then every ratio. The pilot's address travels as a place in the list."""

    _ADDRESS = Number("addresses", "u16")
    _RATIO = Number(
        "ack_ratios_percent", "u8", limits=(0, 100), doc="Polls answered; absent if not measured."
    )

    def __init__(self) -> None:
        super().__init__(
            Number("count", "u8"),
            Number("pilot_index", "u8", null=0xFF),
            Bits(
                "u16",
                Flag("bai_hardware"),
                1,
                *flags("ts4000_hardware external_datalink"),
                3,
                Flag("dynamic_enumeration"),
                Choice("radio_type", "u4", RADIO_TYPES),
                3,
                Flag("no_ratios"),
            ),
        )
        for hidden in ("count", "pilot_index", "no_ratios"):
            del self.values[hidden]
        self.values |= {
            "addresses": Array(self._ADDRESS, MAX_POLLED, variable=True),
            "ack_ratios_percent": Array(self._RATIO, MAX_POLLED, variable=True),
            "pilot_address": Number("pilot_address", "u16", null=0),
        }
        self.variable = True

    def decode(self, data: bytes) -> Message | None:
        message = super().decode(data)
        if message is None:
            return None
        count, pilot, has_ratios = (
            message.pop("count"),
            message.pop("pilot_index"),
            not message.pop("no_ratios"),
        )
        ratios_at = self.size + 2 * count
        end = ratios_at + count * has_ratios
        if len(data) < end:
            return None
        message["addresses"] = [int.from_bytes(data[at : at + 2]) for at in range(self.size, ratios_at, 2)]
        if has_ratios:
            message["ack_ratios_percent"] = list(data[ratios_at:end])
        message["pilot_address"] = (
            message["addresses"][pilot] if pilot is not None and pilot < count else None
        )
        return message | {"extra_hex": data[end:].hex()} if data[end:] else message

    def pack(self, message: Message, report: bool) -> bytes:
        addresses, ratios, pilot = (
            self.values[name].raw_from(message, report)
            for name in ("addresses", "ack_ratios_percent", "pilot_address")
        )
        has_ratios = "ack_ratios_percent" in message
        if has_ratios and len(ratios) != len(addresses):
            raise MessageError("ack_ratios_percent: give one for each address")
        if pilot and pilot not in addresses:
            raise MessageError(f"pilot_address: {pilot} is not among the addresses")
        header = {
            "count": len(addresses),
            "pilot_index": addresses.index(pilot) if pilot else None,
            "no_ratios": not has_ratios,
        }
        listed = b"".join(address.to_bytes(2) for address in addresses)
        return super().pack(message | header, report) + listed + bytes(ratios)


class _StationTelemetry(Layout):
    _SHORTEST = 47

    def __init__(self) -> None:
        super().__init__(
            *position(),
            Number("height_m", "i32", 0.01),
            *numbers("velocity_north_mps velocity_east_mps", "i16", 0.01),
            *numbers("satellites_tracked satellites_visible", "u8"),
            Number("dop", "u16", 0.1),
            GPS_STATUS,
            *date(""),
            *numbers("hour minute second hundredths", "u8"),
            Number("rssi_dbm", "i8"),
            *numbers("input_voltage_v input_current_a first_stage_rail_v", "u16", 0.001),
            *numbers("digital_rail_v analog_rail_v cpu_rail_v gps_rail_v", "u16", 0.001),
            Number("board_temperature_c", "u16", 0.01, offset=-273.15),
            Number("vswr", "u16", 0.001, null=0),
            Pad(1),
            Number("static_pressure_pa", "u32", null=0),
        )

    def decode(self, data: bytes) -> Message | None:
        # Some stations stop before the last two readings. Half of one is no reading either.
        if len(data) < self.size:
            whole = 49 if len(data) >= 49 else self._SHORTEST
            data = data[:whole].ljust(self.size, b"\0") if len(data) >= self._SHORTEST else data
        message = super().decode(data)
        if message and message["vswr"] is not None and message["vswr"] < 1:
            message["vswr"] = None
        return message


_SWEEP = (
    Number("start_mhz", "f32", limits=(0, 10_000)),
    Number("spacing_hz", "u16", 100),
    Number("dwell_s", "u8", 0.01),
    Number("count", "u8", limits=(0, 246)),
)
_DELETED = _address("address", 0, "0 is every aircraft but the pilot's.")

TYPES = (
    PacketType(0, "ADD_ADDRESS", "Starts polling an aircraft.", Layout(_address("address", 1))),
    PacketType(
        1,
        "DEL_ADDRESS",
        "Stops polling an aircraft.",
        Layout(_DELETED),
        Layout(_DELETED, Number("keep_address", "u16", doc="Spared when address is 0.")),
    ),
    PacketType(
        2, "PILOT_ADDRESS", "Gives the pilot's sticks to an aircraft.", Layout(_address("address", 0))
    ),
    PacketType(
        3,
        "DGPS_POSITION",
        "Where the base station's antenna is.",
        Layout(*position(), Number("height_m", "i32", 0.01), Flag("enable", "u8")),
        requests=(EMPTY,),
    ),
    PacketType(
        4,
        "GS_VERSION",
        "The station's software and board.",
        Layout(*SOFTWARE_AND_BOARD, Number("board_configuration", "u32"), *date("board_")),
        requests=(EMPTY,),
        report_only=True,
    ),
    PacketType(5, "REQUEST_CONFIG", "Asks for GROUP_ADDRESS and DGPS_POSITION.", requests=(EMPTY,)),
    PacketType(
        7, "GS_TELEMETRY", "The station's position and health.", _StationTelemetry(), report_only=True
    ),
    PacketType(8, "GROUP_ADDRESS", "The polling list.", _GroupAddress(), report_only=True),
    PacketType(9, "GS_RADIO_SETTINGS", "The station's radio.", RADIO_SETTINGS, requests=(EMPTY,)),
    PacketType(
        10,
        "GS_SPECTRUM",
        "The signal on each of the radio's channels.",
        Layout(Records("channels", Layout(*numbers("average_dbm peak_dbm", "i8")), 127, variable=True)),
        requests=(EMPTY,),
        report_only=True,
    ),
    PacketType(
        11,
        "DYNAMIC_ENUMERATION",
        "Whether aircraft are added when they answer and dropped when they stop.",
        Layout(Flag("enable", "u8")),
    ),
    PacketType(
        12,
        "GS_SPECTRUM2",
        "The signal at evenly spaced frequencies.",
        Layout(*_SWEEP, Array(Number("signals_dbm", "u8", -1), 246, variable=True)),
        requests=(Layout(*_SWEEP),),
        report_only=True,
    ),
    PacketType(13, "GS_ERROR_TEXT", "Text from a later station.", ERROR_TEXT, report_only=True),
)
