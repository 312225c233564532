"""Reads a flight plan from any file that holds one, and writes it. docs/plans.md describes the formats."""

from collections.abc import Iterable
from typing import Any, Final, Literal

from groundstation import documents
from groundstation.documents import DocumentError
from groundstation.formats.files.archive import Archive, is_archive
from groundstation.formats.files.kml import read_kml
from groundstation.formats.files.xml import is_xml
from groundstation.piccolo.messages import Message
from groundstation.plans.files import (
    headings,
    map_lines,
    mission_planner,
    own_json,
    qgroundcontrol,
    spreadsheet,
    table,
    workbook,
)
from groundstation.plans.files.complete import Options, complete
from groundstation.plans.files.draft import Draft
from groundstation.plans.waypoints import FIELDS, VALUES
from groundstation.text import decode_legacy_text

PLAN_FORMAT: Final = own_json.PLAN_FORMAT
MAX_PLAN_BYTES: Final = 4 * 2**20

FileFormat = Literal["json", "csv", "plan", "kml"]

_WRITERS: Final = {
    "json": own_json.write,
    "csv": table.write_csv,
    "plan": qgroundcontrol.write,
    "kml": map_lines.write_kml,
}
_IN_KML: Final = (*FIELDS[:5], "altitude_above_ground")
_IN_MISSION: Final = (*_IN_KML, "landing_point", *(name for name in FIELDS if "orbit" in name))
_OLD_EXCEL: Final = b"\xd0\xcf\x11\xe0"


def read_draft(raw: bytes, line: str | None = None) -> Draft:
    """The format is told from the content. `line` chooses one in a KML or GPX file. Raises DocumentError."""
    if len(raw) > MAX_PLAN_BYTES:
        raise DocumentError(f"the file is larger than {MAX_PLAN_BYTES // 2**20} MiB")
    if raw.startswith(_OLD_EXCEL):
        raise DocumentError("this is an .xls file, or a workbook with a password; save it as .xlsx or CSV")
    if is_archive(raw):
        archive = Archive(raw)
        if workbook.WORKBOOK in archive.names:
            return table.read(
                spreadsheet.from_header(workbook.read_rows(archive), headings.header_score), "xlsx"
            )
        if "content.xml" in archive.names:
            raise DocumentError("this is an OpenDocument file; save it as .xlsx or CSV")
    if is_archive(raw) or is_xml(raw):
        return map_lines.read(read_kml(raw), line)
    try:
        text = decode_legacy_text(raw)
    except ValueError as error:
        raise DocumentError(str(error)) from None
    if not text.strip():
        raise DocumentError("the file is empty")
    if text.lstrip().startswith(("{", "[")) or '"waypoints":' in text or '"fileType":' in text:
        document = documents.parse_json(text)
        return qgroundcontrol.read(document) if qgroundcontrol.is_plan(document) else own_json.read(document)
    if mission_planner.is_waypoint_file(text):
        return mission_planner.read(text)
    return table.read(spreadsheet.read_table(text, headings.header_score), "csv")


def parse_plan(raw: bytes) -> list[Message]:
    """The WAYPOINT messages of a file that leaves nothing to the operator. Raises DocumentError."""
    return complete(read_draft(raw), Options()).waypoints


def dump_plan(waypoints: Iterable[Message], file_format: FileFormat) -> str:
    return _WRITERS[file_format]([_file_fields(waypoint) for waypoint in waypoints])


def left_out(waypoints: Iterable[Message], file_format: FileFormat) -> list[str]:
    """The fields that these waypoints use, and that the format has no place for."""
    kept = {"kml": _IN_KML, "plan": _IN_MISSION}.get(file_format, FIELDS)
    used = {name for waypoint in waypoints for name, value in waypoint.items() if value}
    return [name for name in FIELDS if name in used and name not in kept]


def _file_fields(waypoint: Message) -> dict[str, Any]:
    fields = {name: waypoint.get(name, VALUES[name].default) for name in FIELDS}
    # Seven decimals are finer than the wire's milliarcsecond.
    return fields | {name: round(fields[name], 7) for name in ("latitude_deg", "longitude_deg")}
