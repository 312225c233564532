"""Each vehicle's flights from take-off to landing, for `info`."""

from dataclasses import dataclass, field
from typing import Any, Final

from groundstation.geo.sphere import Place, distance_m
from groundstation.recording.items import Item, utc_text

MAX_SORTIES: Final = 1000
# A take-off or a landing was seen only if the reports before and after it are this close.
SEEN_WITHIN_S: Final = 30.0
# After a longer silence, a vehicle that flies may well be on another flight.
SAME_SORTIE_S: Final = 1800.0
# Shorter steps would add up the receiver's noise.
_STEP_S: Final = 1.0
_LEVELS: Final = {"fuel_kg": "fuel_used_kg", "charge_wh": "charge_used_wh"}


@dataclass(slots=True)
class _Sortie:
    vehicle: str
    first_s: float
    last_s: float
    take_off: Item | None
    landing: Item | None = None
    distance_m: float = 0.0
    place: tuple[Place, float] | None = None
    first_levels: dict[str, float] = field(default_factory=dict)
    last_levels: dict[str, float] = field(default_factory=dict)

    def note(self, item: Item, summary: dict[str, Any]) -> None:
        self.last_s = item.elapsed_s
        for name in _LEVELS:
            if (level := item.message.get(name)) is not None:
                self.first_levels.setdefault(name, level)
                self.last_levels[name] = level
        if summary.get("latitude_deg") is None or summary.get("longitude_deg") is None:
            return
        if self.place is None or item.elapsed_s - self.place[1] >= _STEP_S:
            place = Place(summary["latitude_deg"], summary["longitude_deg"])
            self.distance_m += distance_m(self.place[0], place) if self.place else 0
            self.place = place, item.elapsed_s

    def report(self) -> dict[str, Any]:
        row: dict[str, Any] = {"vehicle": self.vehicle}
        for name, item in (("take_off", self.take_off), ("landing", self.landing)):
            row[f"{name}_s"] = round(item.elapsed_s, 3) if item else None
            row[f"{name}_utc"] = utc_text(item.wall_ns) if item else None
        row |= {"duration_s": round(self.last_s - self.first_s, 3), "distance_m": round(self.distance_m)}
        for level, name in _LEVELS.items():
            # A level that rose was set anew, and says nothing of what was used.
            used = self.first_levels[level] - self.last_levels[level] if level in self.first_levels else -1
            row[name] = round(used, 3) if used >= 0 else None
        return row


class Sorties:
    def __init__(self) -> None:
        self._all: list[_Sortie] = []
        self._in_the_air: dict[str, _Sortie] = {}
        self._on_the_ground_at: dict[str, float] = {}

    def note(self, vehicle: str, item: Item, summary: dict[str, Any]) -> None:
        now, flying = item.elapsed_s, summary.get("flying")
        sortie = self._in_the_air.get(vehicle)
        if sortie and now - sortie.last_s > (SEEN_WITHIN_S if flying is False else SAME_SORTIE_S):
            del self._in_the_air[vehicle]
            sortie = None
        if sortie is None and flying and len(self._all) < MAX_SORTIES:
            was_seen = now - self._on_the_ground_at.get(vehicle, -SAME_SORTIE_S) <= SEEN_WITHIN_S
            sortie = self._in_the_air[vehicle] = _Sortie(vehicle, now, now, item if was_seen else None)
            self._all.append(sortie)
        # What is heard after a silence may come from the ground, so only a report of flying ends one.
        if sortie and (flying or now - sortie.last_s <= SEEN_WITHIN_S):
            sortie.note(item, summary)
        if flying is False:
            self._on_the_ground_at[vehicle] = now
            if sortie:
                self._in_the_air.pop(vehicle).landing = item

    def report(self) -> list[dict[str, Any]]:
        return [sortie.report() for sortie in self._all]
