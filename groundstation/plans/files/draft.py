"""What a reader makes of a file, before the operator's choices turn it into a plan."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Final, Literal

from groundstation.documents import DocumentError
from groundstation.plans.waypoints import MAX_WAYPOINTS

# For the planner's eyes only: the aircraft has nowhere to keep them.
REMARKS: Final = ("name", "note", "notes", "comment", "comments", "remark", "remarks", "description")

# The `next_index` of a waypoint that nothing follows.
END_OF_ROUTE: Final = ...

Option = Literal["home_altitude_m", "altitude_m", "skip_unsupported", "line"]


class NeedsOption(DocumentError):
    """The file can be used once the operator has given `option`. `choices` are its lines or its items."""

    def __init__(self, text: str, option: Option, choices: Sequence[str] = ()) -> None:
        super().__init__(text, option, choices)
        self.text, self.option, self.choices = text, option, list(choices)

    def __str__(self) -> str:
        return self.text


class Datum(Enum):
    """What a height is measured from."""

    SEA_LEVEL = "sea level"
    HOME = "home"
    GROUND = "the ground"
    ELLIPSOID = "the ellipsoid"


@dataclass(slots=True)
class Entry:
    """A waypoint's fields, and where they stand in the file: "row 3"."""

    place: str
    fields: dict[str, Any]
    datum: Datum = Datum.SEA_LEVEL
    # Whether that means a climb or a descent is known only once all heights have one datum.
    orbits_to_altitude: bool = False


@dataclass(slots=True)
class Draft:
    source_format: str
    entries: list[Entry] = field(default_factory=list)
    # Items that a Piccolo cannot fly, each with its place and the reason.
    unsupported: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The author's tool stops at the last waypoint, which a Piccolo cannot do.
    ends: bool = False
    # What the file claims. It is never used for a height, as files are often wrong about it.
    home_altitude_m: float | None = None
    # Our own JSON may say "confirm" beside its waypoints, for the API.
    confirm: object = False

    def add(self, entry: Entry) -> None:
        if len(self.entries) == MAX_WAYPOINTS:
            raise DocumentError(f"{entry.place}: an aircraft holds at most {MAX_WAYPOINTS} waypoints")
        self.entries.append(entry)
