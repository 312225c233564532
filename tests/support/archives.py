"""Small zip archives, made in memory."""

import io
import zipfile
from xml.sax.saxutils import escape, quoteattr


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(rows):
    """An .xlsx laid out as Excel does it. A cell is text, a number, or a number and its format."""
    strings, formats, lines = [], ["General"], []
    for number, row in enumerate(rows, 1):
        cells = []
        for letter, cell in zip("ABCDEFGHIJ", row, strict=False):
            if isinstance(cell, str):
                strings.append(f"<si><t>{escape(cell)}</t></si>")
                cells.append(f'<c r="{letter}{number}" t="s"><v>{len(strings) - 1}</v></c>')
            elif isinstance(cell, bool):
                cells.append(f'<c r="{letter}{number}" t="b"><v>{cell:d}</v></c>')
            elif cell is not None:
                value, code = cell if isinstance(cell, tuple) else (cell, "General")
                formats.append(code)
                cells.append(f'<c r="{letter}{number}" s="{len(formats) - 1}"><v>{value}</v></c>')
        lines.append(f'<row r="{number}">{"".join(cells)}</row>')
    codes = "".join(
        f'<numFmt numFmtId="{164 + n}" formatCode={quoteattr(c)}/>' for n, c in enumerate(formats)
    )
    styles = "".join(f'<xf numFmtId="{164 + n}"/>' for n in range(len(formats)))
    parts = {"worksheet": "worksheets/sheet2.xml", "sharedStrings": "/xl/strings.xml", "styles": "styles.xml"}
    relations = "".join(f'<Relationship Id="{k}" Type="types/{k}" Target="{v}"/>' for k, v in parts.items())
    sheets = '<sheet state="hidden" r:id="other"/><sheet r:id="worksheet"/>'
    return zipped(
        {
            "xl/workbook.xml": f"<workbook><sheets>{sheets}</sheets></workbook>",
            "xl/_rels/workbook.xml.rels": f"<Relationships>{relations}</Relationships>",
            "xl/worksheets/sheet2.xml": f"<worksheet><sheetData>{''.join(lines)}</sheetData></worksheet>",
            "xl/strings.xml": f"<sst>{''.join(strings)}</sst>",
            "xl/styles.xml": f"<styles><numFmts>{codes}</numFmts><cellXfs>{styles}</cellXfs></styles>",
        }
    )
