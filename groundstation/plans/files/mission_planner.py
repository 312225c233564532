"""Mission Planner's waypoint file, whose first line is `QGC WPL 110`."""

import re
import reprlib
from typing import Final

from groundstation.documents import DocumentError
from groundstation.plans.files import mission
from groundstation.plans.files.draft import Draft

_HEADER: Final = re.compile(r"^[ \t\"]*QGC[ \t]+WPL[ \t]+([0-9]{1,5})", re.MULTILINE | re.IGNORECASE)
_VERSIONS: Final = ("110", "120")
_COLUMNS: Final = 12
# Before it has a home, Mission Planner writes a row of zeros.
_HOME_COMMANDS: Final = (0, mission.WAYPOINT)


def is_waypoint_file(text: str) -> bool:
    return _HEADER.search(text[:1000]) is not None


def read(text: str) -> Draft:
    draft = Draft("wpl")
    items: list[mission.Item] = []
    version = None
    for number, line in enumerate(text.split("\n", 2 * mission.MAX_ITEMS), 1):
        if version is None:
            if (header := _HEADER.match(line)) and (version := header[1]) not in _VERSIONS:
                raise DocumentError(f"line {number}: this is QGC WPL {version}; save it as QGC WPL 110")
        elif line.strip(" \t,;") and not line.lstrip().startswith("#"):
            items.append(_item(f"line {number}", line))
    if items and items[0].number == 0 and items[0].command in _HOME_COMMANDS:
        home = items.pop(0)
        draft.home_altitude_m = home.params[-1] if home.frame == mission.FRAME_SEA_LEVEL else None
        draft.warnings.append(f"{home.place} is item 0, which stands for home and is not flown")
    mission.add_mission(draft, items)
    return draft


def _item(place: str, line: str) -> mission.Item:
    line = line.partition("#")[0].strip().rstrip(",;")
    cells = re.split(r"[\s;]+", line, maxsplit=_COLUMNS)
    # Between tabs, spaces or semicolons, a comma is a decimal mark.
    is_spaced = len(cells) == _COLUMNS and not any(cell.endswith(",") for cell in cells)
    cells = [cell.replace(",", ".") for cell in cells] if is_spaced else line.split(",", _COLUMNS)
    if len(cells) != _COLUMNS:
        raise DocumentError(f"{place}: a mission item has {_COLUMNS} numbers, and this line does not")
    try:
        number, _, frame, command = (int(cell) for cell in cells[:4])
        params = [float(cell) for cell in cells[4:11]]
    except ValueError:
        raise DocumentError(f"{place}: got {reprlib.repr(line)}; a mission item holds only numbers") from None
    return mission.Item(place, number, command, frame, params)
