"""Waypoints, and the commands that make and follow them."""

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations.common import (
    EMPTY,
    WAYPOINT_COUNT,
    BitSet,
    flags,
    position,
    waypoint_index,
)
from groundstation.wire.fields import Bits
from groundstation.wire.layout import Layout
from groundstation.wire.values import Choice, Flag, Message, MessageError, Number

LANDING_WAYPOINTS = 6

# 19 bits on the wire: 16 of whole metres and, seven bytes on, 3 of eighths.
_ALTITUDE = Number("altitude_m", "i19", 0.125)
WAYPOINT_ORBIT_TIME = Number(
    "orbit_time_s", "u8", 10, limits=(0, 2530), exact=True, default=0, doc="0 orbits without end."
)
WAYPOINT_ORBIT_ENDS = (
    Flag("orbit_while_above", default=False, doc="Orbit until down to altitude_m."),
    Flag("orbit_while_below", default=False, doc="Orbit until up to altitude_m."),
)


class _Waypoint(Layout):
    def __init__(self) -> None:
        super().__init__(
            *position(),
            Bits(
                "u8",
                *flags("deploy_parachute deploy_drop", default=False),
                Flag("orbit_right", default=False, doc="Orbit clockwise."),
                Flag("camera_target", default=False),
                Flag("landing_point", default=False, doc="The touchdown point of a landing plan."),
                Flag("slope", default=False, doc="Change altitude evenly along the leg."),
                Flag("lights", default=False),
                Flag("pre_turn", default=False, doc="Begin the turn before the waypoint."),
            ),
            Number("orbit_radius_m", "u8", 10, exact=True, default=0, doc="0 is no orbit."),
            Number("altitude_m", "i16"),
            Number(
                "wind_interval_m",
                "u8",
                100,
                exact=True,
                default=0,
                doc="Between wind-finding turns; 0 is none.",
            ),
            WAYPOINT_ORBIT_TIME,
            waypoint_index("index"),
            waypoint_index("next_index"),
            Number("user_data", "u8", default=0),
            Bits(
                "u8",
                *WAYPOINT_ORBIT_ENDS,
                Flag("hover", default=False, doc="Helicopters only."),
                Flag("altitude_above_ground", default=False, doc="Later firmware only."),
                Flag("wide_orbit", default=False, doc="Later firmware only: five times orbit_radius_m."),
                Number("altitude_eighths", "u3"),
            ),
        )
        self.values["altitude_m"] = _ALTITUDE
        del self.values["altitude_eighths"]

    def decode(self, data: bytes) -> Message | None:
        if message := super().decode(data):
            message["altitude_m"] += message.pop("altitude_eighths") / 8
        return message

    def pack(self, message: Message, report: bool) -> bytes:
        metres, eighths = divmod(_ALTITUDE.raw_from(message, report), 8)
        return super().pack(message | {"altitude_m": metres, "altitude_eighths": eighths}, report)


def check_waypoint(message: Message) -> None:
    for name in ("orbit_while_above", "orbit_while_below"):
        if message.get(name) and not message.get("orbit_radius_m"):
            raise MessageError(f"{name}: needs an orbit_radius_m above 0")


def _waypoint_list(actions: dict[int, str], *, selects: bool) -> Layout:
    return Layout(
        BitSet("waypoints", 13, WAYPOINT_COUNT, default=[]), Choice("action", "u8", actions, selects=selects)
    )


WAYPOINT: Layout = _Waypoint()

TRACK = PacketType(
    10,
    "TRACK",
    "Flies to a waypoint and on along its plan.",
    Layout(
        waypoint_index("waypoint"),
        Flag("go_to", "u8", default=False, doc="Fly straight from here, not along the plan's leg."),
    ),
)
CREATE_SIMPLE_LANDING = PacketType(
    43,
    "CREATE_SIMPLE_LANDING",
    "Has the aircraft build a landing plan of six waypoints, which it sends back and uses for autoland.",
    Layout(
        *position(),
        Number("altitude_m", "i32", 0.01, limits=(-1000, 32767), doc="Of the touchdown point."),
        Number("heading_deg", "i16", 0.01, limits=(-180, 180), doc="Of the final approach; west is -90."),
        Choice("direction", "i8", {-1: "clockwise", 1: "counterclockwise"}),
        Number("first_index", "u8", limits=(0, WAYPOINT_COUNT - LANDING_WAYPOINTS)),
    ),
    requests=(EMPTY,),
)

TYPES = (
    PacketType(
        8, "WAYPOINT", "Stores one waypoint, which the aircraft echoes.", WAYPOINT, check=check_waypoint
    ),
    PacketType(
        9,
        "WAYPOINT_LIST",
        "`list` asks which waypoints exist, and is the answer too. `request` fetches those named, `delete` "
        "removes them, and `block_transfer` announces an upload that takes effect once all have arrived.",
        _waypoint_list({0: "list", 1: "delete", 2: "request", 3: "block_transfer"}, selects=False),
        requests=(_waypoint_list({0: "list", 2: "request"}, selects=True),),
    ),
    TRACK,
    CREATE_SIMPLE_LANDING,
)
