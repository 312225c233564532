"""XML from a user's file. No entity can be declared, and nothing outside the file is ever read."""

import re
from typing import Final
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from groundstation.documents import DocumentError
from groundstation.text import decode_legacy_text

MAX_XML_BYTES: Final = 4 * 1024 * 1024
MAX_DEPTH: Final = 64
MAX_ELEMENTS: Final = 200_000

_DECLARED_CODE_PAGE: Final = re.compile(
    rb"""<\?xml[^>]{0,60}encoding=["']((?:iso-8859|windows|cp|koi|gb|big5|shift|euc)[\w-]{0,9})["']""",
    re.IGNORECASE,
)


def is_xml(raw: bytes) -> bool:
    """Whether it starts with a tag, in any Unicode encoding."""
    return raw[:1024].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def read_xml(raw: bytes) -> Element:
    """The root element. Names lose their namespace prefix: `gx:Track` is `Track`. Raises DocumentError."""
    if len(raw) > MAX_XML_BYTES:
        raise DocumentError(f"the XML is larger than {MAX_XML_BYTES // 2**20} MiB")
    declared = _DECLARED_CODE_PAGE.match(raw)
    try:
        text = decode_legacy_text(raw, declared[1].decode() if declared else None)
    except ValueError as error:
        raise DocumentError(str(error)) from None
    tree = _LimitedTree()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler = tree.start
    parser.EndElementHandler = tree.end
    parser.CharacterDataHandler = tree.builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise DocumentError(f"line {error.lineno}: not XML: {expat.ErrorString(error.code)}") from None
    return tree.builder.close()


def _refuse_doctype(*_: object) -> None:
    # Entities, both those that expand without end and those that name other files, are declared there.
    raise DocumentError("the XML has a <!DOCTYPE>, which is not allowed; remove it")


class _LimitedTree:
    def __init__(self) -> None:
        self.builder = TreeBuilder()
        self._depth = 0
        self._elements = 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        self._elements += 1
        if self._depth > MAX_DEPTH:
            raise DocumentError(f"the XML is nested more than {MAX_DEPTH} deep")
        if self._elements > MAX_ELEMENTS:
            raise DocumentError(f"the XML has more than {MAX_ELEMENTS} elements")
        self.builder.start(_local(name), {_local(key): value for key, value in attributes.items()})

    def end(self, name: str) -> None:
        self._depth -= 1
        self.builder.end(_local(name))


def _local(name: str) -> str:
    return name.rpartition(":")[2]
