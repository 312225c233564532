"""Latitudes and longitudes as people write them. Whatever could be read two ways is refused."""

import re
import reprlib
from typing import Final

HEMISPHERES: Final = {"latitude_deg": "NS", "longitude_deg": "EW"}

_LONGEST: Final = 60
_NUMBER: Final = r"[0-9]+(?:\.[0-9]+)?"
_SPELLINGS: Final = str.maketrans(
    {
        **dict.fromkeys("\u00ba\u02da\u2218*", "°"),
        **dict.fromkeys("\u2032\u2019\u2018\u00b4`\u02b9", "'"),
        **dict.fromkeys("\u2033\u201d\u201c\u02ba", '"'),
        **dict.fromkeys("\u2212\u2013", "-"),
        ",": ".",
    }
)
_DECIMAL: Final = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?", re.IGNORECASE)
_PARTS: Final = re.compile(
    rf"""({_NUMBER})\ ?(?:°|deg|d)?
    (?:(?:(?<![0-9])\ ?|[:-])({_NUMBER})\ ?(?:'|min|m)?
    (?:(?:(?<![0-9])\ ?|[:-])({_NUMBER})\ ?(?:"|''|sec|s)?)?)?""",
    re.VERBOSE | re.IGNORECASE,
)
# As in NOTAMs and NMEA: 454216N, 12130.39W.
_PACKED: Final = {
    "NS": re.compile(r"([0-9]{2})([0-9]{2}(?:\.[0-9]+)?)([0-9]{2}(?:\.[0-9]+)?)?"),
    "EW": re.compile(r"([0-9]{3})([0-9]{2}(?:\.[0-9]+)?)([0-9]{2}(?:\.[0-9]+)?)?"),
}
_WORDS: Final = re.compile(r"north|south|east|west", re.IGNORECASE)
# In 45d42m16s the last letter stands for seconds, and not for south.
_LETTER_SECONDS: Final = re.compile(rf"(?:m|min) ?{_NUMBER} ?s$", re.IGNORECASE)


def parse_angle(cell: str, hemispheres: str, heading_hemisphere: str = "") -> float:
    """`hemispheres` is NS or EW. A letter in the cell wins over the heading's. Raises ValueError."""
    shown = reprlib.repr(cell)
    text = " ".join(cell[: _LONGEST + 1].translate(_SPELLINGS).split())
    letter, text = _split_hemisphere(_WORDS.sub(lambda word: word[0][0], text), shown)
    if letter and letter not in hemispheres:
        raise ValueError(f"got {shown}; are the latitude and the longitude swapped?")
    is_negative = text.startswith("-")
    text = text[1:].lstrip() if text.startswith(("-", "+")) else text
    hemisphere = letter or heading_hemisphere
    if is_negative and (letter or hemisphere == hemispheres[1]):
        raise ValueError(
            f"got {shown}, which has both a minus sign and the hemisphere {hemisphere}; give one"
        )
    parts = _PACKED[hemispheres].fullmatch(text) if letter else None
    if not parts and _DECIMAL.fullmatch(text):
        degrees = float(text)
    elif (parts := parts or _PARTS.fullmatch(text)) and _is_sexagesimal(parts):
        degrees = sum(float(part or 0) / 60**place for place, part in enumerate(parts.groups()))
    else:
        degrees = None
    if degrees is None or len(cell) > _LONGEST:
        raise ValueError(
            f"got {shown}; give decimal degrees, or degrees, minutes and seconds such as 12°34'56.7\", "
            f"with {hemispheres[1]} or a minus sign for the {'south' if hemispheres == 'NS' else 'west'}"
        )
    return -degrees if is_negative or hemisphere == hemispheres[1] else degrees


def _split_hemisphere(text: str, shown: str) -> tuple[str, str]:
    if text[:1].upper() in ("N", "S", "E", "W") and not text[1:2].isalpha():
        return text[0].upper(), text[1:].strip()
    if _LETTER_SECONDS.search(text):
        if text.endswith("S"):
            raise ValueError(f"got {shown}, where S could be seconds or south; put the hemisphere first")
    elif text[-1:].upper() in ("N", "S", "E", "W") and not text.lower().endswith("min"):
        return text[-1].upper(), text[:-1].strip()
    return "", text


def _is_sexagesimal(parts: re.Match[str]) -> bool:
    given = [part for part in parts.groups() if part]
    return all(float(part) < 60 for part in given[1:]) and not any("." in part for part in given[:-1])
