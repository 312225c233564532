"""A thousand waypoints: their records and lists, and the commands that name one."""

from typing import Any

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations import navigation
from groundstation.piccolo.declarations.common import MAX_WAYPOINTS, BitSet, flags, waypoint_index
from groundstation.wire.fields import Bits, Pad
from groundstation.wire.layout import Layout, Records
from groundstation.wire.values import Choice, Flag, Message, MessageError, Number, Scalar

RECORDS_A_PACKET = 14
_WIDE_ABOVE_M = 2550
_WHILE_BELOW, _WHILE_ABOVE = 254, 255
# A radius of one step stands for this.
_HOVER = 1


def _index(name: str) -> Number:
    return Number(name, "u12", limits=(0, MAX_WAYPOINTS - 1))


class _Coordinate(Number):
    """The top of the range is one step more than the bits hold, and is sent as all ones."""

    def to_raw(self, value: Any) -> float:
        return min(super().to_raw(value), (1 << self.width) - 1)


class _Record(Layout):
    """Two bytes and three flags stand for eight values, each byte meaning one of several things."""

    _DERIVED: tuple[Scalar, ...] = (
        Number(
            "orbit_radius_m",
            "u16",
            10,
            limits=(0, 12750),
            exact=True,
            default=0,
            doc="0 is no orbit. 10 is not possible, and above 2550 the steps are 50.",
        ),
        navigation.WAYPOINT_ORBIT_TIME,
        *navigation.WAYPOINT_ORBIT_ENDS,
        *flags("hover point_inward", default=False, doc="Only for an aircraft that can hover."),
        Number(
            "heading_deg",
            "u8",
            2,
            limits=(0, 360),
            null=255,
            default=None,
            doc="Only for an aircraft that can hover.",
        ),
    )

    def __init__(self) -> None:
        super().__init__(
            Bits(
                "u32",
                Flag("wind_finding", default=False),
                1,
                _Coordinate("latitude_deg", "u30", 180 / 2**30, offset=-90, limits=(-90, 90)),
            ),
            Bits(
                "u32",
                Flag("wide"),
                _Coordinate("longitude_deg", "u31", 360 / 2**31, offset=-180, limits=(-180, 180)),
            ),
            Bits(
                "u32",
                *flags("altitude_above_ground has_heading inward", default=False),
                1,
                *flags("deploy_parachute deploy_drop orbit_right landing_point", default=False),
                *flags("slope lights pre_turn", default=False),
                Number("altitude_m", "u21", 1 / 64, offset=-1000),
            ),
            Number("user_data", "u8", default=0),
            Bits("u24", _index("next_index"), _index("index")),
            *(Number(name, "u8") for name in ("radius", "time")),
        )
        for hidden in ("wide", "has_heading", "inward", "radius", "time"):
            del self.values[hidden]
        self.values |= {value.name: value for value in self._DERIVED}

    def decode(self, data: bytes) -> Message | None:
        if (message := super().decode(data)) is None:
            return None
        wide, has_heading, inward, radius, time = (
            message.pop(name) for name in ("wide", "has_heading", "inward", "radius", "time")
        )
        return message | {
            "orbit_radius_m": 0 if has_heading or radius == _HOVER else radius * (50 if wide else 10),
            "orbit_time_s": 10 * time if time < _WHILE_BELOW else 0,
            "orbit_while_above": time == _WHILE_ABOVE,
            "orbit_while_below": time == _WHILE_BELOW,
            "hover": inward if has_heading else radius == _HOVER,
            "point_inward": inward and not has_heading,
            "heading_deg": 2 * radius if has_heading else None,
        }

    def pack(self, message: Message, report: bool) -> bytes:
        radius, time, above, below, hover, inward, heading = (
            value.raw_from(message, report) for value in self._DERIVED
        )
        has_heading, wide = message.get("heading_deg") is not None, 10 * radius > _WIDE_ABOVE_M
        if radius == _HOVER:
            raise MessageError("orbit_radius_m: firmware 2.2 takes 10 as a hover; give 0, or 20 and more")
        if wide and radius % 5:
            raise MessageError(f"orbit_radius_m: got {10 * radius}; above 2550 give a multiple of 50")
        if radius and (hover or has_heading):
            raise MessageError("orbit_radius_m: does not go with hover or heading_deg")
        if inward and has_heading:
            raise MessageError("point_inward: does not go with heading_deg")
        if bool(time) + above + below > 1:
            raise MessageError(
                "orbit_time_s: firmware 2.2 ends an orbit in one way; give only one of orbit_time_s, "
                "orbit_while_above and orbit_while_below"
            )
        stored = {
            "wide": wide,
            "has_heading": has_heading,
            "inward": bool(hover if has_heading else inward),
            "radius": heading % 180 if has_heading else _HOVER if hover else radius // 5 if wide else radius,
            "time": _WHILE_ABOVE if above else _WHILE_BELOW if below else time,
        }
        return super().pack(message | stored, report)


RECORD: Layout = _Record()


class _Waypoints(Layout):
    _RECORDS = Records("waypoints", RECORD, RECORDS_A_PACKET, variable=True)
    _ACKNOWLEDGE = Flag("acknowledge", default=False, doc="Its meaning is unconfirmed.")

    def __init__(self) -> None:
        super().__init__(self._RECORDS)
        self.values["acknowledge"] = self._ACKNOWLEDGE

    def decode(self, data: bytes) -> Message | None:
        records = [
            record
            for record in self._RECORDS.from_raw(data)
            if record and max(record["index"], record["next_index"]) < MAX_WAYPOINTS
        ]
        last = data[len(data) - len(data) % RECORD.size :]
        return {"waypoints": records, "acknowledge": bool(last and last[0] & 1)} if records else None

    def pack(self, message: Message, report: bool) -> bytes:
        if not (records := super().pack(message, report)):
            raise MessageError(f"waypoints: give 1 to {RECORDS_A_PACKET} waypoints")
        return records + bytes([self._ACKNOWLEDGE.raw_from(message, report)])


class _WaypointRange(Layout):
    """A range or a mask. Only masks are sent, for the vendor's decoder widens a range to a multiple of 8."""

    _ALL = BitSet("waypoints", MAX_WAYPOINTS // 8, MAX_WAYPOINTS, default=[])
    _NONE = 0xFFF

    def __init__(self, actions: dict[int, str], *, selects: bool) -> None:
        super().__init__(
            Choice("action", "u8", actions, selects=selects),
            Bits("u24", Number("start", "u12"), Number("end", "u12")),
        )
        self.values = {"action": self.values["action"], "waypoints": self._ALL}
        self.variable = True

    def decode(self, data: bytes) -> Message | None:
        if (message := super().decode(data)) is None:
            return None
        start, end = message.pop("start"), message.pop("end")
        if start >= MAX_WAYPOINTS:
            indices = []
        elif mask := data[self.size :]:
            indices = self._ALL.from_raw((bytes(start // 8) + mask).ljust(self._ALL.size, b"\0"))
        else:
            indices = list(range(start, end + 1)) if end < MAX_WAYPOINTS else []
        return message | {"waypoints": indices}

    def pack(self, message: Message, report: bool) -> bytes:
        whole: bytes = self._ALL.raw_from(message, report).rstrip(b"\0")
        mask = whole.lstrip(b"\0")
        start, end = (8 * (len(whole) - len(mask)), 8 * len(whole)) if mask else (self._NONE, self._NONE)
        return super().pack(message | {"start": start, "end": end}, report) + mask


class _Widened(Layout):
    """The ICD's packet, and then its waypoint number again in 16 bits. The ICD's byte has the low 8."""

    def __init__(self, narrow: Layout, wide: Number) -> None:
        super().__init__(Pad(narrow.size), wide)
        low_byte = narrow.values[wide.name]
        self._narrow = Layout(
            *(Number(wide.name, "u8") if low_byte in field.values else field for field in narrow.fields)
        )
        self._wide = wide
        self.values = narrow.values | self.values

    def decode(self, data: bytes) -> Message | None:
        message = self._narrow.decode(data)
        return message and message | (super().decode(data) or {})

    def pack(self, message: Message, report: bool) -> bytes:
        number = int(self._wide.raw_from(message, report))
        return self._narrow.pack(message | {self._wide.name: number % 256}, report) + number.to_bytes(2)


_ACTIONS = dict(enumerate(("list", "delete", "request", "block_transfer", "acknowledge")))

LIST_RANGE = PacketType(
    29,
    "WAYPOINT_LIST_RANGE",
    "WAYPOINT_LIST for 1000 waypoints. `block_transfer` announces waypoints and `acknowledge` says which "
    "have arrived, in either direction. At most 42 may be unacknowledged.",
    _WaypointRange(_ACTIONS, selects=False),
    requests=(_WaypointRange({0: "list", 2: "request"}, selects=True),),
)
ADDED = (
    LIST_RANGE,
    PacketType(37, "WAYPOINTS", "Stores or reports 1 to 14 waypoints.", _Waypoints()),
)


def changed(slots: int) -> tuple[PacketType, ...]:
    # The vendor's decoder reads only the low byte of a landing plan's number.
    last_start = min(slots, 256) - navigation.LANDING_WAYPOINTS
    first_index = Number("first_index", "u16", limits=(0, last_start))
    track, landing = navigation.TRACK, navigation.CREATE_SIMPLE_LANDING
    return (
        track.with_forms(_Widened(track.forms[0], waypoint_index("waypoint", "u16", slots))),
        landing.with_forms(_Widened(landing.forms[0], first_index)),
    )
