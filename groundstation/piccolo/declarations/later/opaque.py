"""Later packet types whose layout is not known. They are named, and their bytes are passed on."""

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.framing import MAX_DATA
from groundstation.wire.fields import Hex
from groundstation.wire.layout import Layout

OPAQUE = Layout(Hex("payload_hex", MAX_DATA, variable=True))


def _named(names: dict[int, str], *, report_only: bool = False) -> list[PacketType]:
    return [
        PacketType(type_id, name, "Its layout is not known.", OPAQUE, report_only=report_only)
        for type_id, name in names.items()
    ]


AUTOPILOT_TYPES = (
    *_named(
        {
            1: "CONFIG_UNLOCK",
            3: "FEATURE_CODE",
            4: "CONFIG_LOCK",
            7: "ELEVATION_DATA",
            23: "CONFIG_UNLOCK_QUIET",
            25: "AUTO_FLARE_DISABLE",
            28: "MANUAL_FLARE_COMMAND",
            40: "EDC_EMU_SENSORS",
            41: "ECU_COMMAND",
            42: "CLEAR_PDYN_FAULT",
            56: "TRANSPONDER_INSTALLATION",
            57: "TRANSPONDER_STATUS",
            60: "TRANSPONDER_PREFLIGHT",
            79: "SET_FUEL_IFLOCKED",
        }
    ),
    *_named(
        {
            13: "ECU_STATUS",
            44: "GPS_HEALTH",
            53: "DEVICE_DETAILS",
            55: "SERVO_TELEMETRY",
            78: "MOVING_BASELINE_STATUS",
        },
        report_only=True,
    ),
)
# Whole ranges that later firmware sets aside. A type in one is shown by the range's name and its number.
RANGES = {
    "THIRD_PARTY": range(80, 96),
    "CONTROLLER_TELEMETRY": range(220, 240),
    "DEVELOPMENT": range(250, 256),
}

STATION_TYPES = _named(
    {
        14: "GS_RESET_REPORT",
        15: "REQ_GPSHOTSTART",
        16: "DUAL_ANT_STATUS",
        20: "GS_DEVICE_DETAILS",
        21: "GS_GPS_HEALTH",
        22: "GS_SIMULATION_CONTROL",
    }
)
