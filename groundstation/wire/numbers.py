"""Number formats that `struct` lacks."""

import math
import struct

FLOAT16_MAX = (2 - 1 / 512) * 2.0**31
FLOAT32_MAX = 3.4028234663852886e38

_FLOAT32 = struct.Struct(">f")
# The worth of one mantissa step, by sign and exponent.
_FLOAT16_STEPS = [sign * 2.0 ** (exponent - 40) for sign in (1, -1) for exponent in range(64)]


def decode_float16(word: int) -> float:
    """Read Piccolo's short float: 1 sign, 6 exponent and 9 mantissa bits. It is not IEEE half precision."""
    return _FLOAT16_STEPS[word >> 9] * (word & 0x1FF | 0x200) if word & 0x7FFF else 0.0


def encode_float16(value: float) -> int:
    """Truncate as the avionics does. The caller keeps `value` within FLOAT16_MAX."""
    fraction, exponent = math.frexp(abs(value))
    if not value or exponent < -30:
        return 0
    return (value < 0) << 15 | (exponent + 30) << 9 | int(fraction * 1024) - 512


def shortest_float32(raw: float, scale: float = 1) -> float | None:
    """Scale a 32-bit float to the shortest decimal that encodes back to it: 30.0, not 30.0000008."""
    if not math.isfinite(raw):
        return None
    for digits in (6, 7, 8):
        short = float(f"{raw * scale:.{digits}g}")
        if abs(short / scale) <= FLOAT32_MAX and _FLOAT32.pack(short / scale) == _FLOAT32.pack(raw):
            return short
    return raw * scale
