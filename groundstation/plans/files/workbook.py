"""The first sheet of an .xlsx workbook, as rows of the text that its cells show."""

import posixpath
import re
from collections.abc import Iterator
from typing import Final
from xml.etree.ElementTree import Element

from groundstation.documents import DocumentError
from groundstation.formats.files.archive import Archive
from groundstation.formats.files.xml import read_xml
from groundstation.plans.files.spreadsheet import MAX_LINES, NumberedRow

WORKBOOK: Final = "xl/workbook.xml"
MAX_COLUMNS: Final = 100
_LONGEST_CELL: Final = 200

_REFERENCE: Final = re.compile(r"([A-Z]{1,3})[0-9]+")
_BUILT_IN_TIMES: Final = frozenset(map(str, (*range(14, 23), 45, 46, 47)))
# In a number format: text that is shown as it stands, and colours, padding and the like.
_LITERAL: Final = re.compile(r'"([^"]*)"|\\(.)|(°)')
_DECORATION: Final = re.compile(r"\[(?![hms]+\])[^\]]*\]|[_*].|general", re.IGNORECASE)


def read_rows(archive: Archive) -> Iterator[NumberedRow]:
    """Raises DocumentError."""
    relations = read_xml(archive.read("xl/_rels/workbook.xml.rels"))
    sheets = read_xml(archive.read(WORKBOOK)).iterfind("sheets/sheet")
    first = next((each.get("id") for each in sheets if each.get("state", "visible") == "visible"), None)
    sheet = _part(archive, relations, "Id", first or "no sheet")
    if sheet is None:
        raise DocumentError("the workbook has no sheet")
    shared = _part(archive, relations, "Type", "sharedStrings")
    strings = {} if shared is None else {str(number): _text(each) for number, each in enumerate(shared)}
    formats = _number_formats(_part(archive, relations, "Type", "styles"))
    number = count = 0
    for row in sheet.iterfind("sheetData/row"):
        number = int(row.attrib["r"]) if re.fullmatch("[0-9]{1,7}", row.get("r", "")) else number + 1
        if cells := _cells(number, row, strings, formats):
            if (count := count + 1) > MAX_LINES:
                raise DocumentError(f"the sheet has more than {MAX_LINES} rows")
            yield number, cells


def _part(archive: Archive, relations: Element, key: str, wanted: str) -> Element | None:
    """Only ever a member of the archive, whatever the relation names."""
    for relation in relations:
        if relation.get(key, "").rpartition("/")[2] == wanted:
            path = posixpath.normpath(posixpath.join("/xl", relation.get("Target", "")))
            return read_xml(archive.read(path.lstrip("/")))
    return None


def _number_formats(styles: Element | None) -> dict[str, str]:
    """By the number of the cell style."""
    if styles is None:
        return {}
    codes = dict.fromkeys(_BUILT_IN_TIMES, "h")
    for each in styles.iterfind("numFmts/numFmt"):
        codes[each.get("numFmtId", "")] = each.get("formatCode", "")[:_LONGEST_CELL]
    styled = enumerate(styles.iterfind("cellXfs/xf"))
    return {str(number): codes.get(each.get("numFmtId", ""), "") for number, each in styled}


def _cells(number: int, row: Element, strings: dict[str, str], formats: dict[str, str]) -> list[str]:
    cells: list[str] = []
    column = 0
    for cell in row.iterfind("c"):
        reference = _REFERENCE.fullmatch(cell.get("r", ""))
        column = _column_number(reference[1]) if reference else column + 1
        if text := _shown(cell, strings, formats)[:_LONGEST_CELL].strip():
            if column > MAX_COLUMNS:
                raise DocumentError(f"row {number}: the sheet has more than {MAX_COLUMNS} columns")
            cells += [""] * (column - len(cells))
            cells[column - 1] = text
    return cells


def _column_number(letters: str) -> int:
    return sum(26**place * (ord(letter) - ord("A") + 1) for place, letter in enumerate(reversed(letters)))


def _text(element: Element) -> str:
    return "".join(part.text or "" for part in (*element.iterfind("t"), *element.iterfind("r/t")))


def _shown(cell: Element, strings: dict[str, str], formats: dict[str, str]) -> str:
    kind, value = cell.get("t", "n"), cell.findtext("v", "").strip()
    if kind == "inlineStr":
        return "".join(map(_text, cell.iterfind("is")))
    if kind == "s":
        return strings.get(value, "#REF!")
    if not value:
        return "a formula without its result" if kind == "n" and cell.find("f") is not None else ""
    return _formatted(value, formats.get(cell.get("s", "0"), "")) if kind == "n" else value


def _formatted(value: str, code: str) -> str:
    """All the digits, with any unit or hemisphere that the number format adds to them."""
    sections = code.split(";")
    code = sections[1] if value.startswith("-") and len(sections) > 1 else sections[0]
    # 45:42:16 is stored as a number of days, which would pass for a latitude of 1.9.
    if re.search("[dhmsy]", _DECORATION.sub("", _LITERAL.sub("", code)), re.IGNORECASE):
        return "a date or time"
    added = "".join("".join(groups) for groups in _LITERAL.findall(code)).strip("()- ")
    if len(sections) > 1 and added.strip("° ").upper() in ("S", "W"):
        value = value.removeprefix("-")
    # One more zero, so that three decimals are not taken for thousands.
    return re.sub(r"(\.[0-9]{3})$", r"\g<1>0", value) + (f" {added}" if added else "")
