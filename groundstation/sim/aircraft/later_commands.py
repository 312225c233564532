"""What firmware 2.2 does otherwise than the ICD. Where that is unconfirmed, it takes the stricter way."""

from collections.abc import Callable
from typing import Final

from groundstation.piccolo.framing import InnerPacket
from groundstation.piccolo.messages import Message
from groundstation.sim.aircraft.autopilot import Autopilot
from groundstation.sim.aircraft.commands import Answers, Command, Commands
from groundstation.sim.aircraft.later_waypoints import WaypointTransfers, widened

# The vendor's library sends these longer than the ICD, and nothing says that the short forms still work.
_FULL_SIZES: Final = {"LIGHTS_CMD": 2, "PARACHUTE_CMD": 2, "DROP_CMD": 2, "AUTOPILOT_LOOP": 9}
_RANGE_SIZE: Final = 4
# What a shorter MISSION_LIMITS leaves out is switched off.
_OPTIONAL_LIMITS: Final = {
    **dict.fromkeys(("flight_timeout_s", "low_fuel_level", "critical_fuel_level"), 0),
    "lost_comms_at_max_altitude": False,
}


class LaterCommands(Commands):
    def __init__(self, address: int, autopilot: Autopilot, reset: Callable[[float], None]) -> None:
        super().__init__(address, autopilot, reset)
        self.transfers = transfers = WaypointTransfers(autopilot)
        del self._handlers["WAYPOINT"], self._handlers["WAYPOINT_LIST"]
        self._handlers |= {
            **dict.fromkeys(("BOUNDARY", "THROTTLE_MIN"), self._unanswered_setting),
            "CREATE_SIMPLE_LANDING": lambda command: transfers.send(self._landing(command)),
            "MISSION_SETTINGS": self._mission_settings,
            "PAYLOAD_MASS": self._setting,
            "USER_ACTION": self._user_action,
            "WAYPOINTS": lambda command: transfers.store(
                command.message, self._downlink(command).send, command.now
            ),
            "WAYPOINT_LIST_RANGE": lambda command: transfers.manage(command.message, command.now),
        }

    def read(self, packet: InnerPacket) -> Message:
        message = super().read(packet)
        name, size = message["type"], len(packet.payload)
        if size < _FULL_SIZES.get(name, 0):
            return {"type": name, "payload_hex": packet.payload.hex()}
        if name == "WAYPOINT_LIST_RANGE" and size == _RANGE_SIZE:
            return message | {"waypoints": widened(message["waypoints"])}
        if "first_index" in message and size < 19:
            return message | {"first_index": message["first_index"] % 256}
        return message

    def restart(self) -> None:
        self.transfers.restart()

    def _version(self) -> Message:
        version = super()._version()
        serial_number = version.pop("serial_number")
        dates = {"software_year": 2017, "board_year": 2016}
        return version | {"minor": 2, "product_serial_number": serial_number, **dates}

    def _mission_limits(self, command: Command) -> Answers:
        if "comms_timeout_s" in command.message:
            limits = _OPTIONAL_LIMITS | command.message
            limits.pop("as_read_hex", None)
            self._settings.store(limits)
            self._autopilot.apply_limits()
        return [self._settings["MISSION_LIMITS"]]

    def _mission_settings(self, command: Command) -> Answers:
        self._settings.store(command.message | {"type": "MISSION_LIMITS"})
        self._autopilot.apply_limits()
        return []

    def _unanswered_setting(self, command: Command) -> Answers:
        self._settings.store(command.message)
        return []

    def _user_action(self, command: Command) -> Answers:
        actions = self._settings.user_actions
        (actions.add if command.message["enable"] else actions.discard)(command.message["action"])
        return self._status(command)
