"""JSON Schemas for a recording's topics."""

from typing import Any, Final

import msgspec
from msgspec import inspect

from groundstation.recording.format import PRODUCT, LocationFix

_SCALARS: Final = {
    inspect.BoolType: "boolean",
    inspect.IntType: "integer",
    inspect.FloatType: "number",
    inspect.StrType: "string",
}


def schema_name(kind: type[msgspec.Struct]) -> str:
    return f"{'foxglove' if kind is LocationFix else PRODUCT}.{kind.__name__}"


def schema(kind: type[msgspec.Struct]) -> bytes:
    """With no references or unions, which viewers may not follow. What is unknown is left out, not null."""
    return msgspec.json.encode(_describe(inspect.type_info(kind)))


def _describe(kind: inspect.Type) -> dict[str, Any]:
    match kind:
        case inspect.UnionType():
            return _describe(kind.types[0])
        case inspect.Metadata():
            return _describe(kind.type)
        case inspect.StructType():
            return {"type": "object", "properties": {each.name: _describe(each.type) for each in kind.fields}}
        case inspect.LiteralType():
            return {"type": "string"}
        case inspect.DictType():
            return {"type": "object", "properties": {}}
        case inspect.CollectionType():
            return {"type": "array", "items": _describe(kind.item_type)}
    return {"type": _SCALARS[type(kind)]}
