"""What a command risks, when it may not be sent, and how the aircraft shows that it has acted on it.

Commands here have passed `encode` or come from `decode`, so their fields are of the right kinds.
"""

from collections.abc import Callable
from typing import Final

from groundstation.piccolo.autopilot import every_loop_command
from groundstation.piccolo.declarations.navigation import LANDING_WAYPOINTS
from groundstation.piccolo.framing import InnerParser
from groundstation.piccolo.messages import AUTOPILOT, AUTOPILOT_2_2, STATION, Message, MessageError
from groundstation.piccolo.summary import STATUS_TYPES
from groundstation.piccolo.waypoints import SPELLINGS, listing_in, waypoints_in
from groundstation.wire.values import Schema

HAZARDS: Final = {
    "ABORT": "kills the engine on the ground, and leaves the plan or the approach in flight",
    "ACTUATOR_TABLE": "changes how a surface or the throttle moves",
    "AIR_DATA_ZERO": "changes the airspeed and altitude that the autopilot flies by",
    "ALTIMETER_SETTING": "shifts the altitude that the autopilot flies by, about 8 m for each 100 Pa",
    "BRAKES_CMD": "applies or releases the brakes",
    "CONTROLLER_DATA": "changes gains, limits or trims, which move the surfaces and the throttle",
    "CONTROLLER_DATA_DEFAULT": "resets gains, limits or trims, which move the surfaces and the throttle",
    "CREATE_SIMPLE_LANDING": "overwrites six waypoints and sets where the aircraft lands by itself",
    "DEL_ADDRESS": "cuts the link to an aircraft",
    "DROP_CMD": "moves the drop mechanism",
    "ENGINE_KILL": "stops the engine, or lets it run again",
    "EXTERNAL_IO_SETUP": "can move or disconnect a servo, the parachute or the drop mechanism",
    "EXTERNAL_SERIAL_SETUP": "can cut a link or a sensor that is on a serial port",
    "GS_RADIO_SETTINGS": "can cut the link to every aircraft",
    "LAND_NOW": "starts a landing, or aborts one",
    "LAUNCH_NOW": "starts a launch, or aborts one",
    "MAG_CALIBRATION": "changes the heading that the autopilot steers by",
    "MISSION_LIMITS": "sets the timeouts that can terminate the flight",
    "PARACHUTE_CMD": "moves the parachute release, and can stop the engine",
    "PILOT_ADDRESS": "moves the pilot's sticks to another aircraft",
    "PRE_LAUNCH_MODE": "stops flying the aircraft and sets the prelaunch throttle",
    "RADIO_SETTINGS": "can cut the link",
    "SENSOR_ERROR": "changes the airspeed and height that the autopilot flies and flares by",
    "SENSOR_ORIENTATION": "changes which way the autopilot takes to be up",
    "SURFACE_TEST": "moves a surface or the throttle",
    "SYSTEM_RESET": "restarts the autopilot",
    "THROTTLE_TRIM": "moves the throttle",
    "VIBRATION_DATA": "makes later firmware sweep the surfaces",
    # From later firmware.
    "AUTO_FLARE_DISABLE": "changes whether the aircraft flares before it touches down",
    "BOUNDARY": "sets a boundary that can terminate the flight",
    "CLEAR_PDYN_FAULT": "makes the autopilot trust an airspeed sensor that it had found faulty",
    "CONFIG_LOCK": "makes the aircraft refuse settings until it is given the password",
    "ECU_COMMAND": "commands the engine",
    "ELEVATION_DATA": "changes the ground that heights above ground are flown over",
    "FEATURE_CODE": "changes which of the autopilot's features work",
    "FREQ_SWEEP_CMD": "sweeps the surfaces",
    "MANUAL_FLARE_COMMAND": "flares the aircraft",
    "MISSION_SETTINGS": "sets the altitude limits and the flight timer, which can end the flight",
    "PAYLOAD_MASS": "changes the mass that the autopilot reckons its speeds and gains from",
    "SET_FUEL_IFLOCKED": "changes the fuel level, which can start a landing or an abort",
    "THROTTLE_MIN": "moves the throttle",
    "USER_ACTION": "drives whatever servo or line is given to that action",
}
_WAYPOINT_HAZARDS: Final = {
    "deploy_parachute": "deploys the parachute when it is reached",
    "deploy_drop": "releases the drop mechanism when it is reached",
    "landing_point": "is a point to land on",
}

# The ICD promises no packet in reply to these, and no reply to the three later ones is known.
_UNANSWERED: Final = frozenset(
    ("AIR_DATA_ZERO", "LINK_BRIDGE", "RADIO_TRANSMIT_DISABLE", "SET_FUEL_LEVEL", "SURFACE_TEST")
) | {"BOUNDARY", "MISSION_SETTINGS", "THROTTLE_MIN"}
_LAUNCH_MODES: Final = ("transition", "spinup", "liftoff", "climbout", "launch")
_LANDING_MODES: Final = ("landing", "downwind", "base", "descent_1", "approach", "final", "final_approach")

# Commands that are answered by a status packet, and what it must show. One also comes every 2 s unasked.
_SHOWN_BY_STATUS: Final[dict[str, Callable[[Message, Message], bool]]] = {
    "BRAKES_CMD": lambda command, status: (
        status["brakes_on"] == (command["brakes_percent"] > 0)
        if "brakes_on" in status
        else abs(status["brakes_percent"] - command["brakes_percent"]) < 1
    ),
    "USER_ACTION": lambda command, status: (
        "user_actions" in status and (command["action"] in status["user_actions"]) == command["enable"]
    ),
    "DROP_CMD": lambda command, status: status["drop_deployed"] == command["enable"],
    "ENGINE_KILL": lambda command, status: status["engine_killed"] == command["kill"],
    "LIGHTS_CMD": lambda command, status: status["lights_on"] == command["enable"],
    "PARACHUTE_CMD": lambda command, status: (
        (status["parachute_deployed"] or status["parachute_pending"]) == command["enable"]
    ),
    "PRE_LAUNCH_MODE": lambda _, status: status["mode"] == "prelaunch",
    "LAUNCH_NOW": lambda _, status: status["mode"] in _LAUNCH_MODES,
    "LAND_NOW": lambda _, status: status["mode"] in _LANDING_MODES,
    # Only the aborts made on the ground leave a mark that an ordinary status lacks.
    "ABORT": lambda _, status: status["engine_killed"] and status["mode"] in ("prelaunch", "rollout"),
}

# Echoes that the aircraft may amend or complete are matched on these fields. Any other must repeat them all.
_ECHO_KEYS: Final = {
    "AUTOPILOT_LOOP": ("loop", "control"),
    "BANDWIDTH_MODE": ("mode", "low_resolution"),
    "CONTROLLER_DATA": ("category", "first_id"),
    "EXTERNAL_IO_SETUP": ("line", "mode"),
    "RADIO_SETTINGS": ("channel", "power_w"),
    "TRANSPONDER_CONTROL": ("code", "mode"),
}
# In a request these name nothing in particular, and in EXTERNAL_SERIAL_SETUP they change nothing.
_WILDCARDS: Final = (None, "all", "unchanged")


def is_request(command: Message) -> bool:
    return AUTOPILOT.is_request(command) or STATION.is_request(command)


def hazard(message: Message) -> str | None:
    """Why the operator must confirm this command, as words that follow its name; None if there is no need."""
    if is_request(message):
        return "cuts the link for a moment" if message["type"] == "RADIO_SETTINGS" else None
    if reason := HAZARDS.get(message["type"]) or _hazard_in_fields(message):
        return reason
    if "payload_hex" in message or message.get("extra_hex", "").strip("0"):
        return "carries bytes whose meaning is not known"
    return None


def _hazard_in_fields(message: Message) -> str | None:
    match message:
        case {"type": "WAYPOINT"}:
            return next((reason for flag, reason in _WAYPOINT_HAZARDS.items() if message.get(flag)), None)
        case {"type": "WAYPOINTS"}:
            return next(filter(None, map(_hazard_in_fields, waypoints_in(message))), None)
        case {"type": "AUTOPILOT_LOOP", "control": "off"}:
            return "switches a control loop off"
        case {"type": "AUTOPILOT_LOOP", "loop": "flaps"}:
            return "moves the flaps"
        case {"type": "DOUBLET_CMD", "axis": axis} if axis != "cancel":
            return "opens the control loops and moves a surface or the throttle"
        case {"type": "MANUAL_ASSIST_MODE", "mode": mode} if mode != "standard":
            return "lets the pilot's sticks move the surfaces"
        case {"type": "RADIO_TRANSMIT_DISABLE", "disable": True}:
            return "cuts the link"
    return None


def warnings(message: Message) -> list[str]:
    """Surprises in a command that is valid all the same."""
    if message["type"] == "WAYPOINT" and message.get("camera_target") and message.get("orbit_radius_m"):
        return [
            f"waypoint {message['index']}: later firmware may read camera_target as five times the orbit "
            f"radius, {5 * message['orbit_radius_m']:g} m"
        ]
    if message["type"] in ("RADIO_SETTINGS", "GS_RADIO_SETTINGS"):
        return ["the radio goes off line for a moment, even to be read; never do this under manual control"]
    return []


def expects_answer(command: Message) -> bool:
    if "payload_hex" in command or command["type"] in _UNANSWERED:
        return False
    return command.get("axis") != "cancel" and command.get("action") != "acknowledge"


def is_answer(command: Message, reply: Message) -> bool:
    """Whether `reply`, from the aircraft that `command` went to, shows that it was acted on."""
    if not expects_answer(command) or "payload_hex" in reply:
        return False
    if reply["type"] in STATUS_TYPES:
        shown = _SHOWN_BY_STATUS.get(command["type"])
        return shown is not None and shown(command, reply)
    if waypoints_in(reply) or listing_in(reply):
        return _is_waypoint_answer(command, reply)
    match command["type"], reply["type"]:
        case "CONTROLLER_DATA_REQUEST" | "CONTROLLER_DATA_DEFAULT", "CONTROLLER_DATA":
            return all(command[key] == reply[key] for key in _ECHO_KEYS["CONTROLLER_DATA"])
        case "DOUBLET_CMD", "DOUBLET_AP_DATA" | "DOUBLET_SENSOR_DATA":
            return bool(reply["first_sample"] == 0)
        case "SYSTEM_RESET", "RESET_REPORT":
            return True
    return bool(command["type"] == reply["type"]) and _is_echo(command, reply)


def _is_waypoint_answer(command: Message, reply: Message) -> bool:
    asked, listed = listing_in(command), listing_in(reply)
    heard = {waypoint["index"] for waypoint in waypoints_in(reply)}
    if command["type"] == "CREATE_SIMPLE_LANDING":
        return any(
            is_request(command) or each - command["first_index"] in range(LANDING_WAYPOINTS) for each in heard
        )
    # Firmware 2.2 may acknowledge what it has stored, where the ICD echoes it.
    acknowledged = set(listed.indices) if listed and listed.action == "acknowledge" else set()
    if command["type"] == "WAYPOINTS":
        sent = command["waypoints"]
        if reply["type"] == "WAYPOINTS":
            return all(record in reply["waypoints"] for record in sent)
        return all(record["index"] in acknowledged for record in sent)
    if asked is None:
        return bool(command["type"] == reply["type"]) and _is_echo(command, reply)
    if listed is None or listed.action == "acknowledge":
        shown = heard | acknowledged if asked.action == "block_transfer" else heard
        return asked.action in ("request", "block_transfer") and not shown.isdisjoint(asked.indices)
    if listed.action == "block_transfer" and reply["type"] == "WAYPOINT_LIST_RANGE":
        return False  # It announces waypoints that are still to come, and is no list of all.
    if asked.action == "delete":
        return set(listed.indices).isdisjoint(asked.indices)
    return asked.action in ("list", "request")


def _is_echo(command: Message, reply: Message) -> bool:
    if command.get("action") == "calibrate":
        return True
    sent = _as_sent(command)
    if is_request(command) or command["type"] not in _ECHO_KEYS:
        ignored = not_echoed(command["type"])
        keys = tuple(key for key in sent if key not in ignored)
    else:
        keys = _ECHO_KEYS[command["type"]]
    wildcards = _WILDCARDS if is_request(command) or command["type"] == "EXTERNAL_SERIAL_SETUP" else ()
    return all(sent[key] in wildcards or sent[key] == reply.get(key) for key in keys)


def _as_sent(command: Message) -> Message:
    """The command with its defaults filled in and its numbers rounded as the wire rounds them."""
    try:
        (packet,) = InnerParser().feed(AUTOPILOT.encode(command))
    except MessageError:
        # A console's command was decoded from the wire, and need not be one that we would build.
        return command
    return AUTOPILOT.decode(*packet, uplink=True)


def not_echoed(name: str) -> set[str]:
    """The fields that an echo need not repeat: the aircraft's own status bits, and bytes with no meaning."""
    forms = [form for packet_type in AUTOPILOT if packet_type.name == name for form in packet_type.forms]
    status = {value.name for form in forms for value in form.values.values() if value.report_only}
    return {"extra_hex", "as_read_hex", *status}


def command_schemas() -> dict[str, Schema]:
    """A JSON Schema for everything that can be sent to an aircraft of any firmware, by type."""
    types = [each for each in (*AUTOPILOT, *AUTOPILOT_2_2) if each.forms_for(uplink=True)]
    types += [*SPELLINGS, *every_loop_command()]
    by_name: dict[str, list[Schema]] = {}
    for each in dict.fromkeys(types):
        by_name.setdefault(each.name, []).append(each.command_schema())
    return {name: _any_of(schemas) for name, schemas in by_name.items()}


def _any_of(schemas: list[Schema]) -> Schema:
    heading = {key: schemas[0][key] for key in ("title", "description")}
    forms = [
        {key: value for key, value in form.items() if key not in heading}
        for schema in schemas
        for form in schema.get("anyOf", [schema])
    ]
    # Forms that differ only in their room for extra bytes are one.
    fields = [(form["properties"] | {"extra_hex": None}, form["required"]) for form in forms]
    distinct = [form for at, form in enumerate(forms) if fields[at] not in fields[:at]]
    return heading | (distinct[0] if len(distinct) == 1 else {"anyOf": distinct})
