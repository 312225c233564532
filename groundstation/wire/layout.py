"""A message declared once, as its fields in wire order; codec, schema and reference rows follow from it.

POSITION = Layout(
    Number("latitude_deg", "i32", 1e-7, limits=(-90, 90)),
    Bits("u8", Flag("valid"), 4, Choice("fix", "u3", ["none", "2d", "3d"])),
    type_name="POSITION",
    byte_order="little",
)
POSITION.decode(POSITION.encode({"latitude_deg": 45.7, "valid": True, "fix": "3d"}))
"""

import difflib
import reprlib
import struct
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any, NamedTuple

from groundstation.wire.fields import STRUCT_PREFIX, Block, ByteOrder, Field, Pad, Word
from groundstation.wire.units import unit_of
from groundstation.wire.values import (
    REQUIRED,
    Bind,
    Choice,
    Flag,
    Message,
    MessageError,
    Scalar,
    Schema,
    Value,
)


class Row(NamedTuple):
    """One line of a reference table."""

    name: str
    unit: str
    accepts: str
    default: Any
    doc: str


class _Skipped(Field):
    """Bytes that must be there, but fill no slot."""

    def __init__(self, field: Field) -> None:
        self._size = struct.calcsize(f">{field.code}")

    @property
    def code(self) -> str:
        return f"{self._size}x"

    def statements(self, slot: str, order: ByteOrder, bind: Bind) -> list[str]:
        return []

    def pack(self, message: Message, order: ByteOrder, report: bool) -> Any:
        raise TypeError("a narrowed layout only decodes")


class Layout:
    """Subclasses that derive values override `decode` and `pack`, and list those values in `values`."""

    def __init__(
        self, *fields: Field | Scalar, type_name: str | None = None, byte_order: ByteOrder = "big"
    ) -> None:
        self.fields = [Word(field) if isinstance(field, Scalar) else field for field in fields]
        self.values: dict[str, Value] = {value.name: value for field in self.fields for value in field.values}
        self.type_name = type_name
        self._order = byte_order
        self._tail = self.fields[-1] if self.fields and not self.fields[-1].code else None
        self._fixed = self.fields[:-1] if self._tail else self.fields
        self._struct = self._compile_struct(self._fixed)
        self.size = self._struct.size  # without a variable last field
        self.variable = self._tail is not None

    def _compile_struct(self, fields: list[Field]) -> struct.Struct:
        return struct.Struct(STRUCT_PREFIX[self._order] + "".join(field.code for field in fields))

    def narrowed_to(self, names: Collection[str]) -> "Layout":
        """The same bytes, for decoding only the fields that hold these values. That is much quicker."""
        fields = [
            field if any(value.name in names for value in field.values) else _Skipped(field)
            for field in self._fixed
        ]
        return Layout(*fields, type_name=self.type_name, byte_order=self._order)

    def decode(self, data: bytes) -> Message | None:
        """None when `data` is too short or of another layout. Bytes past the last field are ignored."""
        return self.read(data)

    @cached_property
    def read(self) -> Callable[[bytes], Message | None]:
        """The decoder as straight-line code, generated on first use so that declarations import quickly.

        Only declarations go into the source; no received byte does.
        """
        scope: dict[str, Any] = {}

        def bind(target: object) -> str:
            name = f"bound_{len(scope)}"
            scope[name] = target
            return name

        fixed = self._fixed[:-1] if self.fields and isinstance(self.fields[-1], Pad) else self._fixed
        unpacker = self._compile_struct(fixed)
        # Copying a dict that has every key is quicker than growing one.
        template: Message = {"type": self.type_name} if self.type_name else {}
        for field in self.fields:
            template |= {
                value.name: False if isinstance(value, Flag) else None for value in field.always_decoded
            }
        fixed = [field for field in fixed if not isinstance(field, _Skipped)]
        slots = [f"slot_{number}" for number in range(len(fixed))]
        lines = [
            f"if len(data) < {unpacker.size}: return None",
            f"[{', '.join(slots)}] = {bind(unpacker.unpack_from)}(data)",
            f"message = {bind(template.copy)}()",
        ]
        for slot, field in zip(slots, fixed, strict=True):
            lines += field.statements(slot, self._order, bind)
        if self._tail:
            lines += [f"tail = bytes(data[{self.size}:])", *self._tail.statements("tail", self._order, bind)]
        exec("\n    ".join(["def read(data):", *lines, "return message"]), scope)
        read: Callable[[bytes], Message | None] = scope["read"]
        return read

    def encode(self, message: Message, *, report: bool = False) -> bytes:
        """Raises MessageError. A `report` comes from the device, and what it leaves out is sent as zero."""
        refuse_unknown([name for name in message if name != "type"], self.values)
        return self.pack(message, report)

    def pack(self, message: Message, report: bool) -> bytes:
        data = self._struct.pack(*[field.pack(message, self._order, report) for field in self._fixed])
        return data + self._tail.pack(message, self._order, report) if self._tail else data

    @cached_property
    def selectors(self) -> list[Choice]:
        return [value for value in self.values.values() if isinstance(value, Choice) and value.selects]

    def schema(self) -> Schema:
        properties = {}
        for name, value in self.values.items():
            properties[name] = value.schema()
            if value.doc:
                properties[name]["description"] = value.doc
            if value.default is not REQUIRED:
                properties[name]["default"] = value.default
            if value.report_only:
                properties[name]["readOnly"] = True
        return {
            "type": "object",
            "properties": properties,
            "required": [name for name, value in self.values.items() if value.required],
            "additionalProperties": False,
        }

    def rows(self) -> list[Row]:
        rows = []
        for name, value in self.values.items():
            doc = "Only reported; sent as zero." if value.report_only else value.doc
            rows.append(Row(name, unit_of(name), value.describe(), value.default, doc))
            if isinstance(value, Records):
                rows += [row._replace(name=f"{name}[].{row.name}") for row in value.record.rows()]
        return rows


class Records(Block):
    """A list of `count` objects laid out as `record`. With `variable` it comes last and may be shorter."""

    def __init__(self, name: str, record: Layout, count: int, *, variable: bool = False) -> None:
        super().__init__(name, record.size * count, variable=variable)
        self.record, self._count = record, count
        self._fewest = 0 if variable else count

    def from_raw(self, data: bytes) -> list[Message | None]:
        size = self.record.size
        return [self.record.decode(data[at : at + size]) for at in range(0, len(data) - size + 1, size)]

    def to_raw(self, value: Any) -> bytes:
        if not isinstance(value, list | tuple) or not self._fewest <= len(value) <= self._count:
            raise self.refuse(value)
        data = b""
        for position, item in enumerate(value):
            if not isinstance(item, dict):
                raise self.refuse(value)
            try:
                refuse_unknown(item, self.record.values)
                data += self.record.pack(item, report=False)
            except MessageError as error:
                raise MessageError(f"{self.name}[{position}].{error}") from None
        return data

    def schema(self) -> Schema:
        return {
            "type": "array",
            "items": self.record.schema(),
            "minItems": self._fewest,
            "maxItems": self._count,
        }

    def describe(self) -> str:
        return f"a list of {'up to ' if self.variable else ''}{self._count} objects"


def refuse_unknown(names: Collection[str], known: Collection[str], kind: str = "field") -> None:
    for name in names:
        if name not in known:
            raise MessageError(unknown_name(name, known, kind))


def suggestion(given: str, name: str) -> str:
    """Renaming altitude_ft to altitude_m alone would change the value, so the unit is pointed out."""
    unit = unit_of(name)
    caution = (
        f" It is in {unit}, so convert a value in any other unit." if unit and unit != unit_of(given) else ""
    )
    return f"did you mean {name}?{caution}"


def unknown_name(name: object, known: Collection[str], kind: str) -> str:
    """Say that `name` is none of `known`, with the likeliest meaning."""
    shown = name if isinstance(name, str) and name.isidentifier() and len(name) <= 64 else reprlib.repr(name)
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    if close := difflib.get_close_matches(shown.lower(), by_lower_case, n=1):
        return f"{shown}: unknown {kind}; {suggestion(shown, by_lower_case[close[0]])}"
    if 0 < len(known) <= 12:
        return f"{shown}: unknown {kind}; use {', '.join(known)}"
    return f"{shown}: unknown {kind}"
