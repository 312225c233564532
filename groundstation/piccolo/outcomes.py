"""How an aircraft shows that it refused a command, or took another value than the one it was given."""

from typing import Final

from groundstation.piccolo.messages import Message
from groundstation.piccolo.rules import is_request, not_echoed
from groundstation.piccolo.waypoints import listing_in, waypoints_in

# Commands that the aircraft echoes, and the fields that say which of its settings an echo is about.
_ECHOED: Final = {
    "ACTUATOR_TABLE": ("surface",),
    "ALTIMETER_SETTING": (),
    "AUTOPILOT_LOOP": ("loop",),
    "CONTROLLER_DATA": ("category", "first_id"),
    "MANUAL_ASSIST_MODE": (),
    "MISSION_LIMITS": (),
    "PAYLOAD_MASS": (),
    "SENSOR_ERROR": (),
    "SENSOR_ORIENTATION": (),
    "THROTTLE_TRIM": (),
    "TRACK": (),
}
# With these kinds, later firmware warns of its hardware, sensors, navigation or communications.
_FAULT_KINDS: Final = range(250, 254)
# A low-resolution status has the loop targets as 16-bit floats.
_TARGET_PRECISION: Final = 0.002
_SMALLEST_TARGET_STEP: Final = 0.01


def objection_in(reply: Message) -> str | None:
    """The text, if this may be the aircraft's objection to a command."""
    if reply["type"] != "ERROR_TEXT" or reply.get("kind") in _FAULT_KINDS:
        return None
    return reply.get("text")


def adopted_in_echo(command: Message, reply: Message) -> Message:
    """The fields in which `reply` differs, if it is the echo of `command`, with the aircraft's values."""
    if "payload_hex" in command or "payload_hex" in reply:
        return {}
    if sent := waypoints_in(command):
        heard = {waypoint["index"]: waypoint for waypoint in waypoints_in(reply)}
        return {
            name if len(sent) == 1 else f"{waypoint['index']}.{name}": value
            for waypoint in sent
            for name, value in _differing(waypoint, heard.get(waypoint["index"], {})).items()
        }
    if (asked := listing_in(command)) and (listed := listing_in(reply)):
        deleted = sorted(set(asked.indices).difference(listed.indices))
        kept_some = (asked.action, listed.action) == ("delete", "list") and deleted != asked.indices
        return {"waypoints": deleted} if kept_some else {}
    keys = _ECHOED.get(command["type"])
    if keys is None or is_request(command) or any(command[key] != reply.get(key) for key in ("type", *keys)):
        return {}
    ignored = not_echoed(command["type"])
    if command["type"] == "AUTOPILOT_LOOP" and command["control"] != "on":
        ignored = ignored | {"value"}
    return {name: value for name, value in _differing(command, reply).items() if name not in ignored}


def adopted_in_status(command: Message, status: Message) -> Message:
    """The target that a loop really has. The echo of AUTOPILOT_LOOP repeats one that the aircraft limits."""
    loop, given = command["loop"], command["value"]
    target = next((value for name, value in status.items() if name.startswith(f"target_{loop}_")), None)
    if target is None or given is None or status.get(f"{loop}_loop") != "on":
        return {}
    error = (target - given + 180) % 360 - 180 if loop in ("heading", "course") else target - given
    tolerance = max(_TARGET_PRECISION * max(abs(given), abs(target)), _SMALLEST_TARGET_STEP)
    return {"value": target} if abs(error) > tolerance else {}


def _differing(sent: Message, heard: Message) -> Message:
    return {name: heard[name] for name, value in sent.items() if heard.get(name, value) != value}
