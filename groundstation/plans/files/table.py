"""A plan as a table, with a waypoint in each row."""

import re
import reprlib
from collections.abc import Iterable, Sequence
from typing import Final

from groundstation.documents import DocumentError
from groundstation.piccolo.messages import Message
from groundstation.plans.files import headings
from groundstation.plans.files.angles import HEMISPHERES, parse_angle
from groundstation.plans.files.draft import Datum, Draft, Entry
from groundstation.plans.files.headings import REMARK, UNITS, Column, Measure
from groundstation.plans.files.spreadsheet import NumberedRow, parse_boolean, parse_number
from groundstation.plans.waypoints import FIELDS, LATER_FIELDS, VALUES
from groundstation.wire.values import Flag

_NUMBER_AND_UNIT: Final = re.compile(r"(.{0,40}[0-9][.,]?)\s*([^0-9]{0,40})", re.DOTALL)
_INDEX_PREFIX: Final = re.compile(r"^(wpt?|waypoint|#)[ _#]*(?=[0-9])", re.IGNORECASE)
_SPREADSHEET_ERROR: Final = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+)")
# An orbit's radius goes in steps of 10 m and the wind interval in steps of 100 m, which no feet would hit.
_STEPS_M: Final = {"orbit_radius_m": 10, "wind_interval_m": 100}

Columns = list[Column | None]


def read(table: list[NumberedRow], source_format: str) -> Draft:
    """`table` starts with its header."""
    if not table:
        raise DocumentError(
            "no header row found, and it is no .plan, waypoint file, KML or GPX; "
            "a table needs a row that names its latitude, longitude and altitude columns"
        )
    (header_number, header), *rows = table
    columns = _columns(header_number, header, [])
    rows = _without_comments(rows, columns)
    if rows and _is_unit_row(rows[0][1], columns):
        columns = _columns(header_number, header, rows.pop(0)[1])
    # A latitude or longitude never reaches a thousand, so a mark in one is the decimal mark.
    marks = set("".join(cell for _, cells in rows for cell in _cells_of(HEMISPHERES, cells, columns))) & set(
        ".,"
    )
    decimal_mark = marks.pop() if len(marks) == 1 else None
    draft = Draft(source_format)
    for number, cells in rows:
        draft.add(_entry(f"row {number}", cells, columns, decimal_mark, draft.warnings))
    return draft


def _columns(number: int, header: list[str], units: list[str]) -> Columns:
    columns: Columns = []
    names: set[str] = set()
    for position, heading in enumerate(header):
        unit = units[position] if position < len(units) else ""
        try:
            column = headings.parse_heading(heading, unit) if heading else None
        except ValueError as error:
            raise DocumentError(f"row {number}: {error}") from None
        if column and column.name != REMARK:
            if column.name in names:
                raise DocumentError(f"row {number}: {column.name}: there are two such columns")
            names.add(column.name)
        columns.append(column)
    return columns


def _cells_of(names: Iterable[str], cells: list[str], columns: Columns) -> list[str]:
    return [
        cell for column, cell in zip(columns, cells, strict=False) if cell and column and column.name in names
    ]


def _without_comments(rows: list[NumberedRow], columns: Columns) -> list[NumberedRow]:
    """A row that starts with # is a comment, unless that is how the waypoint is named or numbered."""
    first = columns[0].name if columns[0] else None
    is_numbered_so = first == "index" and all(cells[0].startswith("#") for _, cells in rows)

    def is_comment(cells: list[str]) -> bool:
        if not cells[0].startswith("#") or _SPREADSHEET_ERROR.fullmatch(cells[0]):
            return False
        position = _cells_of(HEMISPHERES, cells, columns)
        has_position = len(position) == 2 and all(re.match(r"[^a-z0-9]*[0-9]", cell) for cell in position)
        return not (has_position and (first == REMARK or is_numbered_so))

    return [row for row in rows if not is_comment(row[1])]


def _is_unit_row(cells: list[str], columns: Columns) -> bool:
    measured = _cells_of((*HEMISPHERES, *UNITS), cells, columns)
    return bool(measured) and not re.search("[0-9#]", re.sub("(?i)wgs.?84", "", " ".join(measured)))


def _entry(
    place: str, cells: list[str], columns: Columns, decimal_mark: str | None, warnings: list[str]
) -> Entry:
    entry = Entry(place, {})
    for position, cell in enumerate(cells):
        column = columns[position] if position < len(columns) else None
        if cell and column is None:
            raise DocumentError(
                f"{place}: column {position + 1} has no heading; "
                "if a comma has split a number in two, put the number in quotes"
            )
        if not cell or column is None or column.name not in FIELDS:
            continue
        name = column.name
        try:
            if name in HEMISPHERES:
                letter = "".join(_cells_of([HEMISPHERES[name]], cells, columns))
                entry.fields[name] = parse_angle(
                    f"{cell} {letter}".strip(), HEMISPHERES[name], column.hemisphere
                )
            elif name in UNITS:
                _set_quantity(entry, column, cell, decimal_mark, warnings)
            elif isinstance(VALUES[name], Flag):
                entry.fields[name] = parse_boolean(cell)
            else:
                entry.fields[name] = parse_number(_INDEX_PREFIX.sub("", cell), decimal_mark)
        except ValueError as error:
            raise DocumentError(f"{place}: {name}: {error}") from None
        joined = ",".join(cells[position : position + 2])
        if name == "altitude_m" and re.fullmatch(r"[1-9][0-9]?,[0-9]{3}(\.[0-9]+)?( ?[a-z]+)?", joined):
            warnings.append(
                f"{place}: the altitude is read as {cell}, and the next column as {cells[position + 1]}; "
                f"if {joined} is one number, write it without the comma"
            )
    return entry


def _set_quantity(
    entry: Entry, column: Column, cell: str, decimal_mark: str | None, warnings: list[str]
) -> None:
    """What a cell says of its unit and datum wins over its heading."""
    name = column.name
    number, unit = parts.groups() if (parts := _NUMBER_AND_UNIT.fullmatch(cell)) else (cell, "")
    value = parse_number(number, decimal_mark)
    own = headings.parse_unit(name, unit) if unit else Measure()
    if unit and own == Measure():
        raise ValueError(f"got {reprlib.repr(cell)}; {reprlib.repr(unit)} is not a unit")
    if (factor := own.factor or column.measure.factor) is None:
        units = "(s) or (min)" if name == "orbit_time_s" else "(m) or (ft)"
        raise ValueError(f"the unit is needed; add {units} to the heading, whichever the numbers are in")
    value *= factor
    if name == "altitude_m":
        datum = own.datum or column.measure.datum
        if datum is None and column.needs_datum:
            raise ValueError("say what the height is above; add MSL, AGL or 'above home' to the heading")
        entry.datum = datum or Datum.SEA_LEVEL
    elif factor == headings.FOOT_M and 0 < value < 1e6:
        value = max(1, round(value / _STEPS_M[name])) * _STEPS_M[name]
        warnings.append(f"{entry.place}: {name}: {number} ft becomes {value} m")
    entry.fields[name] = value


def write_csv(waypoints: Sequence[Message]) -> str:
    used = {name for row in waypoints for name in LATER_FIELDS if row[name] != VALUES[name].default}
    names = [name for name in FIELDS if name in used or name not in LATER_FIELDS]
    lines = [names, *([_cell(row[name]) for name in names] for row in waypoints)]
    return "".join(",".join(line) + "\n" for line in lines)


def _cell(value: float | None) -> str:
    if value is None:
        return ""
    if isinstance(value, int):
        return str(value).lower()
    # A coordinate keeps its point even when whole, which tells a reader what 100.125 means.
    return re.sub(r"(?<=\d)0+$", "", f"{value:.7f}")
