"""Reads what a client sends, and refuses whatever could be understood in two ways."""

import asyncio
import json
import re
from typing import Any, Final, TypeVar

import msgspec
from aiohttp import web

from groundstation.api.problems import Problem
from groundstation.text import decode_text

MAX_JSON_BYTES: Final = 16 * 1024
MAX_DEPTH: Final = 8
BODY_DEADLINE_S: Final = 10.0

_STRING_OR_BRACKET: Final = re.compile(r'"(?:[^"\\]|\\.)*+"?|[\[\]{}]', re.DOTALL)

T = TypeVar("T")


class Input(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    """The base of every query and body."""


async def read_body(request: web.Request, limit: int) -> bytes:
    too_large = Problem(413, "too-large", f"the body is larger than {limit} bytes")
    if (request.content_length or 0) > limit:
        raise too_large
    if request.headers.get("Content-Encoding", "identity") != "identity":
        raise Problem(415, "compressed", "send the body uncompressed")
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_DEADLINE_S):
            while chunk := await request.content.readany():
                body += chunk
                if len(body) > limit:
                    raise too_large
    except TimeoutError:
        raise Problem(408, "too-slow", f"the body did not arrive within {BODY_DEADLINE_S:g} s") from None
    except (ConnectionError, web.RequestPayloadError):
        raise Problem(400, "malformed", "the body was cut short or badly framed") from None
    return bytes(body)


async def read_object(request: web.Request) -> dict[str, Any]:
    """An empty body counts as an empty object."""
    return parse_object(await read_body(request, MAX_JSON_BYTES) or b"{}")


def parse_object(raw: bytes) -> dict[str, Any]:
    try:
        text = decode_text(raw)
        _refuse_deep_nesting(text)
        # Each parser misses something: this one repeated keys, the other NaN, 1e999 and broken Unicode.
        value = msgspec.json.decode(text)
        json.loads(text, object_pairs_hook=_refuse_repeats)
    except (ValueError, msgspec.DecodeError) as error:
        raise Problem(400, "malformed", f"the body is not usable JSON: {error}") from None
    if not isinstance(value, dict):
        raise Problem(422, "invalid", "the body must be a JSON object")
    return value


def convert(fields: dict[str, Any], kind: type[T], *, from_text: bool = False) -> T:
    try:
        return msgspec.convert(fields, kind, strict=not from_text)
    except (msgspec.ValidationError, UnicodeError) as error:
        problem, _, place = str(error).partition(" - at `$.")
        detail = f"{place.rstrip('`')}: {problem}" if place else problem
        raise Problem(422, "invalid", f"in the query: {detail}" if from_text else detail) from None


def query_fields(request: web.Request) -> dict[str, Any]:
    if len(fields := dict(request.query)) < len(request.query):
        raise Problem(422, "invalid", "in the query: a parameter is given twice")
    return fields


def _refuse_deep_nesting(text: str) -> None:
    depth = 0
    for match in _STRING_OR_BRACKET.finditer(text):
        depth += (match[0] in "[{") - (match[0] in "]}")
        if depth > MAX_DEPTH:
            raise ValueError(f"it is nested more than {MAX_DEPTH} deep")


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> None:
    seen = set()
    for key, _ in pairs:
        if key in seen:
            raise ValueError(f"{key!r} is given twice")
        seen.add(key)
