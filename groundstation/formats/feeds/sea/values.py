"""The value encodings of the SEA GPS command table that are not plain numbers.

The table says little about them, so each is None wherever the bytes do not fit our reading.
"""

import re
from dataclasses import KW_ONLY, dataclass
from datetime import date, time
from typing import Any, Final

from groundstation.wire.fields import Block, ByteOrder
from groundstation.wire.values import MessageError, Schema

# How the sign byte is coded is unknown. The usual ways do not collide, so all are taken.
_SIGNS: Final = dict.fromkeys(b"\x00+NE", 1) | dict.fromkeys(b"\x01\x80\xff-SW", -1)


class _Reading(Block):
    """Only ever decoded: the station sends nothing to an SEA system."""

    def to_raw(self, value: Any) -> bytes:
        raise MessageError(f"{self.name}: cannot be encoded")

    def schema(self) -> Schema:
        return {"type": ["number", "string", "null"]}

    def describe(self) -> str:
        return f"a reading of {self.size} bytes"


@dataclass(eq=False, repr=False)
class Coordinate(_Reading):
    """SSDDMMHH, or SSDDMM00 and a four-byte fraction of a minute."""

    _: KW_ONLY
    limit: int
    reverse: bool
    order: ByteOrder
    fraction_divisor: int

    def from_raw(self, data: bytes) -> float | None:
        sign, degrees, minutes, hundredths = data[3::-1] if self.reverse else data[:4]
        fraction = (
            int.from_bytes(data[4:], self.order) / self.fraction_divisor if data[4:] else hundredths / 100
        )
        magnitude = degrees + (minutes + fraction) / 60
        if sign not in _SIGNS or minutes >= 60 or fraction >= 1 or magnitude > self.limit:
            return None
        return _SIGNS[sign] * magnitude


@dataclass(eq=False, repr=False)
class SignAndMagnitude(_Reading):
    """SSHHHHHH."""

    _: KW_ONLY
    scale: float
    order: ByteOrder

    def from_raw(self, data: bytes) -> float | None:
        sign, magnitude = divmod(int.from_bytes(data, self.order), 1 << 24)
        # No quantity here is near 2**23 steps, so such a value is a sign-extended negative number.
        if sign == 0xFF and magnitude >> 23:
            magnitude = (1 << 24) - magnitude
        return round(_SIGNS[sign] * magnitude * self.scale, 9) if sign in _SIGNS else None


@dataclass(eq=False, repr=False)
class BinaryTime(_Reading):
    """HHMMSSOO, the last byte taken as hundredths."""

    _: KW_ONLY
    reverse: bool

    def from_raw(self, data: bytes) -> str | None:
        hour, minute, second, hundredths = data[::-1] if self.reverse else data
        try:
            return time(hour, minute, second, hundredths * 10_000).isoformat("milliseconds")
        except ValueError:
            return None


class TextTime(_Reading):
    """HH:MM:SS, perhaps with thousandths."""

    def from_raw(self, data: bytes) -> str | None:
        match = re.match(rb"([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d{3})?", data)
        return match[0].decode() if match else None


class TextDate(_Reading):
    """DD-MM-YY, given as an ISO date. GPS began in 1980."""

    def from_raw(self, data: bytes) -> str | None:
        try:
            day, month, year = map(int, data[:8].split(b"-"))
            return date(1980 + (year - 80) % 100, month, day).isoformat()
        except ValueError:
            return None
