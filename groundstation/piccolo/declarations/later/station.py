"""The packets of the vendor's later ground stations."""

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations.common import EMPTY, flags
from groundstation.piccolo.declarations.later.status import BOARD_FAULTS, CPU_LOAD, PILOT_GOOD, PILOT_RATE
from groundstation.piccolo.declarations.telemetry import SOLUTION_TYPE, gps_section
from groundstation.wire.fields import Bits, Field, Text
from groundstation.wire.layout import Layout
from groundstation.wire.values import Flag, Message, Number, Scalar


class _Growing(Layout):
    """Older senders stop after `shortest` bytes or more. What they leave out reads as zero bytes."""

    def __init__(self, shortest: int, *fields: Field | Scalar) -> None:
        super().__init__(*fields)
        self._shortest = shortest

    def decode(self, data: bytes) -> Message | None:
        message = super().decode(data.ljust(self.size, b"\0")) if len(data) >= self._shortest else None
        if message and (message.get("vswr") or 1) < 1:
            message["vswr"] = None
        return message


TYPES = (
    PacketType(
        17,
        "GS_CONFIGURATION",
        "How the station is set up.",
        _Growing(
            3,
            Number("radio_arrangement", "u8", doc="0 is one internal radio."),
            *(Flag(name, "u8") for name in ("sbas_off", "guaranteed_delivery")),
            Number("payload_baud", "u8", 1200),
            Flag("reflash_relay", "u8"),
        ),
        requests=(EMPTY,),
    ),
    PacketType(
        18, "GS_NAME", "The station's name.", Layout(Text("text", 255, variable=True)), requests=(EMPTY,)
    ),
    PacketType(
        19,
        "GS_NEW_TELEMETRY",
        "The station's position and health, with fault flags in place of GS_TELEMETRY's rail voltages.",
        _Growing(
            40,
            Number("uptime_s", "u32", 0.001),
            *gps_section(SOLUTION_TYPE),
            Bits("u24", Number("input_current_a", "u12", 0.001), Number("input_voltage_v", "u12", 0.01)),
            Number("board_temperature_c", "i8"),
            Bits("u16", *flags(f"{BOARD_FAULTS} no_internal_gps")),
            *(CPU_LOAD, PILOT_GOOD, PILOT_RATE),
            Number("rssi_dbm", "i8"),
            Number("vswr", "u8", 0.02, null=0),
        ),
        report_only=True,
    ),
)
