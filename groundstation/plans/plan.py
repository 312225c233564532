"""Flight plans as JSON and CSV files. docs/plans.md describes both."""

import re
from collections.abc import Iterable
from typing import Any, Final

from groundstation import documents
from groundstation.documents import DocumentError
from groundstation.piccolo.declarations.common import WAYPOINT_COUNT
from groundstation.piccolo.declarations.navigation import WAYPOINT
from groundstation.piccolo.framing import InnerParser
from groundstation.piccolo.messages import AUTOPILOT, Message, MessageError
from groundstation.plans.files import spreadsheet
from groundstation.wire.layout import unknown_name
from groundstation.wire.values import Flag

PLAN_FORMAT: Final = "groundstation-plan"

_LEADING: Final = ("index", "next_index", "latitude_deg", "longitude_deg", "altitude_m")
FIELDS: Final = (*_LEADING, *(name for name in WAYPOINT.values if name not in _LEADING))

# For the planner's eyes only: the aircraft has nowhere to keep them.
_REMARKS: Final = ("name", "note", "notes", "comment", "comments", "remark", "remarks", "description")
# "altitude" alone is left out on purpose, since many pilots would mean feet.
_ALIASES: Final = {
    **dict.fromkeys(("lat", "lat_deg", "latitude"), "latitude_deg"),
    **dict.fromkeys(("lon", "lng", "long", "lon_deg", "longitude"), "longitude_deg"),
    "alt_m": "altitude_m",
    "next": "next_index",
}
_COLUMNS: Final = {
    spelling.replace("_", ""): name
    for spelling, name in ({name: name for name in (*FIELDS, *_REMARKS)} | _ALIASES).items()
}

# A waypoint's fields, and where they stand in the file: "row 3".
_Entry = tuple[str, dict[str, Any]]


def parse_plan(raw: bytes) -> list[Message]:
    """Read JSON or CSV into WAYPOINT messages, as the aircraft will echo them. Raises DocumentError."""
    text = documents.read_text(raw)
    is_json = text.lstrip().startswith(("{", "[")) or '"waypoints":' in text
    entries = _json_entries(text) if is_json else _csv_entries(text)
    if not entries:
        raise DocumentError("the plan has no waypoints")
    if len(entries) > WAYPOINT_COUNT:
        raise DocumentError(
            f"{entries[WAYPOINT_COUNT][0]}: an aircraft holds at most {WAYPOINT_COUNT} waypoints"
        )
    _number_in_order([fields for _, fields in entries])
    waypoints = {place: _as_stored(place, fields) for place, fields in entries}
    _check_links(waypoints)
    return list(waypoints.values())


def dump_plan(waypoints: Iterable[Message], file_format: str) -> str:
    rows = [_file_fields(waypoint) for waypoint in waypoints]
    if file_format == "json":
        brief = [
            {name: value for name, value in row.items() if value != WAYPOINT.values[name].default}
            for row in rows
        ]
        return documents.write_json(PLAN_FORMAT, waypoints=brief)
    if file_format == "csv":
        lines = [FIELDS, *([_cell(value) for value in row.values()] for row in rows)]
        return "".join(",".join(line) + "\n" for line in lines)
    raise ValueError(f"a plan is written as json or csv, not {file_format!r}")


def _file_fields(waypoint: Message) -> dict[str, Any]:
    fields = {name: waypoint.get(name, WAYPOINT.values[name].default) for name in FIELDS}
    # Seven decimals are finer than the wire's milliarcsecond.
    return fields | {name: round(fields[name], 7) for name in ("latitude_deg", "longitude_deg")}


def _cell(value: float) -> str:
    if isinstance(value, int):
        return str(value).lower()
    # A coordinate keeps its point even when whole, which tells a reader what 100.125 means.
    return re.sub(r"(?<=\d)0+$", "", f"{value:.7f}")


def _json_entries(text: str) -> list[_Entry]:
    waypoints = documents.read_json(text, PLAN_FORMAT, "waypoints")
    if not isinstance(waypoints, list):
        raise DocumentError("waypoints: give a list")
    entries = []
    for position, waypoint in enumerate(waypoints[: WAYPOINT_COUNT + 1]):
        place = f"waypoints[{position}]"
        if not isinstance(waypoint, dict) or waypoint.get("type", "WAYPOINT") != "WAYPOINT":
            raise DocumentError(f"{place}: give an object with a waypoint's fields")
        entries.append((place, {name: value for name, value in waypoint.items() if name not in _REMARKS}))
    return entries


def _column(heading: str) -> str | None:
    """Case, spaces and brackets do not count: "Altitude (m)" is altitude_m."""
    return _COLUMNS.get(re.sub(r"[\W_]", "", heading.lower()))


def _is_header(cells: list[str]) -> bool:
    return sum(_column(cell) in _LEADING for cell in cells) >= 2


def _csv_entries(text: str) -> list[_Entry]:
    table = spreadsheet.read_table(text, _is_header)
    if not table:
        raise DocumentError(
            "no header row found; the columns needed are latitude_deg, longitude_deg, altitude_m"
        )
    (header_number, headings), *rows = table[: WAYPOINT_COUNT + 2]
    columns = [_column(heading) for heading in headings]
    for heading, column in zip(headings, columns, strict=True):
        if heading and not column:
            raise DocumentError(f"row {header_number}: {unknown_name(heading, FIELDS, 'column')}")
        if column in FIELDS and columns.count(column) > 1:
            raise DocumentError(f"row {header_number}: {column}: there are two such columns")
    named_rows = [(f"row {number}", _name_cells(number, columns, cells)) for number, cells in rows]
    # A latitude or longitude never reaches a thousand, so a mark in one is the decimal mark.
    coordinates = "".join(
        cells.get(name, "") for _, cells in named_rows for name in ("latitude_deg", "longitude_deg")
    )
    marks = set(coordinates) & set(".,")
    decimal_mark = marks.pop() if len(marks) == 1 else None
    return [(place, _parse_cells(place, cells, decimal_mark)) for place, cells in named_rows]


def _name_cells(number: int, columns: list[str | None], cells: list[str]) -> dict[str, str]:
    for position, cell in enumerate(cells):
        if cell and (position >= len(columns) or columns[position] is None):
            raise DocumentError(
                f"row {number}: column {position + 1} has no heading; name it, or quote decimal commas"
            )
    return {
        column: cell
        for column, cell in zip(columns, cells, strict=False)
        if cell and column and column in FIELDS
    }


def _parse_cells(place: str, cells: dict[str, str], decimal_mark: str | None) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, cell in cells.items():
        try:
            if isinstance(WAYPOINT.values[name], Flag):
                fields[name] = spreadsheet.parse_boolean(cell)
            else:
                fields[name] = spreadsheet.parse_number(cell, decimal_mark)
        except ValueError as error:
            raise DocumentError(f"{place}: {name}: {error}") from None
    return fields


def _number_in_order(waypoints: list[dict[str, Any]]) -> None:
    """A plan that gives no index at all counts from 0. One that gives no link at all is a circuit."""
    if not any("index" in waypoint for waypoint in waypoints):
        for index, waypoint in enumerate(waypoints):
            waypoint["index"] = index
    if not any("next_index" in waypoint for waypoint in waypoints):
        for waypoint, following in zip(waypoints, waypoints[1:] + waypoints[:1], strict=True):
            waypoint["next_index"] = following.get("index", 0)


def _as_stored(place: str, fields: dict[str, Any]) -> Message:
    try:
        (packet,) = InnerParser().feed(AUTOPILOT.encode({"type": "WAYPOINT", **fields}))
    except MessageError as error:
        raise DocumentError(f"{place}: {error}") from None
    return AUTOPILOT.decode(*packet)


def _check_links(waypoints: dict[str, Message]) -> None:
    places: dict[int, str] = {}
    for place, waypoint in waypoints.items():
        if (first := places.setdefault(waypoint["index"], place)) != place:
            raise DocumentError(f"{place}: index: {waypoint['index']} is already used by {first}")
    for place, waypoint in waypoints.items():
        if waypoint["next_index"] not in places:
            raise DocumentError(f"{place}: next_index: the plan has no waypoint {waypoint['next_index']}")
    for place, waypoint in waypoints.items():
        if not waypoint["landing_point"]:
            continue
        ahead = place
        for _ in waypoints:
            ahead = places[waypoints[ahead]["next_index"]]
            if ahead != place and waypoints[ahead]["landing_point"]:
                raise DocumentError(
                    f"{place}: landing_point: leads to another at {ahead}; a landing plan has one"
                )
