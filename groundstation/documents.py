"""What plan and parameter files share: a size limit, any Unicode encoding, and a versioned JSON wrapper."""

import json
import reprlib
from typing import Any, Final

from groundstation.text import decode_text
from groundstation.wire.values import MessageError

MAX_FILE_BYTES: Final = 256 * 1024
VERSION: Final = 1


class DocumentError(MessageError):
    """A plan or parameter file cannot be used. The text says where and why."""


def read_text(raw: bytes) -> str:
    if len(raw) > MAX_FILE_BYTES:
        raise DocumentError(f"the file is larger than {MAX_FILE_BYTES // 1024} KiB")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DocumentError("this is a spreadsheet or an archive, where JSON is needed")
    try:
        text = decode_text(raw)
    except ValueError as error:
        raise DocumentError(str(error)) from None
    if not text.strip():
        raise DocumentError("the file is empty")
    return text


def read_json(text: str, format_name: str, key: str) -> Any:
    return content_of(parse_json(text), format_name, key)


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=_bounded_int)
    except json.JSONDecodeError as error:
        raise DocumentError(f"line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except RecursionError:
        raise DocumentError("the JSON is nested too deeply") from None


def content_of(document: Any, format_name: str, key: str) -> Any:
    """What is under `key`. A file written by hand may leave out its format and version."""
    if not isinstance(document, dict):
        raise DocumentError(f'{key}: missing; the file must be an object, {{"{key}": ...}}')
    if (found := document.get("format", format_name)) != format_name:
        raise DocumentError(f"format: is {reprlib.repr(found)}, where {format_name!r} is needed")
    if (version := document.get("version", VERSION)) != VERSION:
        raise DocumentError(
            f"version: got {reprlib.repr(version)}; this program reads only the number {VERSION}"
        )
    if key not in document:
        raise DocumentError(f'{key}: missing; the file must be an object, {{"{key}": ...}}')
    return document[key]


def write_json(format_name: str, **content: Any) -> str:
    return json.dumps({"format": format_name, "version": VERSION, **content}, indent=2) + "\n"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise DocumentError(f"{reprlib.repr(key)} is given twice in one object")
        members[key] = value
    return members


def _bounded_int(digits: str) -> float:
    # Python refuses to convert very long integers. As floats they meet the field's own range check.
    return int(digits) if len(digits) < 40 else float(digits)
