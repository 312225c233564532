"""The autopilot stream as one firmware speaks it: the ICD's types, overlaid with what has changed since."""

from functools import cache, lru_cache
from typing import Final

from groundstation.piccolo import controllers, waypoints
from groundstation.piccolo.catalogue import Catalogue, PacketType
from groundstation.piccolo.declarations import commands, diagnostics, navigation, setup, status, telemetry
from groundstation.piccolo.declarations.common import CONTROLLERS, LOOPS
from groundstation.piccolo.declarations.later import commands as later_commands
from groundstation.piccolo.declarations.later import limits as later_limits
from groundstation.piccolo.declarations.later import navigation as later_navigation
from groundstation.piccolo.declarations.later import opaque
from groundstation.piccolo.declarations.later.status import SYSTEM_STATUS
from groundstation.piccolo.firmware import LATEST, UNKNOWN, Firmware
from groundstation.wire.values import Choice, Message

# These numbers were all unused in the ICD, so any aircraft's packets can be read with them.
ADDED_TYPES: Final = (SYSTEM_STATUS, *later_commands.ADDED, *later_navigation.ADDED, *opaque.AUTOPILOT_TYPES)
STATUS_TYPES: Final = tuple(each.name for each in (*status.TYPES, SYSTEM_STATUS))

_ICD_TYPES: Final = (*status.TYPES, *commands.TYPES, *navigation.TYPES, *setup.TYPES, *diagnostics.TYPES)
# By type, the sizes that only later firmware and its consoles send: TRACK, ALTIMETER_SETTING, MISSION_LIMITS
# and CREATE_SIMPLE_LANDING.
_LATER_SIZES: Final = {10: (4,), 15: (5,), 20: (24, 28, 32, 33), 43: (18,)}
_LATEST_RATE_DPS: Final = 0.5
_MAX_TRACKED: Final = 1024


class AutopilotCatalogue(Catalogue):
    """Get one from `autopilot_catalogue`, or from another by `for_firmware` or `after`."""

    def __init__(self, fuel_flow_first: bool, lo_res_rate_dps: float, firmware: Firmware) -> None:
        self.firmware = firmware
        self._disputed = fuel_flow_first, lo_res_rate_dps
        later, latest = firmware.is_later, firmware.family == "2.2"
        if latest:
            fuel_flow_first, lo_res_rate_dps = False, _LATEST_RATE_DPS
        self.fuel_flow_first = fuel_flow_first
        high = telemetry.high_resolution(fuel_flow_first, later)
        low = telemetry.low_resolution(fuel_flow_first, lo_res_rate_dps, later, latest)
        self.telemetry_types = {high.type_id: high, low.type_id: low}
        super().__init__(
            high,
            low,
            _loop_command(controllers.loop_names(firmware.controller, firmware.controller_version), later),
            *_ICD_TYPES,
            *ADDED_TYPES,
            *(_changed_types(firmware.waypoint_slots) if later else ()),
        )

    def for_firmware(self, firmware: Firmware) -> "AutopilotCatalogue":
        return self if firmware == self.firmware else autopilot_catalogue(*self._disputed, firmware)

    def after(self, message: Message) -> "AutopilotCatalogue":
        """The catalogue for an aircraft that has just sent this."""
        firmware = self.firmware.after(message)
        return self if firmware is self.firmware else self.for_firmware(firmware)

    def name(self, type_id: int) -> str:
        if self.firmware.is_later:
            for name, numbers in opaque.RANGES.items():
                if type_id in numbers:
                    return f"{name}_{type_id}"
        return super().name(type_id)

    def decode(self, type_id: int, payload: bytes, *, uplink: bool = False) -> Message:
        if type_id in _LATER_SIZES and self.firmware.family is None and len(payload) in _LATER_SIZES[type_id]:
            return self.for_firmware(LATEST).decode(type_id, payload, uplink=uplink)
        message = super().decode(type_id, payload, uplink=uplink)
        if message["type"] in STATUS_TYPES and "payload_hex" not in message:
            return _with_names(message, self.firmware.after(message))
        return message

    def encode(self, message: Message, *, uplink: bool = True) -> bytes:
        """A waypoint or a list of them is taken in the ICD's spelling, whatever the firmware."""
        if not uplink and message.get("type") in STATUS_TYPES:
            message = _without_names(message, self.firmware)
        return super().encode(waypoints.in_spelling_of(self.firmware, message), uplink=uplink)


class Catalogues:
    """Reads the packets of several aircraft, each by what it has said of its firmware so far."""

    def __init__(self, default: AutopilotCatalogue) -> None:
        self._default = default
        self._by_address: dict[int, AutopilotCatalogue] = {}

    def __getitem__(self, address: int) -> AutopilotCatalogue:
        return self._by_address.get(address, self._default)

    def state(self, address: int, firmware: Firmware) -> None:
        if address not in self._by_address and len(self._by_address) >= _MAX_TRACKED:
            del self._by_address[next(iter(self._by_address))]
        self._by_address[address] = self._default.for_firmware(firmware)

    def decode(self, address: int, type_id: int, payload: bytes, *, uplink: bool) -> Message:
        catalogue = self._by_address.get(address, self._default)
        message = catalogue.decode(type_id, payload, uplink=uplink)
        if not uplink and (firmware := catalogue.firmware.after(message)) is not catalogue.firmware:
            self.state(address, firmware)
        return message


@lru_cache(maxsize=256)
def autopilot_catalogue(
    fuel_flow_first: bool = False, lo_res_rate_dps: float = 2.0, firmware: Firmware = UNKNOWN
) -> AutopilotCatalogue:
    """The ICD and the vendor's library disagree on the first two. For firmware 2.2 the library settles it."""
    return AutopilotCatalogue(fuel_flow_first, lo_res_rate_dps, firmware)


def every_loop_command() -> list[PacketType]:
    """AUTOPILOT_LOOP as each controller takes it."""
    return [
        _loop_command(controllers.loop_names(controller, version), True)
        for controller in CONTROLLERS.values()
        for version in (0, 1)
    ]


@cache
def _loop_command(names: tuple[str, ...], later: bool) -> PacketType:
    return commands.autopilot_loop(names, *([later_commands.SAVE] if later else []))


@cache
def _changed_types(slots: int) -> tuple[PacketType, ...]:
    return (*later_commands.CHANGED, *later_navigation.changed(slots), later_limits.changed(slots))


def _mode_names(firmware: Firmware, status: Message) -> tuple[str, ...]:
    # Only later firmware reports this, and its mode 9 can be short final where the ICD's is rollout.
    is_later = firmware.is_later or "flight_timer_elapsed" in status
    if firmware.controller is None and not is_later:
        return controllers.ICD_MODES
    return controllers.mode_names(firmware.controller, firmware.controller_version)


def _with_names(status: Message, firmware: Firmware) -> Message:
    """Add the name of the mode, and each loop's target under that loop's name and in its unit."""
    number, modes = status["mode_number"], _mode_names(firmware, status)
    named = {"type": status["type"], "mode": modes[number] if number < len(modes) else f"unknown_{number}"}
    named |= status
    loops = controllers.loop_names(firmware.controller, firmware.controller_version)
    if loops != LOOPS:
        named["loop_names"] = list(loops)
    for name, target in zip(loops, status.get("loop_targets", ()), strict=False):
        if loop := controllers.LOOP_UNITS.get(name):
            named[f"target_{name}_{loop.suffix}"] = None if target is None else round(target * loop.scale, 4)
    return named


def _without_names(status: Message, firmware: Firmware) -> Message:
    plain = {
        name: value
        for name, value in status.items()
        if name not in ("mode", "loop_names") and not name.startswith("target_")
    }
    if "mode" in status and "mode_number" not in status:
        plain["mode_number"] = Choice("mode", "u5", _mode_names(firmware, status)).to_raw(status["mode"])
    return plain
