"""The help of `groundstation send`: the command types, and the fields of the one that is named."""

import json
from collections.abc import Iterable

import click

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.messages import AUTOPILOT, AUTOPILOT_2_2
from groundstation.piccolo.rules import HAZARDS
from groundstation.piccolo.waypoints import SPELLINGS
from groundstation.wire.layout import Layout, Row
from groundstation.wire.values import REQUIRED

_NAMED_TYPE = "groundstation.send.type"


class SendCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Click prints the help before it has looked at the arguments.
        types = _sendable_types()
        ctx.meta[_NAMED_TYPE] = next((types[word.upper()] for word in args if word.upper() in types), None)
        return super().parse_args(ctx, args)

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if packet_type := ctx.meta.get(_NAMED_TYPE):
            formatter.write_usage(ctx.command_path, f"[OPTIONS] VEHICLE {packet_type.name} [FIELD=VALUE]...")
            _describe(packet_type, formatter)
            self.format_options(ctx, formatter)
            return
        super().format_help(ctx, formatter)
        with formatter.section("Types (send VEHICLE TYPE --help shows the fields of one)"):
            types = sorted(_sendable_types().items())
            formatter.write_dl(
                [(name, each.doc.partition(". ")[0].rstrip(".") + ".") for name, each in types]
            )


def _sendable_types() -> dict[str, PacketType]:
    """Where firmwares differ, the ICD's."""
    return _sendable(AUTOPILOT_2_2) | _sendable(AUTOPILOT)


def _sendable(types: Iterable[PacketType]) -> dict[str, PacketType]:
    return {each.name: each for each in types if each.forms_for(uplink=True)}


def _describe(packet_type: PacketType, formatter: click.HelpFormatter) -> None:
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(packet_type.doc)
        if hazard := HAZARDS.get(packet_type.name):
            formatter.write_paragraph()
            formatter.write_text(f"It needs --confirm, because it {hazard}.")
    earlier = _sections(_sendable(AUTOPILOT).get(packet_type.name))
    later = _sections(_sendable((*AUTOPILOT_2_2, *SPELLINGS)).get(packet_type.name))
    for section in earlier + [each for each in later if each not in earlier]:
        title, fields = section
        firmware = (
            " (firmware 2.2)" if section not in earlier else "" if section in later else " (firmware 2.0)"
        )
        with formatter.section(title + firmware):
            if fields:
                formatter.write_dl(fields)
            else:
                formatter.write_text("Give no fields.")


def _sections(packet_type: PacketType | None) -> list[tuple[str, list[tuple[str, str]]]]:
    if packet_type is None:
        return []
    return [
        ("To ask the aircraft" if form in packet_type.requests else "To command it", _fields(form))
        for form in packet_type.forms_for(uplink=True)
    ]


def _fields(form: Layout) -> list[tuple[str, str]]:
    reported = {value.name for value in form.values.values() if value.report_only}
    return [(row.name, _explain(row)) for row in form.rows() if row.name not in reported]


def _explain(row: Row) -> str:
    _, unit, accepts, default, doc = row
    need = "required" if default is REQUIRED else f"default: {json.dumps(default)}"
    return " ".join(filter(None, (f"{accepts}, in {unit}." if unit else f"{accepts}.", doc, f"[{need}]")))
