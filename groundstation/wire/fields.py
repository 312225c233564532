"""How values sit in bytes: whole words, bit fields, arrays, text and filler."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from groundstation.wire.values import Bind, Choice, Flag, Message, MessageError, Scalar, Schema, Value

ByteOrder = Literal["big", "little"]

STRUCT_PREFIX = {"big": ">", "little": "<"}
_STRUCT_CODES = {
    **{"u8": "B", "u16": "H", "u24": "3s", "u32": "I", "u64": "Q"},
    **{"i8": "b", "i16": "h", "i24": "3s", "i32": "i", "i64": "q"},
    **{"f16": "H", "f32": "f", "f64": "d"},
}


class Field(ABC):
    """A run of bytes that fills one `struct` slot."""

    @property
    @abstractmethod
    def code(self) -> str:
        """The `struct` format. Empty for a last field that takes whatever bytes remain."""

    @property
    def values(self) -> Sequence[Value]:
        return [self] if isinstance(self, Value) else []

    @property
    def always_decoded(self) -> Sequence[Value]:
        """Those of `values` that every decoded message has."""
        return self.values

    @abstractmethod
    def statements(self, slot: str, order: ByteOrder, bind: Bind) -> list[str]:
        """Python source that stores the variable `slot`, decoded, in the dict `message`."""

    @abstractmethod
    def pack(self, message: Message, order: ByteOrder, report: bool) -> Any:
        """What to put in the slot."""


def _widen(storage: str, slot: str, order: ByteOrder, bind: Bind) -> list[str]:
    if storage[1:] != "24":
        return []
    signed = ", signed=True" if storage == "i24" else ""
    return [f"{slot} = {bind(int.from_bytes)}({slot}, {order!r}{signed})"]


def _narrow(storage: str, raw: Any, order: ByteOrder) -> Any:
    return raw.to_bytes(3, order, signed=storage == "i24") if storage[1:] == "24" else raw


def _store(scalar: Scalar, raw: str, bind: Bind) -> list[str]:
    store = f"message[{scalar.name!r}] = {scalar.expression(raw, bind)}"
    if isinstance(scalar, Choice) and scalar.selects:
        return [f"if {raw} not in {bind(scalar.by_number)}: return None", store]
    return [store]


class Word(Field):
    """A scalar with bytes of its own. `Layout` wraps bare scalars in this."""

    def __init__(self, scalar: Scalar) -> None:
        self._scalar = scalar

    @property
    def code(self) -> str:
        return _STRUCT_CODES[self._scalar.storage]

    @property
    def values(self) -> Sequence[Value]:
        return [self._scalar]

    def statements(self, slot: str, order: ByteOrder, bind: Bind) -> list[str]:
        return _widen(self._scalar.storage, slot, order, bind) + _store(self._scalar, slot, bind)

    def pack(self, message: Message, order: ByteOrder, report: bool) -> Any:
        scalar = self._scalar
        raw = scalar.raw_from(message, report)
        return _narrow(scalar.storage, raw, order) if scalar.width == 24 else raw


class Bits(Field):
    """Scalars sharing one word, from its top bit (or `lsb_first`). A plain int skips that many bits."""

    def __init__(self, storage: str, *members: Scalar | int, lsb_first: bool = False) -> None:
        self._storage = storage
        self._shifts: list[tuple[Scalar, int]] = []
        total, used = int(storage[1:]), 0
        for member in members:
            width = member if isinstance(member, int) else member.width
            if not isinstance(member, int):
                self._shifts.append((member, used if lsb_first else total - used - width))
            used += width
        if used > total:
            raise ValueError(f"{used} bits do not fit in {storage}")

    @property
    def code(self) -> str:
        return _STRUCT_CODES[self._storage]

    @property
    def values(self) -> Sequence[Value]:
        return [member for member, _ in self._shifts]

    def statements(self, slot: str, order: ByteOrder, bind: Bind) -> list[str]:
        lines = _widen(self._storage, slot, order, bind)
        flag_lines, flag_mask = [], 0
        for member, shift in self._shifts:
            mask = (1 << member.width) - 1
            if isinstance(member, Flag):
                flag_mask |= mask << shift
                flag_lines.append(f"    if {slot} & {mask << shift}: message[{member.name!r}] = True")
                continue
            raw = f"({slot} >> {shift} & {mask})" if shift else f"({slot} & {mask})"
            if member.signed:
                sign = 1 << member.width - 1
                raw = f"(({raw} ^ {sign}) - {sign})"
            lines += _store(member, raw, bind)
        # Flags start out false, and in most words none is set: one test skips them all.
        return [*lines, f"if {slot} & {flag_mask}:", *flag_lines] if flag_lines else lines

    def pack(self, message: Message, order: ByteOrder, report: bool) -> Any:
        word = 0
        for member, shift in self._shifts:
            if raw := member.raw_from(message, report):
                word |= (raw & (1 << member.width) - 1) << shift
        return _narrow(self._storage, word, order)


class Pad(Field):
    """Reserved bytes: sent as zero, never read. At the end of a layout they may be absent."""

    def __init__(self, size: int) -> None:
        self._size = size

    @property
    def code(self) -> str:
        return f"{self._size}s"

    def statements(self, slot: str, order: ByteOrder, bind: Bind) -> list[str]:
        return []

    def pack(self, message: Message, order: ByteOrder, report: bool) -> bytes:
        return b""


class Constant(Field):
    """Fixed bytes. Data with others in their place is not of this layout."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    @property
    def code(self) -> str:
        return f"{len(self._data)}s"

    def statements(self, slot: str, order: ByteOrder, bind: Bind) -> list[str]:
        return [f"if {slot} != {self._data!r}: return None"]

    def pack(self, message: Message, order: ByteOrder, report: bool) -> bytes:
        return self._data


@dataclass(eq=False, repr=False)
class Block(Value, Field):
    """A value of `size` bytes. With `variable` it comes last, and `size` is its upper limit."""

    size: int
    _: KW_ONLY
    variable: bool = False

    @property
    def code(self) -> str:
        return "" if self.variable else f"{self.size}s"

    @abstractmethod
    def from_raw(self, data: bytes) -> Any: ...

    def statements(self, slot: str, order: ByteOrder, bind: Bind) -> list[str]:
        return [f"message[{self.name!r}] = {bind(self.from_raw)}({slot})"]

    def pack(self, message: Message, order: ByteOrder, report: bool) -> Any:
        return self.raw_from(message, report)

    def blank(self) -> bytes:
        return b""


class Text(Block):
    """ASCII, ended by a zero byte that `size` includes. Bytes beyond ASCII decode as U+FFFD."""

    def from_raw(self, data: bytes) -> str:
        return data.partition(b"\0")[0].decode("ascii", "replace")

    def to_raw(self, value: Any) -> bytes:
        if not (
            isinstance(value, str) and len(value) < self.size and value.isascii() and value.isprintable()
        ):
            raise self.refuse(value)
        return value.encode() + b"\0"

    def schema(self) -> Schema:
        return {"type": "string", "maxLength": self.size - 1, "pattern": "^[ -~]*$"}

    def describe(self) -> str:
        return f"up to {self.size - 1} printable ASCII characters"


class Hex(Block):
    """Opaque bytes as hex text. A fixed block is filled up with zeros."""

    def from_raw(self, data: bytes) -> str:
        return data.hex()

    def to_raw(self, value: Any) -> bytes:
        try:
            data = bytes.fromhex(value)
        except (TypeError, ValueError):
            raise self.refuse(value) from None
        if len(data) > self.size or len(value) != 2 * len(data):
            raise self.refuse(value)
        return data

    def schema(self) -> Schema:
        return {"type": "string", "maxLength": 2 * self.size, "pattern": "^([0-9a-fA-F]{2})*$"}

    def describe(self) -> str:
        return f"up to {self.size} bytes as hex text"


class Array(Value, Field):
    """A list of `count` scalars, named after `item`. With `variable` it comes last and may be shorter."""

    def __init__(self, item: Scalar, count: int, *, variable: bool = False) -> None:
        super().__init__(item.name, doc=item.doc)
        self._item, self._count, self._variable = item, count, variable
        self._item_code, self._item_size = _STRUCT_CODES[item.storage], item.width // 8
        if self._item_size == 3:
            raise ValueError("arrays of 24-bit numbers are not supported")

    @property
    def code(self) -> str:
        return "" if self._variable else f"{self._count * self._item_size}s"

    def statements(self, slot: str, order: ByteOrder, bind: Bind) -> list[str]:
        if self._variable:
            unpack = struct.Struct(STRUCT_PREFIX[order] + self._item_code).iter_unpack
            loop = f"raw, in {bind(unpack)}({slot}[:len({slot}) - len({slot}) % {self._item_size}])"
        else:
            whole = struct.Struct(f"{STRUCT_PREFIX[order]}{self._count}{self._item_code}")
            loop = f"raw in {bind(whole.unpack)}({slot})"
        return [f"message[{self.name!r}] = [{self._item.expression('raw', bind)} for {loop}]"]

    def pack(self, message: Message, order: ByteOrder, report: bool) -> bytes:
        raws = self.raw_from(message, report)
        return struct.pack(f"{STRUCT_PREFIX[order]}{len(raws)}{self._item_code}", *raws)

    def to_raw(self, value: Any) -> list[Any]:
        if not isinstance(value, list | tuple) or not self._fewest <= len(value) <= self._count:
            raise self.refuse(value)
        raws = []
        for position, item in enumerate(value):
            try:
                raws.append(self._item.to_raw(item))
            except MessageError as error:
                raise MessageError(f"{self.name}[{position}]{str(error).removeprefix(self.name)}") from None
        return raws

    @property
    def _fewest(self) -> int:
        return 0 if self._variable else self._count

    def blank(self) -> list[Any]:
        return []

    def schema(self) -> Schema:
        return {
            "type": "array",
            "items": self._item.schema(),
            "minItems": self._fewest,
            "maxItems": self._count,
        }

    def describe(self) -> str:
        return f"a list of {'up to ' if self._variable else ''}{self._count}, each {self._item.describe()}"
