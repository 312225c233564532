"""Answers a client. Questions get what is in memory, and whatever would change a vehicle is refused."""

from collections.abc import Callable, Iterator
from typing import Final

from groundstation.core.outputs.mavlink import telemetry
from groundstation.core.outputs.mavlink.mission import Mission
from groundstation.core.outputs.mavlink.protocol import Message, mav
from groundstation.core.outputs.mavlink.system import System
from groundstation.core.outputs.view import View

# Commands that clients send by themselves, to find out what a vehicle can do. Refusing one needs no text.
_PROBES: Final = {410, 510, 511, 519, 521, 522, 525, 527, 528, 2504, 2505}
_UPLOADS: Final = ("MISSION_COUNT", "MISSION_WRITE_PARTIAL_LIST", "MISSION_ITEM", "MISSION_ITEM_INT")
# MAVLink has no answer to these, so only the text tells of the refusal.
_UNANSWERED: Final = {
    "MISSION_SET_CURRENT": "Waypoint change",
    **dict.fromkeys(("SET_POSITION_TARGET_GLOBAL_INT", "SET_POSITION_TARGET_LOCAL_NED"), "Go-to"),
    **dict.fromkeys(("MANUAL_CONTROL", "RC_CHANNELS_OVERRIDE", "SET_ATTITUDE_TARGET"), "Manual control"),
    **dict.fromkeys(("SET_HOME_POSITION", "SET_GPS_GLOBAL_ORIGIN"), "Home change"),
}
_CAPABILITIES: Final = (
    mav.MAV_PROTOCOL_CAPABILITY_MISSION_INT
    | mav.MAV_PROTOCOL_CAPABILITY_COMMAND_INT
    | mav.MAV_PROTOCOL_CAPABILITY_MAVLINK2
)
_FTP_NAK, _FTP_UNKNOWN_COMMAND = 129, 7

# Takes the name of what was refused, and gives the text to send with the refusal.
Refuse = Callable[[str], list[Message]]


def answer(request: Message, system: System, refuse: Refuse, now: float) -> Iterator[list[Message]]:
    """Each step is small. Some give no message."""
    kind, client = request.get_type(), (request.get_srcSystem(), request.get_srcComponent())
    if kind in ("COMMAND_LONG", "COMMAND_INT"):
        result, messages = _command(request, system, refuse, now)
        yield [mav.MAVLink_command_ack_message(request.command, result, 0, 0, *client), *messages]
    elif kind == "SET_MODE":
        denied = mav.MAVLink_command_ack_message(
            mav.MAVLINK_MSG_ID_SET_MODE, mav.MAV_RESULT_DENIED, 0, 0, *client
        )
        yield [denied, *refuse("Mode change")]
    elif kind in ("PARAM_REQUEST_LIST", "PARAM_REQUEST_READ", "PARAM_SET"):
        # Clients wait long for a vehicle that has no parameter at all.
        only = mav.MAVLink_param_value_message(b"READ_ONLY", 1, mav.MAV_PARAM_TYPE_REAL32, 1, 0)
        yield [only, *(refuse("Parameter change") if kind == "PARAM_SET" else ())]
    elif kind == "MISSION_REQUEST_LIST":
        yield from _count_mission(request, system, client)
    elif kind in ("MISSION_REQUEST", "MISSION_REQUEST_INT"):
        if system.mission and not request.mission_type and request.seq < len(system.mission.items):
            yield [system.mission.item(request.seq, client)]
        else:
            yield [_mission_ack(request, mav.MAV_MISSION_INVALID_SEQUENCE)]
    elif kind in _UPLOADS or kind == "MISSION_CLEAR_ALL":
        yield [_mission_ack(request, mav.MAV_MISSION_DENIED), *refuse("Mission change")]
    elif kind == "FILE_TRANSFER_PROTOCOL":
        yield [_no_files(request, client)]
    elif kind == "AUTOPILOT_VERSION_REQUEST":
        yield [_version(system)]
    elif kind in _UNANSWERED:
        yield refuse(_UNANSWERED[kind])


def _command(request: Message, system: System, refuse: Refuse, now: float) -> tuple[int, list[Message]]:
    command = request.command
    if command == mav.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES:
        return mav.MAV_RESULT_ACCEPTED, [_version(system)]
    if command == mav.MAV_CMD_REQUEST_MESSAGE:
        messages = _requested(request, system, now)
        return mav.MAV_RESULT_ACCEPTED if messages else mav.MAV_RESULT_UNSUPPORTED, messages
    if command in _PROBES:
        return mav.MAV_RESULT_UNSUPPORTED, []
    is_disarming = command == mav.MAV_CMD_COMPONENT_ARM_DISARM and request.param1 != 1
    is_stop = is_disarming or command == mav.MAV_CMD_DO_FLIGHTTERMINATION
    return mav.MAV_RESULT_DENIED, refuse("Emergency Stop" if is_stop else f"Command {command}")


def _requested(request: Message, system: System, now: float) -> list[Message]:
    if request.param1 == mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION:
        return [_version(system)]
    if request.param1 == mav.MAVLINK_MSG_ID_AVAILABLE_MODES:
        return system.modes.describe(request.param2)
    if request.param1 == mav.MAVLINK_MSG_ID_HOME_POSITION:
        return telemetry.home(View(system.vehicle, system.station, now))
    return []


def _version(system: System) -> Message:
    return mav.MAVLink_autopilot_version_message(_CAPABILITIES, 0, 0, 0, 0, *[[0] * 8] * 3, 0, 0, system.id)


def _count_mission(request: Message, system: System, client: tuple[int, int]) -> Iterator[list[Message]]:
    count = 0
    if request.mission_type == mav.MAV_MISSION_TYPE_MISSION and system.vehicle.format == "piccolo":
        aboard = system.station.caches[system.vehicle.id]
        if not aboard.plan_complete:
            # A count of 0, or of the part that is known, would pass for the plan.
            text = system.text(mav.MAV_SEVERITY_WARNING, "The plan is not read yet: download again later")
            yield [_mission_ack(request, mav.MAV_MISSION_ERROR), *text]
            return
        mission = Mission(aboard)
        yield from ([] for _ in mission.build())
        system.mission, count = mission, len(mission.items)
    yield [mav.MAVLink_mission_count_message(*client, count, request.mission_type)]


def _mission_ack(request: Message, result: int) -> Message:
    client = request.get_srcSystem(), request.get_srcComponent()
    return mav.MAVLink_mission_ack_message(*client, result, request.mission_type)


def _no_files(request: Message, client: tuple[int, int]) -> Message:
    low, high, session, opcode = request.payload[:4]
    sequence = ((high << 8 | low) + 1) % 0x10000
    payload = sequence.to_bytes(2, "little") + bytes(
        [session, _FTP_NAK, 1, opcode, *[0] * 6, _FTP_UNKNOWN_COMMAND]
    )
    return mav.MAVLink_file_transfer_protocol_message(0, *client, payload.ljust(251, b"\0"))
