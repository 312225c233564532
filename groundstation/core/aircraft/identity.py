"""Finds out which firmware and controller one aircraft has, and speaks to it accordingly."""

from typing import Final

from groundstation.core.commands.log import Command, Refused
from groundstation.core.context import Context
from groundstation.core.fleet.vehicles import Vehicle
from groundstation.core.link.outbox import DeliveryState
from groundstation.piccolo import firmware_rules
from groundstation.piccolo.firmware import LATEST, UNKNOWN, Firmware
from groundstation.piccolo.framing import InnerPacket, InnerParser
from groundstation.piccolo.summary import STATUS_TYPES
from groundstation.wire.values import Message, MessageError

# Only a status says whether the aircraft is flown by hand, and one is due every 2 s.
STATUS_WAIT_S: Final = 2.5
FIRST_RETRY_S: Final = 5.0
LAST_RETRY_S: Final = 300.0
_FLIES_BY_GPS: Final = {"gps": True, "barometer": False}
ASK_BY_HAND: Final = (
    'wait a moment, ask with {"type": "SYSTEM_VERSION"}, or state the firmware in the [piccolo] section'
)


class Identity:
    def __init__(self, vehicle: Vehicle, context: Context) -> None:
        self._id = vehicle.id
        self._vehicle = vehicle
        self._context = context
        self._stated = context.firmware.stated_for(int(vehicle.id))
        self.catalogue = context.autopilot.for_firmware(self._stated)
        vehicle.firmware = self._stated
        # A reset may be the start of other firmware. Packets are read as before until the aircraft has said.
        self._doubted = False
        self._answered = False
        self._request: Command | None = None
        self._ask_at: float | None = None
        self._retry_s = FIRST_RETRY_S
        self._status: Message = {}
        self._flies_by_gps: bool | None = None

    @property
    def firmware(self) -> Firmware:
        return self.catalogue.firmware

    @property
    def is_certain(self) -> bool:
        """Whether the firmware is known, and no reset since has put it in doubt."""
        return self.firmware.family is not None and not self._doubted

    @property
    def reports_manual_control(self) -> bool:
        return self._status.get("autopilot_on") is False

    def decode(self, packet: InnerPacket, now: float) -> Message:
        """Read a packet from the aircraft, and learn from it."""
        message = self.catalogue.decode(*packet)
        self.catalogue = self.catalogue.after(message)
        self._vehicle.firmware = self.firmware
        if "payload_hex" in message:
            return message
        if message["type"] in STATUS_TYPES:
            if not self._status and self._request is None:
                self._ask_at = now
            self._status = message
            self._flies_by_gps = _FLIES_BY_GPS.get(message.get("altitude_source", ""), self._flies_by_gps)
            self._doubted &= not message.get("has_1000_waypoints")
        elif message["type"] == "ALTIMETER_SETTING":
            self._flies_by_gps = message.get("fly_by_gps_altitude")
        elif message["type"] == "SYSTEM_VERSION":
            if not self._answered:
                self._compare_with_stated(now)
            self._answered, self._doubted = True, False
        return message

    def note_reset(self) -> None:
        self._doubted = self._stated.family is None
        self._answered, self._ask_at, self._retry_s, self._status = False, None, FIRST_RETRY_S, {}
        if self._request and not self._request.undecided:
            self._request = None

    def forget(self) -> None:
        """What was learnt may be true of another aircraft."""
        self.catalogue = self._context.autopilot.for_firmware(self._stated)
        self._vehicle.firmware = self._stated
        self.note_reset()

    def should_ask(self, now: float) -> bool:
        """Call whenever the aircraft is heard."""
        if self._answered or (self._request and self._request.undecided):
            return False
        if self._ask_at is None:
            self._ask_at = now + STATUS_WAIT_S
        return now >= self._ask_at

    def note_asked(self, request: Command, now: float) -> None:
        if self._request and self._request.state is DeliveryState.DELIVERED:
            self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)
        self._request, self._ask_at = request, now + self._retry_s

    def build(self, message: Message) -> tuple[InnerPacket, Message]:
        """The packet for a command, and the command as the aircraft will read it, whatever its spelling.

        Raises MessageError if it is malformed, and Refused if it depends on firmware that is not known.
        """
        try:
            [packet] = InnerParser().feed(self.catalogue.encode(self._completed(message)))
        except MessageError as error:
            if self.firmware.family == "2.2" or not self._latest_takes(message):
                raise
            if self.firmware.family is None:
                raise Refused(f"{message['type']} in this form needs later firmware, {self._has()}") from None
            raise MessageError(f"{error}. Firmware 2.2 takes this, {self._has()}") from None
        command = self.catalogue.decode(*packet, uplink=True)
        if needed := firmware_rules.missing_type(command, self.firmware):
            raise Refused(f"{command['type']} needs firmware {needed} or later, {self._has()}")
        if command["type"] == "AUTOPILOT_LOOP" and self.firmware.is_later and not self.firmware.controller:
            raise Refused(
                f"AUTOPILOT_LOOP is refused until the controller of aircraft {self._id} is known, because a "
                "fixed wing's airspeed loop is a helicopter's altitude loop; wait a moment, or ask with "
                '{"type": "SYSTEM_VERSION"}'
            )
        if not self.is_certain and (change := firmware_rules.changed_meaning(command)):
            raise Refused(
                f"{command['type']} is refused until the firmware of aircraft {self._id} is known, because "
                f"{change}; {ASK_BY_HAND}"
            )
        return packet, command

    def read_relayed(self, packet: InnerPacket) -> Message:
        """A command that a console built, as the aircraft will read it. Raises Refused."""
        if self.firmware.family != "2.2":
            meant = self.catalogue.for_firmware(UNKNOWN).decode(*packet, uplink=True)
            if number := firmware_rules.misread_waypoint(meant):
                raise Refused(
                    f"{meant['type']} is refused: firmware before 2.2 would take waypoint {number} for "
                    f"{number % 256}, {self._has()}"
                )
        return self.catalogue.decode(*packet, uplink=True)

    def _completed(self, message: Message) -> Message:
        """On later firmware every altimeter setting chooses the source of altitude too. Keep it."""
        if (
            message.get("type") != "ALTIMETER_SETTING"
            or "pressure_pa" not in message
            or not self.firmware.is_later
        ):
            return message
        kept = {} if self._flies_by_gps is None else {"fly_by_gps_altitude": self._flies_by_gps}
        withdrawn = [name for name in ("update_from_gps", "update_from_dgps") if message.get(name) is False]
        return kept | {name: value for name, value in message.items() if name not in withdrawn}

    def _latest_takes(self, message: Message) -> bool:
        try:
            self.catalogue.for_firmware(LATEST).encode(message)
        except MessageError:
            return False
        return True

    def _has(self) -> str:
        if self.firmware.family is None:
            return f"and the firmware of aircraft {self._id} is not known yet; {ASK_BY_HAND}"
        return f"and aircraft {self._id} has {self.firmware.version or self.firmware.family}"

    def _compare_with_stated(self, now: float) -> None:
        if self._stated.family not in (None, self.firmware.family):
            text = (
                f"Aircraft {self._id} has firmware {self.firmware.version}, but the configuration states "
                f"{self._stated.version}; the station goes by what the aircraft says"
            )
            self._context.events.emit("firmware_mismatch", "warning", text, now, self._id)
