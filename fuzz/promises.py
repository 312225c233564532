"""What many parsers promise alike."""

import json

from fuzz.shapes import reads


def assert_json_safe(value):
    """No NaN, bytes, broken Unicode or other thing that a client could not be sent."""
    json.dumps(value, allow_nan=False, ensure_ascii=False).encode()


def parse_split_anywhere(make_parser, wire, max_held=None):
    """Return what the parser finds, having checked that it does not depend on how the bytes were read."""
    whole, split, found = make_parser(), make_parser(), []
    for data in reads(wire):
        found += split.feed(data)
        assert max_held is None or split.held <= max_held
    found += split.finish()
    assert found == whole.feed(wire) + whole.finish()
    return found
