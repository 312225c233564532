"""The single values a message is made of: numbers, flags and enumerations.

Storage is written "u8", "i16", "u24", "f32", "f64" or "f16" (see `numbers`). Inside `Bits`, an integer
may have any width: "u3", "i11".
"""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Final

from groundstation.wire import numbers
from groundstation.wire.units import unit_of

Message = dict[str, Any]
Schema = dict[str, Any]
# Makes an object visible to generated code and returns the name it has there.
Bind = Callable[[object], str]

REQUIRED: Final = object()
_NUMBER: Final = (float, int)


class MessageError(ValueError):
    """A message cannot be encoded. The text starts with the field at fault."""


@dataclass(eq=False, repr=False)
class Value(ABC):
    """One named entry of a message."""

    name: str
    _: KW_ONLY
    doc: str = ""
    default: Any = REQUIRED
    # Meaningful only from the device: a command may carry it back, and sends zero in its place.
    report_only: bool = False

    @abstractmethod
    def to_raw(self, value: Any) -> Any:
        """Validate `value` and give what goes on the wire."""

    @abstractmethod
    def blank(self) -> Any:
        """What goes on the wire when a report leaves this value out."""

    @abstractmethod
    def schema(self) -> Schema: ...

    @abstractmethod
    def describe(self) -> str:
        """The accepted values in a few words, for errors and reference pages."""

    @property
    def required(self) -> bool:
        return self.default is REQUIRED and not self.report_only

    def raw_from(self, message: Message, report: bool) -> Any:
        if self.name in message:
            raw = self.to_raw(message[self.name])
            return self.blank() if self.report_only and not report else raw
        if self.default is not REQUIRED:
            return self.to_raw(self.default)
        if report or self.report_only:
            return self.blank()
        raise MessageError(f"{self.name}: missing; give {self.describe()}")

    def refuse(self, value: object) -> MessageError:
        return MessageError(f"{self.name}: got {reprlib.repr(value)}; give {self.describe()}")


@dataclass(eq=False, repr=False)
class Scalar(Value):
    """A value held in one integer or float."""

    storage: str = "u1"

    @cached_property
    def width(self) -> int:
        return int(self.storage[1:])

    @property
    def signed(self) -> bool:
        return self.storage[0] == "i"

    @abstractmethod
    def expression(self, raw: str, bind: Bind) -> str:
        """Python source that turns the expression `raw` into the decoded value."""

    def blank(self) -> Any:
        return 0


@dataclass(eq=False, repr=False)
class Flag(Scalar):
    """True when not zero."""

    def expression(self, raw: str, bind: Bind) -> str:
        return f"{raw} != 0"

    def to_raw(self, value: Any) -> int:
        if not isinstance(value, bool):
            raise self.refuse(value)
        return int(value)

    def schema(self) -> Schema:
        return {"type": "boolean"}

    def describe(self) -> str:
        return "true or false"


@dataclass(eq=False, repr=False)
class Choice(Scalar):
    """An enumeration. `names` count from 0, or map numbers to names. Others decode as "unknown_N"."""

    names: Sequence[str] | Mapping[int, str] = ()
    _: KW_ONLY
    # An unlisted number means that the bytes belong to some other layout.
    selects: bool = False

    @cached_property
    def by_number(self) -> dict[int, str]:
        return dict(self.names if isinstance(self.names, Mapping) else enumerate(self.names))

    def expression(self, raw: str, bind: Bind) -> str:
        return f"({bind(self.by_number)}.get({raw}) or 'unknown_%d' % {raw})"

    def to_raw(self, value: Any) -> int:
        for number, name in self.by_number.items():
            if name == value:
                return number
        raise self.refuse(value)

    def schema(self) -> Schema:
        return {"type": "string", "enum": list(self.by_number.values())}

    def describe(self) -> str:
        names = list(self.by_number.values())
        return names[0] if len(names) == 1 else "one of " + ", ".join(names)


@dataclass(eq=False, repr=False)
class Number(Scalar):
    """value = raw * scale + offset. Encoding rounds to the nearest step; decoding checks no range."""

    scale: float = 1
    _: KW_ONLY
    offset: float = 0
    limits: tuple[float, float] | None = None
    # The raw number that stands for None.
    null: int | None = None
    # Refuse a value between two steps, where rounding would change its meaning. Counts always do.
    exact: bool = False
    # The storage spans one turn, so its top (360 or 180 degrees) is its bottom again.
    circular: bool = False

    def expression(self, raw: str, bind: Bind) -> str:
        if self.storage == "f32" and not self.offset:
            return f"{bind(numbers.shortest_float32)}({raw}, {self.scale!r})"
        if self.storage == "f16":
            return self._scaled(f"{bind(numbers.decode_float16)}({raw})")
        if self.storage[0] == "f":
            return f"({self._scaled(raw)} if {bind(math.isfinite)}({raw}) else None)"
        if self.null is not None:
            return f"(None if {raw} == {self.null} else {self._scaled(raw)})"
        return self._scaled(raw)

    def _scaled(self, raw: str) -> str:
        divisor = round(1 / self.scale)
        if divisor > 1 and math.isclose(divisor * self.scale, 1, rel_tol=1e-12):
            # 1234 / 100 is 12.34, where 1234 * 0.01 has a tail of noise.
            shifted = f"({raw} + {round(self.offset * divisor, 6)!r})" if self.offset else raw
            return f"{shifted} / {divisor}"
        product = raw if self.scale == 1 else f"{self.scale!r} * {raw}"
        return f"{product} + {self.offset!r}" if self.offset else product

    @cached_property
    def bounds(self) -> tuple[float, float]:
        if self.limits:
            return self.limits
        high: float
        if self.storage[0] == "f":
            high = numbers.FLOAT16_MAX if self.storage == "f16" else numbers.FLOAT32_MAX
            low = -high
        else:
            low = -(1 << self.width - 1) if self.signed else 0
            high = low + (1 << self.width) - (not self.circular)
            low, high = low + (self.null == low), high - (self.null == high)
        # The decoder's own arithmetic, so that whatever it gives is within bounds.
        first, last = sorted(eval(self._scaled(f"({raw!r})")) for raw in (low, high))
        return first, last

    @cached_property
    def _counts(self) -> bool:
        return self.storage[0] != "f" and self.scale == 1 and not unit_of(self.name)

    def to_raw(self, value: Any) -> float:
        if value is None and self.null is not None:
            return self.null
        low, high = self.bounds
        if not isinstance(value, _NUMBER) or value is True or value is False or not low <= value <= high:
            raise self.refuse(value)
        steps = (value - self.offset) / self.scale
        if self.storage[0] == "f":
            return numbers.encode_float16(steps) if self.storage == "f16" else steps
        raw = round(steps)
        if (self.exact or self._counts) and abs(raw - steps) > 1e-9:
            raise self.refuse(value)
        if self.circular and raw == 1 << self.width - self.signed:
            return raw - (1 << self.width)
        return raw

    def blank(self) -> float:
        if self.null is not None:
            return self.null
        return self.to_raw(0) if self.offset and self.bounds[0] <= 0 <= self.bounds[1] else 0

    def schema(self) -> Schema:
        kind = "integer" if self._counts else "number"
        low, high = self.bounds
        schema = {"type": kind if self.null is None else [kind, "null"], "minimum": low, "maximum": high}
        return schema | {"multipleOf": self.scale} if self.exact and self.scale >= 1 else schema

    def describe(self) -> str:
        low, high = self.bounds
        text = "a whole number" if self._counts else "a number"
        if self.storage[0] != "f" or self.limits:
            text += f" from {low:.10g} to {high:.10g}"
        if self.exact:
            text += f" in steps of {self.scale:g}"
        return text if self.null is None else text + ", or null"
