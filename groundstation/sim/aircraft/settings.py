"""Settings that the autopilot stores, echoes and gives on request, kept as the messages that carry them."""

from typing import Final

from groundstation.piccolo.messages import Catalogue, Message
from groundstation.sim.aircraft.software import Software
from groundstation.sim.flight.plan import HOME, LANDING_START, LOST_COMMS_WAYPOINT

ANALOG_LINES: Final = tuple(f"analog{number}" for number in range(4))
LINES: Final = (
    *(f"tpu_a{number}" for number in range(5)),
    *("tpu_b2", "tpu_b3"),
    *(f"pwm{number}" for number in range(5)),
    *(f"tpu_b{number}" for number in range(8, 12)),
    *ANALOG_LINES,
)
LATER_LINES: Final = (*(f"servo{number}" for number in range(12)), *LINES[12:])
_WIRING: Final = {
    "tpu_b8": "lights",
    "tpu_b9": "parachute_servo",
    "tpu_b10": "drop_servo",
    "tpu_b11": "brakes_servo",
}

_DEFAULTS: Final[dict[str, Message]] = {
    "ALTIMETER_SETTING": {"pressure_pa": 101_325},
    "DESCRIPTION": {"text": "Simulated fixed wing"},
    "EXTERNAL_SERIAL_SETUP": {
        **{f"com{port}_baud": 57_600 for port in range(1, 6)},
        **{f"com{port}_protocol": "default" for port in range(1, 6)},
    },
    "MAG_CALIBRATION": {},
    "MANUAL_ASSIST_MODE": {"mode": "standard"},
    "MISSION_LIMITS": {
        "comms_timeout_s": 30,
        "pilot_timeout_s": 0.5,
        "gps_timeout_s": 10,
        "lost_comms_waypoint": LOST_COMMS_WAYPOINT,
        "autoland_waypoint": LANDING_START,
        "altitude_min_m": HOME.height_m + 20,
        "altitude_max_m": 3000,
    },
    "RADIO_SETTINGS": {"channel": 1, "power_w": 1.0, "radio_type": "mhx_910", "frequency_mhz": 915.0},
    "SENSOR_ERROR": {"dynamic_pressure_percent": 100},
    "SENSOR_ORIENTATION": {},
    "TRANSPONDER_CONTROL": {"code": 1200},
    "USER_SPACE": {},
}
STORED_TYPES: Final = tuple(_DEFAULTS)
# Protections are on in the bits that were status in the ICD, so that sending those as zero shows.
_LATER_DEFAULTS: Final[dict[str, Message]] = {
    **{name: {} for name in ("BOUNDARY", "PAYLOAD_MASS", "THROTTLE_MIN")},
    "MISSION_LIMITS": _DEFAULTS["MISSION_LIMITS"]
    | dict.fromkeys(("ignore_timeouts_in_prelaunch", "land_on_low_fuel", "terminate_on_boundary"), True)
    | {"flight_timeout_s": 0, "low_fuel_level": 0.5, "critical_fuel_level": 0.2}
    | {"lost_comms_at_max_altitude": False},
}


def _completed(message: Message, catalogue: Catalogue) -> Message:
    """The message with every field that it leaves out, as the wire fills them in."""
    packet = catalogue.encode(message, uplink=False)
    return catalogue.decode(packet[2], packet[4:-2])


class Settings:
    def __init__(self, software: Software) -> None:
        self.software = software
        defaults = _DEFAULTS | _LATER_DEFAULTS if software.is_later else _DEFAULTS
        self._stored = {
            name: _completed({"type": name, **fields}, software.catalogue)
            for name, fields in defaults.items()
        }
        self._surfaces: dict[int, Message] = {}
        wiring = _WIRING | {"tpu_b11": "brakes_discrete"} if software.is_later else _WIRING
        self._lines: dict[str, Message] = {
            line: {"type": "EXTERNAL_IO_SETUP", "line": line, "mode": wiring.get(line, "default")}
            for line in (LATER_LINES if software.is_later else LINES)
        }
        self.user_actions: set[int] = set()
        self.sample_period_s = 0.0

    def __getitem__(self, name: str) -> Message:
        return self._stored[name]

    def store(self, message: Message) -> None:
        if message["type"] == "EXTERNAL_SERIAL_SETUP":
            message = {name: value for name, value in message.items() if value not in (None, "unchanged")}
        self._stored[message["type"]] = self._stored[message["type"]] | message

    def surface(self, message: Message) -> Message:
        """Apply whatever the message gives of an actuator's table, and return all of it."""
        index = message["surface"]
        points = [{"angle_deg": 5.0 * step - 22.5, "pulse_us": 1050 + 100 * step} for step in range(10)]
        table = self._surfaces.get(index) or {"function": index + 1 if index < 10 else 0, "points": points}
        self._surfaces[index] = table | message
        return self._surfaces[index]

    def io_setup(self, message: Message) -> list[Message]:
        if "mode" in message:
            self._lines[message["line"]] = message
            self.sample_period_s = message["sample_period_s"]
        asked = [message["line"]] if message["line"] in self._lines else list(self._lines)
        return [self._lines[line] | {"sample_period_s": self.sample_period_s} for line in asked]

    def is_wired_for(self, function: str) -> bool:
        return any(line["mode"].startswith(function) for line in self._lines.values())

    def io_samples(self) -> list[Message]:
        """Digital inputs read a 1.5 ms pulse, or high; analog lines read half scale."""
        modes = [self._lines[line]["mode"] for line in self._lines if line not in ANALOG_LINES]
        digital = [1 if mode == "discrete_in" else 1_500_000 * mode.endswith("_in") for mode in modes]
        analog = [self._analog_sample(self._lines[line]) for line in ANALOG_LINES]
        samples: list[Message] = [{"type": "EXTERNAL_IO_SAMPLE", "samples": digital}] if any(digital) else []
        return [*samples, {"type": "EXTERNAL_ADC_SAMPLE", "samples": analog}]

    @staticmethod
    def _analog_sample(line: Message) -> float:
        if line["mode"] == "scaled":
            return float((512 - line["parameter_1"]) * line["parameter_2"] / 1e6)
        return 512.0 if line["mode"] == "raw" else 2500.0
