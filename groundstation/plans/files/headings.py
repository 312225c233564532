"""What a table's headings mean. A hint never names a field whose unit or datum could differ."""

import difflib
import re
import reprlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Final, NamedTuple

from groundstation.plans.files.angles import HEMISPHERES
from groundstation.plans.files.draft import REMARKS, Datum
from groundstation.plans.waypoints import FIELDS
from groundstation.wire.units import unit_of

REMARK: Final = "remark"
FOOT_M: Final = 0.3048

_LENGTHS: Final = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot"), FOOT_M),
}
_TIMES: Final = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
}
UNITS: Final = {
    "altitude_m": _LENGTHS,
    "orbit_radius_m": _LENGTHS,
    "wind_interval_m": _LENGTHS,
    "orbit_time_s": _TIMES,
}
_DATUMS: Final = {
    **dict.fromkeys(("msl", "amsl", "asl", "sealevel", "meansealevel", "abs", "absolute"), Datum.SEA_LEVEL),
    **dict.fromkeys(("agl", "ground", "groundlevel", "terrain"), Datum.GROUND),
    **dict.fromkeys(("home", "rel", "relative", "takeoff", "launch", "ato"), Datum.HOME),
    **dict.fromkeys(("hae", "ellipsoid", "ellipsoidal"), Datum.ELLIPSOID),
}
_FILLERS: Final = ("in", "above", "the")
_ANGLE_WORDS: Final = (
    *_FILLERS,
    "deg",
    "degree",
    "degrees",
    "decimal",
    "dd",
    "dms",
    "ddm",
    "wgs",
    "84",
    "gps",
)
_COMPASS: Final = {
    word: word[0].upper() for full in ("north", "south", "east", "west") for word in (full, full[0])
}

# The words that say which quantity a column holds. The others in its heading say how it is measured.
_QUANTITIES: Final = {
    **dict.fromkeys(("latitude", "lat"), "latitude_deg"),
    **dict.fromkeys(("longitude", "lon", "long", "lng"), "longitude_deg"),
    **dict.fromkeys(("altitude", "alt", "height"), "altitude_m"),
    **dict.fromkeys(("orbit radius", "loiter radius"), "orbit_radius_m"),
    **dict.fromkeys(("orbit time", "loiter time"), "orbit_time_s"),
    "wind interval": "wind_interval_m",
}
_INDEX: Final = re.compile(r"(wpt?|waypoint|point|pt)?(index|idx|id|no|nr|num|number|seq|sequence)?")
_NEXT: Final = re.compile(r"next(wpt?|waypoint|point)?(index|idx|id|no|nr|num|number)?")
_PLAIN: Final = {
    name.replace("_", ""): name for name in FIELDS if name not in UNITS and name not in HEMISPHERES
}
# Spellings that need no spaces or brackets to be understood, such as LATITUDEDEG.
_JOINED: Final = {
    name.replace("_", ""): name.split("_")
    for name in (*UNITS, *HEMISPHERES, "lat_deg", "lon_deg", "alt_m", "alt_ft", "altitude_ft")
}
_NO_SPEED: Final = "a Piccolo's waypoint has no speed, as the airspeed is set for the aircraft; remove it"


class Measure(NamedTuple):
    """The factor to a field's unit and, for a height, the datum. None is what was not said."""

    factor: float | None = None
    datum: Datum | None = None


class Column(NamedTuple):
    """`name` is a field, REMARK, or NS or EW for a column of hemispheres."""

    name: str
    measure: Measure = Measure()
    hemisphere: str = ""
    # "Altitude" is above sea level unless it says otherwise. "Height" is as often above the ground.
    needs_datum: bool = False


def header_score(cells: list[str]) -> int:
    """A heading that is understood whole counts for more than one with a known word in it."""
    mentioned = {_plain_name(cell) or _quantity(_words(cell))[0] for cell in cells[:100]} & set(FIELDS[:5])
    if len(mentioned) < 2:
        return 0
    understood = set()
    for cell in cells[:100]:
        with suppress(ValueError):
            understood.add(parse_heading(cell).name)
    is_comment = re.match("#.", cells[0]) is not None
    return 2 * (len(mentioned) + len(mentioned & understood)) - is_comment


def parse_heading(heading: str, unit_row: str = "") -> Column:
    """`unit_row` is the cell below it, if the units have a row of their own. Raises ValueError."""
    if name := _plain_name(heading):
        return Column(name)
    words = _words(heading)
    name, rest = _quantity(words)
    if name is None:
        raise ValueError(f"{_shown(heading)}: {_explain_unknown(words, 'column')}")
    rest += _words(unit_row)
    try:
        if name in HEMISPHERES:
            return Column(name, hemisphere=_hemisphere(name, rest, heading + unit_row))
        return Column(name, parse_measure(name, rest), needs_datum="height" in words)
    except ValueError as error:
        raise ValueError(f"{_shown(heading)}: {error}") from None


def parse_unit(name: str, text: str) -> Measure:
    """From what follows the number in a cell, such as "ft AGL". Raises ValueError."""
    return parse_measure(name, _words(re.sub("^['\u2032\u2019]", "ft ", text)))


def parse_measure(name: str, words: Iterable[str]) -> Measure:
    units, factors, others = UNITS[name], set(), ""
    for word in words:
        # Such as masl and ftAGL.
        glued = next((unit for unit in ("m", "ft") if word.removeprefix(unit) in _DATUMS), "")
        unit = word if word in units else "" if word in _DATUMS else glued
        if unit in units:
            factors.add(units[unit])
            word = word.removeprefix(unit)
        others += "" if word in _FILLERS else word
    datum = _DATUMS.get(others) if name == "altitude_m" else None
    if len(factors) > 1:
        raise ValueError("it has two different units")
    if others and not datum:
        known = "s and min" if units is _TIMES else "m and ft"
        datums = ", and the datums are MSL, AGL, above home and HAE" if name == "altitude_m" else ""
        raise ValueError(f"{reprlib.repr(others)} is not understood; the units are {known}{datums}")
    return Measure(factors.pop() if factors else None, datum)


def explain_unknown_field(key: str) -> str:
    """For JSON, whose fields have one name and one unit each."""
    words = _words(key)
    name = _quantity(words)[0] or _QUANTITIES.get(_likely_quantity(words) or "")
    if name is None:
        return f"{_shown(key)}: {_explain_unknown(words, 'field')}"
    unit = f"{unit_of(name)} above sea level" if name == "altitude_m" else unit_of(name)
    return f"{_shown(key)}: unknown field; convert its value to {unit}, and give that as {name}"


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:100].replace("\u00ba", " ")).lower()
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"\b([a-z])\.(?=[a-z]\b)", r"\1", spaced))
    return list(_JOINED.get("".join(words), words))


def _plain_name(heading: str) -> str | None:
    joined = "".join(_words(heading))
    if joined.removeprefix("waypoint").removeprefix("wp") in (*REMARKS, "label"):
        return REMARK
    if joined.upper() in HEMISPHERES.values():
        return joined.upper()
    if _INDEX.fullmatch(joined) and (joined or heading in ("#", "\u2116")):
        return "index"
    return "next_index" if _NEXT.fullmatch(joined) else _PLAIN.get(joined)


def _quantity(words: list[str]) -> tuple[str | None, list[str]]:
    text = f" {' '.join(words)} "
    for phrase, name in _QUANTITIES.items():
        # "Ground height" and "home altitude" are the heights of those things, and not heights above them.
        before, found, after = text.partition(f" {phrase} ")
        if found and not {"ground", "terrain", "home", "takeoff", "launch"} & set(before.split()):
            return name, f"{before} {after}".split()
    return None, words


def _hemisphere(name: str, words: list[str], heading: str) -> str:
    letters = {_COMPASS[word] for word in words if word in _COMPASS}
    if unknown := [word for word in words if word not in _COMPASS and word not in _ANGLE_WORDS]:
        raise ValueError(f"{reprlib.repr(unknown[0])} is not understood; positions must be in WGS-84 degrees")
    if letters - set(HEMISPHERES[name]):
        raise ValueError(
            "that is the other coordinate's hemisphere; are the latitude and the longitude swapped?"
        )
    if HEMISPHERES[name][1] in letters and re.search("[-+\u2212]", heading):
        raise ValueError("its sign could be read two ways; give the hemisphere in each cell instead")
    return letters.pop() if len(letters) == 1 else ""


def _explain_unknown(words: list[str], kind: str) -> str:
    joined = "".join(words)
    if re.search("speed|velocity", joined) or words[:1] in (["ias"], ["tas"], ["spd"]):
        return _NO_SPEED
    if words[:1] in (["elevation"], ["elev"], ["ele"], ["z"]):
        return (
            f"unknown {kind}, which may be the height of the ground; "
            "the height to fly at is called altitude, with its unit and what it is above"
        )
    if quantity := _likely_quantity(words):
        return f"unknown {kind}; is {words[0]} a misspelling of {quantity}?"
    close = difflib.get_close_matches(joined, [name for name in _PLAIN if name[:1] == joined[:1]], 1, 0.87)
    return f"unknown {kind}; did you mean {_PLAIN[close[0]]}?" if close else f"unknown {kind}"


def _likely_quantity(words: list[str]) -> str | None:
    first = "".join(words[:1])
    candidates = [word for word in ("latitude", "longitude", "altitude", "height") if word[0] == first[:1]]
    return next(iter(difflib.get_close_matches(first, candidates, 1, 0.8)), None)


def _shown(heading: str) -> str:
    return heading if heading.isprintable() and 0 < len(heading) <= 64 else reprlib.repr(heading)
