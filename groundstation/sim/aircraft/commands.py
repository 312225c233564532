"""What the autopilot does with each command of ICD 4.2, and what it answers."""

import math
from collections.abc import Callable
from copy import copy
from typing import Final, NamedTuple

from groundstation.piccolo.framing import InnerPacket
from groundstation.piccolo.messages import AUTOPILOT, Message, MessageError
from groundstation.sim.aircraft import series
from groundstation.sim.aircraft.autopilot import RESET_REPORT, Autopilot
from groundstation.sim.aircraft.controller_data import CONTROLLER, THROTTLE_TRIM, TRIMS, ControllerData
from groundstation.sim.aircraft.downlink import Downlink
from groundstation.sim.aircraft.reports import SURFACE_COUNT, engine_rpm
from groundstation.sim.aircraft.settings import STORED_TYPES
from groundstation.sim.flight.flight import RefusedError
from groundstation.sim.flight.loops import Control, Loop

SURFACE_TEST_S: Final = 60.0
RADIO_TRIAL_S: Final = 10.0
MAG_CALIBRATION_S: Final = 20.0
LINK_NAMES: Final = ("radio", "com2", "com1", "com3", "com4", "com5")
VERSION: Final = {
    "type": "SYSTEM_VERSION",
    **{"major": 2, "minor": 0, "sub": 4, "released": True},
    **{"software_year": 2007, "software_month": 6, "software_day": 1},
    **{"board_year": 2007, "board_month": 1, "board_day": 1},
    "controller": CONTROLLER,
}

_LOOPS: Final = dict(
    zip(("airspeed", "altitude", "bank", "flaps", "heading", "vertical_rate"), Loop, strict=True)
)
_ANGLE_LOOPS: Final = (Loop.BANK, Loop.FLAPS, Loop.HEADING)
# The ICD gives a meaning to values out of range in these.
_UNCHECKED: Final = ("SURFACE_TEST", "AIR_DATA_ZERO", "DOUBLET_CMD", "RAW_VIBRATION_DATA", "SYSTEM_VERSION")


class Command(NamedTuple):
    message: Message
    link: int
    now: float


Answers = list[Message]


class Commands:
    def __init__(self, address: int, autopilot: Autopilot, reset: Callable[[float], None]) -> None:
        self._autopilot, self._reset = autopilot, reset
        self._flight, self._settings, self._reports = autopilot.flight, autopilot.settings, autopilot.reports
        self._address, self._catalogue = address, autopilot.settings.software.catalogue
        self.controller_data = data = ControllerData(autopilot.settings.software.controller_version)
        flight, waypoints = autopilot.flight, autopilot.waypoints
        self._handlers: dict[str, Callable[[Command], Answers]] = {
            **dict.fromkeys(STORED_TYPES, self._setting),
            "ABORT": lambda command: [command.message, *self._change_mode(command, flight.abort)],
            "ACTUATOR_TABLE": lambda command: [self._settings.surface(command.message)],
            "AIR_DATA_ZERO": self._air_data_zero,
            "AUTOPILOT_LOOP": self._loop,
            "BANDWIDTH_MODE": self._bandwidth,
            "BRAKES_CMD": self._brakes,
            "CONTROLLER_DATA": lambda command: [data.write(command.message)],
            "CONTROLLER_DATA_DEFAULT": lambda command: [data.restore_defaults(command.message)],
            "CONTROLLER_DATA_REQUEST": lambda command: [data.read(command.message)],
            "CREATE_SIMPLE_LANDING": self._landing,
            "DOUBLET_CMD": self._doublet,
            "DROP_CMD": lambda command: self._switch(command, "drop"),
            "ENGINE_KILL": self._engine_kill,
            "EXTERNAL_IO_SETUP": self._io_setup,
            "LAND_NOW": lambda command: self._change_mode(command, flight.land),
            "LAUNCH_NOW": lambda command: self._change_mode(command, flight.launch),
            "LIGHTS_CMD": lambda command: self._switch(command, "lights"),
            "LINK_BRIDGE": self._bridge,
            "MAG_CALIBRATION": self._mag_calibration,
            "MISSION_LIMITS": self._mission_limits,
            "PARACHUTE_CMD": lambda command: self._switch(command, "parachute"),
            "PRE_LAUNCH_MODE": lambda command: self._change_mode(command, flight.prelaunch),
            "RADIO_SETTINGS": self._radio_settings,
            "RADIO_TRANSMIT_DISABLE": self._radio_disable,
            "RAW_VIBRATION_DATA": self._vibration,
            "RESET_REPORT": lambda command: [RESET_REPORT],
            "SET_FUEL_LEVEL": self._fuel,
            "SURFACE_TEST": self._surface_test,
            "SYSTEM_RESET": self._system_reset,
            "SYSTEM_VERSION": lambda command: [self._version()],
            "THROTTLE_TRIM": self._throttle_trim,
            "TRACK": self._track,
            "WAYPOINT": lambda command: waypoints.store(command.message, command.now),
            "WAYPOINT_LIST": lambda command: waypoints.manage(command.message, command.now),
        }

    def read(self, packet: InnerPacket) -> Message:
        return self._catalogue.decode(*packet, uplink=True)

    def restart(self) -> None:
        """Forget what a reset forgets."""

    def execute(self, message: Message, link: int, now: float) -> None:
        self._autopilot.advance(now)
        message = {name: value for name, value in message.items() if name != "extra_hex"}
        try:
            self._check(message)
            answers = self._handlers[message["type"]](Command(message, link, now))
        except (RefusedError, MessageError) as error:
            text = f"{message['type']}: {error}".encode("ascii", "replace").decode()
            answers = [{"type": "ERROR_TEXT", "text": text[:200]}]
        for answer in answers:
            self._autopilot.downlinks[link].send(answer)

    def _check(self, message: Message) -> None:
        name = message["type"]
        if name not in self._handlers:
            raise RefusedError("not a command")
        if "payload_hex" in message:
            if name not in ("SYSTEM_VERSION", "SYSTEM_RESET", "DOUBLET_CMD"):
                raise RefusedError("malformed packet")
        elif name not in _UNCHECKED and message.keys() != {"type", "line"}:
            self._catalogue.encode(message)

    def _version(self) -> Message:
        return VERSION | {"serial_number": self._address, "controller_version": self.controller_data.version}

    def _downlink(self, command: Command) -> Downlink:
        return self._autopilot.downlinks[command.link]

    def _status(self, command: Command) -> Answers:
        return [self._reports.status(self._downlink(command).low_resolution, long=False)]

    def _require_autopilot_on(self) -> None:
        if self._flight.sticks:
            raise RefusedError("refused under manual control")

    def _change_mode(self, command: Command, change: Callable[[], None]) -> Answers:
        change()
        return self._status(command)

    def _switch(self, command: Command, function: str) -> Answers:
        if self._settings.is_wired_for(function):
            setattr(self._flight, function, command.message["enable"])
        return self._status(command)

    def _brakes(self, command: Command) -> Answers:
        if self._settings.is_wired_for("brakes"):
            self._flight.brakes = command.message["brakes_percent"] / 100
        return self._status(command)

    def _engine_kill(self, command: Command) -> Answers:
        self._flight.engine_killed = self._reports.killed_by_operator = command.message["kill"]
        return self._status(command)

    def _loop(self, command: Command) -> Answers:
        message = command.message
        if (loop := _LOOPS.get(message["loop"])) is None:
            raise RefusedError("this controller has six loops")
        value = math.radians(message["value"]) if loop in _ANGLE_LOOPS else message["value"]
        control = Control[message["control"].upper()]
        if loop == Loop.AIRSPEED and control == Control.AUTO:
            control = Control.ON  # Table 74 gives this loop no automatic state to command.
        self._flight.loops.command(loop, control, value)
        self._downlink(command).send_status_soon()
        return [message]

    def _track(self, command: Command) -> Answers:
        self._flight.track(command.message["waypoint"], command.message["go_to"])
        return [command.message]

    def _landing(self, command: Command) -> Answers:
        if AUTOPILOT.is_request(command.message):
            return self._autopilot.waypoints.landing()
        answers = self._autopilot.waypoints.create_landing(command.message)
        self._settings.store({"type": "MISSION_LIMITS", "autoland_waypoint": command.message["first_index"]})
        self._autopilot.apply_limits()
        return answers

    def _setting(self, command: Command) -> Answers:
        self._settings.store(command.message)
        return [self._settings[command.message["type"]]]

    def _mission_limits(self, command: Command) -> Answers:
        [limits] = self._setting(command)
        self._autopilot.apply_limits()
        [status] = self._status(command)
        shared = (
            "deadman_on",
            "flight_termination",
            "comms_timeout",
            "killed_by_pilot",
            "killed_by_autopilot",
        )
        clear = dict.fromkeys(("gps_timeout", "aerodynamic_termination", "killed_by_failure"), False)
        return [limits | clear | {name: status[name] for name in shared}]

    def _radio_settings(self, command: Command) -> Answers:
        old = self._settings["RADIO_SETTINGS"]

        def revert_unless_heard() -> None:
            if self._autopilot.contact_at <= command.now:
                self._settings.store(old)

        if not AUTOPILOT.is_request(command.message):
            self._settings.store(command.message | {"radio_type": old["radio_type"]})
            self._autopilot.after("radio", RADIO_TRIAL_S, revert_unless_heard)
        return [self._settings["RADIO_SETTINGS"]]

    def _radio_disable(self, command: Command) -> Answers:
        self._autopilot.switch_radio(not command.message["disable"])
        return [] if command.message["disable"] else [command.message]

    def _mag_calibration(self, command: Command) -> Answers:
        if "action" not in command.message:
            return self._setting(command)

        def finish() -> None:
            found = {"hard_iron_x_mgauss": 12.0, "hard_iron_y_mgauss": -7.5, "hard_iron_z_mgauss": 3.0}
            self._settings.store({"type": "MAG_CALIBRATION", **found})
            self._downlink(command).send(self._settings["MAG_CALIBRATION"])

        self._autopilot.after("calibration", MAG_CALIBRATION_S, finish)
        return []

    def _io_setup(self, command: Command) -> Answers:
        answers = self._settings.io_setup(command.message)
        self._autopilot.sample_lines()
        return answers

    def _bandwidth(self, command: Command) -> Answers:
        link = command.message.get("link")
        if link is not None and link >= len(self._autopilot.downlinks):
            raise RefusedError(f"there is no link {link}")
        downlink = self._autopilot.downlinks[command.link if link is None else link]
        if "mode" in command.message:
            downlink.bandwidth = command.message
        return [downlink.bandwidth | {"link": link}]

    def _bridge(self, command: Command) -> Answers:
        link = LINK_NAMES.index(command.message["link"])
        if link >= len(self._autopilot.downlinks):
            raise RefusedError(f"there is no link on {command.message['link']}")
        self._autopilot.downlinks[link].send(command.message | {"link": LINK_NAMES[command.link]})
        return []

    def _throttle_trim(self, command: Command) -> Answers:
        self.controller_data.categories[TRIMS][THROTTLE_TRIM] = command.message["trim_percent"] / 100
        return [command.message]

    def _fuel(self, command: Command) -> Answers:
        self._reports.electric = "charge_wh" in command.message
        self._reports.fuel = command.message["charge_wh" if self._reports.electric else "fuel_kg"]
        return []

    def _air_data_zero(self, command: Command) -> Answers:
        altitude = command.message["altitude_m"]
        if altitude is not None and altitude >= -5000:
            self._reports.baro_offset_m = altitude - self._flight.airframe.position.height_m
        return []

    def _surface_test(self, command: Command) -> Answers:
        self._require_autopilot_on()
        surface, angle, pulse = (command.message[name] for name in ("surface", "angle_deg", "pulse_us"))

        def end() -> None:
            self._reports.surface_test = None

        end()
        if angle is None or abs(angle) > 180.03:
            angle = (pulse - 1500) / 20 if pulse is not None and 500 <= pulse <= 2500 else None
        if angle is not None and surface is not None and surface < SURFACE_COUNT:
            self._reports.surface_test = surface, math.radians(angle)
            self._autopilot.after("surface", SURFACE_TEST_S, end)
        return []

    def _doublet(self, command: Command) -> Answers:
        self._require_autopilot_on()
        self._autopilot.cancel("doublet")
        if "duration_s" in command.message:
            record = series.doublet(command.message, copy(self._flight.airframe))
            downlink, duration = self._downlink(command), command.message["duration_s"]
            self._autopilot.after("doublet", duration, lambda: downlink.send_series("doublet", record))
        return []

    def _vibration(self, command: Command) -> Answers:
        rpm = 0 if self._flight.engine_off else engine_rpm(self._flight.throttle)
        sensor = command.message.get("sensor", "all")
        self._downlink(command).send_series(sensor, series.vibration(sensor, rpm))
        return []

    def _system_reset(self, command: Command) -> Answers:
        if "payload_hex" not in command.message:
            self._reset(command.now)
        return []
