"""Writes docs/messages.md from the declarations: `python -m groundstation.piccolo.reference`."""

import itertools
import json
from collections.abc import Iterable, Iterator

from groundstation.piccolo import can, controllers, parameters
from groundstation.piccolo.autopilot import ADDED_TYPES
from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.declarations.common import CONTROLLERS
from groundstation.piccolo.declarations.later.opaque import OPAQUE, RANGES
from groundstation.piccolo.messages import AUTOPILOT, AUTOPILOT_2_2, PILOT, STATION
from groundstation.piccolo.rules import HAZARDS
from groundstation.piccolo.summary import TELEMETRY_TYPES
from groundstation.wire.layout import Layout, Row
from groundstation.wire.values import REQUIRED

_INTRODUCTION = """\
# Piccolo messages

Every packet and CAN frame as JSON, and the controller's parameters. None of it has been tried on real
hardware; [compatibility.md](compatibility.md) lists the readings that are guesses. This page is generated:

```sh
.venv/bin/python -m groundstation.piccolo.reference > docs/messages.md
```

## Commands and requests

A message is one flat object: its `type`, and fields whose names end in their unit.

| You send | It is |
|---|---|
| `{"type": "ALTIMETER_SETTING", "pressure_pa": 101325}` | A command. It needs each field without a default. |
| `{"type": "ALTIMETER_SETTING"}` | A request: no fields, or only those that say what to read. |
| `{"type": "ALTIMETER_SETTING", "presure_pa": 101325}` | An error, and never a request. |

Only the types marked below have a request form. `LAUNCH_NOW`, which has no fields, is a command.

Numbers are rounded to the nearest step that the packet can carry. A value out of range, NaN, text in place
of a number and an unknown field are each refused by name.

## What decoding adds

| You see | It means |
|---|---|
| `extra_hex` | Bytes past the known layout, from later firmware. A command's longest form takes it too. |
| `payload_hex` | The packet fits none of its type's forms, or the layout of its type is not known. |
| `"unknown_<number>"` | An enumeration has a value that the ICD does not name. |
| `null` | No reading, or a float that is not finite. |

`groundstation decode` adds `source`, `destination` and `stream`, and lists the other stream packets as
`POLL`, `FRAME_TERMINATION`, `KEEP_ALIVE`, `ENUMERATION`, `USER_NOTE`, `STREAM_DATA` and `EMPTY`. It shows
what was on the wire, so a packet that was sent again appears again.

## Commands that need `confirm`

Requests never do. A command with unknown bytes that are not zero always does.
"""

_CONDITIONAL_HAZARDS = [
    ("AUTOPILOT_LOOP", "when it switches a loop off or moves the flaps"),
    ("DOUBLET_CMD", "unless it cancels"),
    ("MANUAL_ASSIST_MODE", "unless the mode is standard"),
    ("RADIO_TRANSMIT_DISABLE", "when it disables"),
    ("WAYPOINT", "when it deploys the parachute, drops or is a landing point"),
    ("WAYPOINTS", "when one of them deploys the parachute, drops or is a landing point"),
]


def render() -> str:
    hazards = [(f"`{name}`", reason) for name, reason in sorted([*HAZARDS.items(), *_CONDITIONAL_HAZARDS])]
    blocks = [
        _INTRODUCTION.rstrip(),
        _table(("Type", "Why, or when"), hazards),
        *_stream("Autopilot stream", [each for each in AUTOPILOT if each not in ADDED_TYPES]),
        *_stream(
            "Autopilot stream: added by later firmware", [each for each in AUTOPILOT if each in ADDED_TYPES]
        ),
        *_changed_types(),
        *_modes_and_loops(),
        *_stream("Ground station stream", STATION),
        *_stream("Pilot stream", PILOT),
        *_can_frames(),
        *_parameters(),
    ]
    return "\n\n".join(blocks) + "\n"


def _stream(title: str, types: Iterable[PacketType], suffix: str = "") -> Iterator[str]:
    yield f"## {title}"
    if opaque := [each for each in types if OPAQUE in each.forms]:
        names = ", ".join(f"`{each.name}` ({each.type_id})" for each in opaque)
        yield f"The layout of these types is not known, so their one field is `payload_hex`: {names}."
    for packet_type in (each for each in types if each not in opaque):
        yield f"### {packet_type.name}{suffix}"
        yield f"Type {packet_type.type_id}. {packet_type.doc}{_direction(packet_type)}"
        if not packet_type.forms:
            yield from (_fields(request.rows()) for request in packet_type.requests if request.values)
        elif packet_type.requests:
            yield "Request with " + ", or with ".join(map(_request, packet_type.requests)) + "."
        for position, form in enumerate(packet_type.forms):
            if position:
                yield "Or:"
            yield _fields(form.rows()) if form.values else "No fields."


def _changed_types() -> Iterator[str]:
    changed = [each for each in AUTOPILOT_2_2 if each not in list(AUTOPILOT)]
    telemetry = [each for each in changed if each.name in TELEMETRY_TYPES]
    heading, *blocks = _stream(
        "Autopilot stream: changed by later firmware",
        [each for each in changed if each not in telemetry],
        " in 2.2",
    )
    yield heading
    yield (
        "Firmware 2.1 is taken to have these forms too, but only waypoints 0 to 99. On 2.2 you can still "
        "send `WAYPOINT` and `WAYPOINT_LIST`: they go as `WAYPOINTS` and `WAYPOINT_LIST_RANGE`, with any "
        "`wind_interval_m` as `wind_finding`. These ranges of types are shown by name and number, and only a "
        "console can send them: "
        + ", ".join(f"`{name}_{each[0]}` to `{name}_{each[-1]}`" for name, each in RANGES.items())
        + "."
    )
    yield from blocks
    yield "### Telemetry in 2.2"
    icd = {name for each in AUTOPILOT if each.name in TELEMETRY_TYPES for name in each.forms[0].values}
    yield "Low-resolution body rates have steps of 0.5 deg/s, and both resolutions gain these fields."
    yield _fields([row for row in telemetry[0].forms[0].rows() if row.name not in icd])


def _modes_and_loops() -> Iterator[str]:
    yield "## Modes and loops"
    yield (
        "Their names go by the aircraft's controller and its version. Every status gains `mode`, which is "
        "the name of its `mode_number`. A version that is not listed shows `unknown_<number>` for any "
        "mode but prelaunch, and so does later firmware until it has named its controller."
    )
    yield _table(
        ("Controller and versions", "Modes, from 0"),
        [
            (
                "; ".join(f"`{name}` {', '.join(map(str, each))}" for name, each in users.items()),
                modes.replace(" ", ", "),
            )
            for modes, users in controllers.MODE_LISTS.items()
        ],
    )
    yield (
        "`AUTOPILOT_LOOP` takes the names below. A long status gains each loop's target under the same name, "
        "such as `target_altitude_m` or `target_bank_deg`. The status fields that end in `_loop`, "
        "`_below_min` and `_above_max` go by position, and always have the names of `fixed_wing_gen2`. "
        "For any other controller the status has `loop_names`, which says what each position is."
    )
    rows = []
    for controller in CONTROLLERS.values():
        first, later = (
            ", ".join(
                name for name in controllers.loop_names(controller, version) if name in controllers.LOOP_UNITS
            )
            for version in (0, 1)
        )
        rows.append((f"`{controller}`", later, "" if first == later else first))
    yield _table(("Controller", "Loops, from 0", "In version 0"), rows)


def _direction(packet_type: PacketType) -> str:
    return " These fields only come down." if packet_type.report_only else ""


def _request(form: Layout) -> str:
    return " and ".join(f"`{row.name}` ({row.accepts})" for row in form.rows()) or "no fields"


def _can_frames() -> Iterator[str]:
    yield "## CAN frames"
    yield "Sensor frames are broadcast. An autopilot's own frames carry its `address` in place of `xxxx`."
    for frame in can.SENSOR_FRAMES + can.OUTPUT_FRAMES:
        address = "FFFF" if frame in can.SENSOR_FRAMES else "xxxx"
        yield f"### {frame.name}"
        yield f"Identifier `0x{frame.group:02X}{frame.message_id:02X}{address}`."
        yield _fields(frame.layout.rows())


def _parameters() -> Iterator[str]:
    yield "## Controller parameters"
    yield "Of the fixed-wing generation 2 controller. [plans.md](plans.md) describes the backup file."
    for number, category in enumerate(parameters.CATEGORIES):
        yield f"### {category}"
        yield f"Category {number}."
        yield _table(
            ("ID", "Name", "Unit", "Values", "Notes"),
            [
                (str(each.data_id), f"`{each.name}`", each.unit, each.field.describe(), each.field.doc)
                for each in parameters.PARAMETERS.values()
                if each.category == number
            ],
        )


def _fields(rows: list[Row]) -> str:
    """Neighbours that differ only in name share a line."""
    lines = []
    for (unit, accepts, default, doc), alike in itertools.groupby(rows, lambda row: row[1:]):
        names = ", ".join(f"`{row.name}`" for row in alike)
        lines.append((names, unit, accepts, "" if default is REQUIRED else f"`{json.dumps(default)}`", doc))
    return _table(("Field", "Unit", "Values", "Default", "Notes"), lines)


def _table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [headings, ("---",) * len(headings), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


if __name__ == "__main__":
    print(render(), end="")
