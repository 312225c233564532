"""MAVLink missions, which both QGroundControl's and Mission Planner's files hold."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Final, NamedTuple

from groundstation.documents import DocumentError
from groundstation.piccolo.messages import Message
from groundstation.plans.files.draft import END_OF_ROUTE, Datum, Draft, Entry
from groundstation.plans.waypoints import orbit_radius_m

MAX_ITEMS: Final = 10_000

WAYPOINT, LOITER_UNLIMITED, LOITER_TURNS, LOITER_TIME, LAND, LOITER_TO_ALTITUDE = 16, 17, 18, 19, 21, 31
JUMP: Final = 177
FOR_EVER: Final = -1
FRAME_SEA_LEVEL, FRAME_NO_POSITION, FRAME_HOME, FRAME_GROUND = 0, 2, 3, 10

_LOITERS: Final = (LOITER_UNLIMITED, LOITER_TURNS, LOITER_TIME, LOITER_TO_ALTITUDE)
_DATUMS: Final = {
    **dict.fromkeys((FRAME_SEA_LEVEL, 5), Datum.SEA_LEVEL),
    **dict.fromkeys((FRAME_HOME, 6), Datum.HOME),
    **dict.fromkeys((FRAME_GROUND, 11), Datum.GROUND),
}
_NAMES: Final = {
    20: "return to launch",
    LAND: "land",
    22: "take-off",
    82: "spline waypoint",
    84: "VTOL take-off",
    85: "VTOL landing",
    93: "delay",
    112: "delay",
    115: "yaw",
    178: "change of speed",
    181: "relay",
    183: "servo",
    189: "start of landing",
    **dict.fromkeys((195, 197, 201), "region of interest"),
    **dict.fromkeys((205, 1000), "gimbal"),
    **dict.fromkeys((203, 206, 214, 530, 2000, 2001, 2500, 2501), "camera"),
}
_ORBIT_STEP: Final = 10
# Later firmware takes a radius of 10 m as an order to hover.
_LEAST_RADIUS_M: Final = 20
_MOST_RADIUS_M: Final = 2550
_MOST_TIME_S: Final = 2530


class Item(NamedTuple):
    """`number` is what a jump names. Of the seven `params`, the last are latitude, longitude and height."""

    place: str
    number: int | None
    command: int
    frame: int
    params: Sequence[float | None]


class _Unsupported(Exception):
    pass


def add_mission(draft: Draft, items: Sequence[Item], speed_mps: float | None = None) -> None:
    if len(items) > MAX_ITEMS:
        raise DocumentError(f"the mission has more than {MAX_ITEMS} items")
    draft.ends = True
    positions = {item.number: position for position, item in enumerate(items)}
    # By position in the mission: the index that a waypoint gets, and the position that a jump leads to.
    indices: dict[int, int] = {}
    jumps: dict[int, int] = {}
    for position, item in enumerate(items):
        params = [value if value is not None and math.isfinite(value) else 0.0 for value in item.params]
        try:
            if item.command == JUMP:
                jumps[position] = _jump_target(params, positions, is_first=not indices)
            else:
                draft.add(_entry(item, params, speed_mps, draft.warnings))
                indices[position] = len(indices)
        except _Unsupported as reason:
            draft.unsupported.append(f"{item.place}: {reason}")
    for position, entry in zip(indices, draft.entries, strict=True):
        following, jumped = position + 1, set()
        while following < len(items) and following not in indices:
            if following in jumped:
                raise DocumentError(f"{items[following].place}: the jump goes round without any waypoint")
            if following in jumps:
                jumped.add(following)
            following = jumps.get(following, following + 1)
        entry.fields.update(index=indices[position], next_index=indices.get(following, END_OF_ROUTE))


def _jump_target(params: list[float], positions: dict[Any, int], *, is_first: bool) -> int:
    target, repeats = params[:2]
    if repeats != FOR_EVER:
        raise _Unsupported(f"a jump that is taken {repeats:g} times; only an endless one (-1) can be flown")
    if is_first:
        raise _Unsupported("a jump before the first waypoint")
    if target not in positions:
        raise _Unsupported(f"a jump to item {target:g}, which is not in the mission")
    return positions[target]


def _entry(item: Item, params: list[float], speed_mps: float | None, warnings: list[str]) -> Entry:
    if item.command not in (WAYPOINT, *_LOITERS):
        name = _NAMES.get(item.command)
        raise _Unsupported(f"{name} (command {item.command})" if name else f"command {item.command}")
    latitude, longitude, height = params[4:]
    if (datum := _DATUMS.get(item.frame)) is None:
        raise _Unsupported(f"a position in frame {item.frame}, which is not latitude and longitude")
    # To a MAVLink autopilot, zeros and NaN mean wherever the aircraft then is.
    if not (latitude or longitude) or not all(map(_is_number, item.params[4:6])):
        raise _Unsupported("a waypoint or loiter without a position of its own")
    if not _is_number(item.params[6]) or (not height and datum is not Datum.SEA_LEVEL):
        raise _Unsupported("a waypoint or loiter without a height of its own")
    fields = {"latitude_deg": latitude, "longitude_deg": longitude, "altitude_m": height}
    if item.command in _LOITERS:
        fields |= _orbit(item, params, speed_mps, warnings)
    elif params[0] > 0:
        warnings.append(f"{item.place}: the hold of {params[0]:g} s is left out, as an aeroplane cannot stop")
    return Entry(item.place, fields, datum, orbits_to_altitude=item.command == LOITER_TO_ALTITUDE)


def _is_number(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def _orbit(item: Item, params: list[float], speed_mps: float | None, warnings: list[str]) -> dict[str, Any]:
    if item.command in (LOITER_TURNS, LOITER_TIME) and params[0] <= 0:
        return {}
    radius_m = params[1 if item.command == LOITER_TO_ALTITUDE else 2]
    # Mission Planner writes 1 or -1 for a direction alone.
    if not 1 < abs(radius_m) <= _MOST_RADIUS_M:
        raise _Unsupported(f"a loiter needs a radius of its own, of up to {_MOST_RADIUS_M} m")
    flown_m = max(_LEAST_RADIUS_M, _in_steps(abs(radius_m)))
    notes = [] if flown_m == abs(radius_m) else [f"a radius of {abs(radius_m):g} m becomes {flown_m} m"]
    fields: dict[str, Any] = {"orbit_radius_m": flown_m, "orbit_right": radius_m > 0}
    if item.command in (LOITER_TURNS, LOITER_TIME):
        time_s, asked = params[0], f"{params[0]:g} s"
        if item.command == LOITER_TURNS:
            if speed_mps is None or not 0 < speed_mps < math.inf:
                raise _Unsupported("a loiter by turns, in a file without a speed; loiter by time instead")
            time_s, asked = (
                params[0] * math.tau * flown_m / speed_mps,
                f"{params[0]:g} turns at {speed_mps:g} m/s",
            )
        if time_s > _MOST_TIME_S:
            raise _Unsupported(f"a loiter of more than {_MOST_TIME_S} s")
        fields["orbit_time_s"] = _in_steps(time_s)
        if fields["orbit_time_s"] != time_s:
            notes.append(f"a loiter of {asked} becomes {fields['orbit_time_s']} s")
    warnings.extend(f"{item.place}: {note}" for note in notes)
    return fields


def _in_steps(value: float) -> int:
    """Never 0, which would mean no orbit, or one without end."""
    return max(1, math.floor(value / _ORBIT_STEP + 0.5)) * _ORBIT_STEP


def to_items(waypoints: Sequence[Message]) -> Iterator[Item]:
    """Numbered from 1, with an endless jump wherever the plan does not go on to the next in the list."""
    followers = [*(waypoint["index"] for waypoint in waypoints[1:]), None]
    numbers, number = {}, 1
    for waypoint, follower in zip(waypoints, followers, strict=False):
        numbers[waypoint["index"]] = number
        number += 1 if waypoint["next_index"] == follower else 2
    for waypoint, follower in zip(waypoints, followers, strict=False):
        number = numbers[waypoint["index"]]
        command, params = _command(waypoint)
        frame = FRAME_GROUND if waypoint["altitude_above_ground"] else FRAME_SEA_LEVEL
        position = [waypoint[name] for name in ("latitude_deg", "longitude_deg", "altitude_m")]
        yield Item("", number, command, frame, [*params, None, *position])
        if waypoint["next_index"] != follower:
            # A plan heard only in part may lead to a waypoint that is not in it.
            target = numbers.get(waypoint["next_index"], number)
            yield Item("", number + 1, JUMP, FRAME_NO_POSITION, [target, FOR_EVER, 0, 0, 0, 0, 0])


def _command(waypoint: Message) -> tuple[int, list[float]]:
    radius_m = orbit_radius_m(waypoint) * (1 if waypoint["orbit_right"] else -1)
    if waypoint["landing_point"]:
        return LAND, [0, 0, 0]
    if not radius_m:
        return WAYPOINT, [0, 0, 0]
    if waypoint["orbit_while_above"] or waypoint["orbit_while_below"]:
        return LOITER_TO_ALTITUDE, [0, radius_m, 0]
    time_s = waypoint["orbit_time_s"]
    return LOITER_TIME if time_s else LOITER_UNLIMITED, [time_s, 0, radius_m]
