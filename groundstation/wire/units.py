"""A field's unit is the end of its name, so the two cannot disagree."""

import math

DEGREES_PER_RADIAN = 180 / math.pi

# A suffix comes before any shorter one that it ends with.
_UNITS = {
    "_g_per_h": "g/h",
    "_g_per_kwh": "g/kWh",
    "_per_s": "1/s",
    "_per_rad": "1/rad",
    "_deg": "deg",
    "_dps": "deg/s",
    "_m": "m",
    "_m2": "m²",
    "_mps": "m/s",
    "_mps2": "m/s²",
    "_s": "s",
    "_us": "µs",
    "_hz": "Hz",
    "_mhz": "MHz",
    "_rpm": "rpm",
    "_v": "V",
    "_a": "A",
    "_w": "W",
    "_wh": "Wh",
    "_mah": "mAh",
    "_dbm": "dBm",
    "_c": "°C",
    "_pa": "Pa",
    "_kg": "kg",
    "_kgm2": "kg·m²",
    "_g": "g",
    "_mgauss": "mG",
    "_percent": "%",
    "_baud": "bit/s",
}


def unit_of(name: str) -> str:
    """The unit that `name` ends in; empty for counts, indices and ratios."""
    return next((unit for suffix, unit in _UNITS.items() if name.endswith(suffix)), "")
