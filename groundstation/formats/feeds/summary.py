"""Making the fleet's common fields out of values that arrive piecemeal and from several sources."""

from collections.abc import Collection
from typing import Any, Final

from groundstation.formats.feeds.decoder import Summary
from groundstation.wire.values import Message

# Longer than the slowest repeat of any value that is combined with another.
FRESH_S: Final = 3.0
# Ten repeats of the slowest source: ArduPilot's passthrough, on Crossfire's slow mode.
SLOW_SOURCE_S: Final = 30.0

NO_POSITION: Final[Summary] = dict.fromkeys(("latitude_deg", "longitude_deg"))


def is_position(latitude: float | None, longitude: float | None) -> bool:
    """Zero for both is what receivers send when they have no position."""
    if latitude is None or longitude is None:
        return False
    return abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude, longitude) != (0, 0)


def fix_from_satellites(count: int) -> str:
    """The best fix that so many satellites allow, for formats that do not name theirs."""
    return "none" if count < 3 else "2d" if count == 3 else "3d"


def blank(message: Message, *names: str) -> None:
    """Mark as missing those of `names` that the message has."""
    message.update({name: None for name in names if name in message})


def blank_unset_place(message: Message, prefix: str, *companions: str) -> None:
    """Blank a place such as home or the target, and the values that depend on it, if it is not set."""
    latitude, longitude = f"{prefix}_latitude_deg", f"{prefix}_longitude_deg"
    if not is_position(message[latitude], message[longitude]):
        blank(message, latitude, longitude, *companions)


def pick(message: Message, *names: str) -> Summary:
    return {name: message[name] for name in names if name in message}


def height(metres: float | None, datum: str) -> Summary:
    return {"height_m": metres, "height_datum": None if metres is None else datum}


class Precedence:
    """Keeps a field from jumping between its sources: a worse one speaks only while the better are silent."""

    def __init__(self, unlike: Collection[str] = ()) -> None:
        """The sources of an `unlike` field disagree, as heights' datums do, so a change waits longer."""
        self._unlike = {"height_m", "height_datum", *unlike}
        self._sources: dict[str, tuple[int, float]] = {}

    def release(self, *names: str) -> None:
        """Let any source give these fields next."""
        for name in names:
            self._sources.pop(name, None)

    def offer(self, rank: int, now: float, fields: Summary) -> Summary:
        """Return those of `fields` that no source of a lower `rank` has given lately."""
        taken = {}
        for name, value in fields.items():
            source_rank, time = self._sources.get(name, (rank, now))
            is_silent = now - time > (SLOW_SOURCE_S if name in self._unlike else FRESH_S)
            # A source that has no value does not push aside one that has.
            if rank == source_rank or is_silent or (rank < source_rank and value is not None):
                taken[name] = value
                if value is None:
                    self.release(name)
                else:
                    self._sources[name] = rank, now
        return taken


class Recent:
    """Values waiting for a partner from another frame, as a latitude waits for its longitude."""

    def __init__(self) -> None:
        self._values: dict[str, tuple[Any, float]] = {}

    def put(self, name: str, value: Any, now: float) -> None:
        self._values[name] = value, now

    def get(self, now: float, *names: str) -> list[Any] | None:
        """All the named values, or None if any is absent or stale."""
        found = [self._values[name] for name in names if name in self._values]
        fresh = [value for value, time in found if now - time <= FRESH_S]
        return fresh if len(fresh) == len(names) else None

    def position(self, now: float) -> Summary:
        halves = self.get(now, *NO_POSITION)
        if halves is None:
            return {}
        return dict(zip(NO_POSITION, halves, strict=True)) if is_position(*halves) else dict(NO_POSITION)
