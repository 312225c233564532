"""Writes docs/messages.md from the declarations: `python -m groundstation.piccolo.reference`."""

import itertools
import json
from collections.abc import Iterable, Iterator

from groundstation.piccolo import can, parameters
from groundstation.piccolo.catalogue import Catalogue, PacketType
from groundstation.piccolo.messages import AUTOPILOT, PILOT, STATION
from groundstation.piccolo.rules import HAZARDS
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
| `payload_hex` | The packet fits none of its type's forms, or its type is `UNKNOWN_<number>`. |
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
]


def render() -> str:
    hazards = [(f"`{name}`", reason) for name, reason in sorted([*HAZARDS.items(), *_CONDITIONAL_HAZARDS])]
    blocks = [
        _INTRODUCTION.rstrip(),
        _table(("Type", "Why, or when"), hazards),
        *_stream("Autopilot stream", AUTOPILOT),
        *_stream("Ground station stream", STATION),
        *_stream("Pilot stream", PILOT),
        *_can_frames(),
        *_parameters(),
    ]
    return "\n\n".join(blocks) + "\n"


def _stream(title: str, catalogue: Catalogue) -> Iterator[str]:
    yield f"## {title}"
    for packet_type in catalogue:
        yield f"### {packet_type.name}"
        yield f"Type {packet_type.type_id}. {packet_type.doc}{_direction(packet_type)}"
        if not packet_type.forms:
            yield from (_fields(request.rows()) for request in packet_type.requests if request.values)
        elif packet_type.requests:
            yield "Request with " + ", or with ".join(map(_request, packet_type.requests)) + "."
        for position, form in enumerate(packet_type.forms):
            if position:
                yield "Or:"
            yield _fields(form.rows()) if form.values else "No fields."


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
