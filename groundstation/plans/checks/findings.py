"""Gathers what a check finds: one finding of each kind, which describes the worst case and lists them all."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from typing import Final, Literal

from groundstation.geo.sphere import Place, wrap_deg
from groundstation.schema import Finding

MAX_RANGES_NAMED: Final = 8

Severity = Literal["danger", "warning"]


@dataclass(slots=True)
class _Cases:
    text: str
    place: Place | None
    badness: float
    # The waypoints that the text speaks of, and all that have a finding of this kind.
    named: set[int]
    waypoints: set[int] = field(default_factory=set)


class Findings:
    def __init__(self) -> None:
        self._cases: dict[tuple[Severity, str], _Cases] = {}

    def add(
        self,
        severity: Severity,
        kind: str,
        text: str,
        waypoints: Iterable[int | None] = (),
        place: Place | None = None,
        badness: float = 0.0,
    ) -> None:
        named = {index for index in waypoints if index is not None}
        cases = self._cases.setdefault((severity, kind), _Cases(text, place, badness, named))
        cases.waypoints |= named
        if badness > cases.badness:
            cases.text, cases.place, cases.badness, cases.named = text, place, badness, named

    def listed(self) -> list[Finding]:
        """Dangers first."""
        found: list[Finding] = []
        for (severity, kind), cases in sorted(self._cases.items(), key=lambda item: item[0][0]):
            others, place = cases.waypoints - cases.named, cases.place
            found.append(
                {
                    "kind": kind,
                    "severity": severity,
                    "text": cases.text + (f" (see also {name_waypoints(others)})" if others else ""),
                    "waypoints": sorted(cases.waypoints),
                    "latitude_deg": round(place.latitude_deg, 7) if place else None,
                    "longitude_deg": round(wrap_deg(place.longitude_deg), 7) if place else None,
                }
            )
        return found


def dangers_in(findings: Iterable[Finding]) -> list[str]:
    return [each["text"] for each in findings if each["severity"] == "danger"]


def name_waypoints(indices: Iterable[int]) -> str:
    """As in "waypoints 3, 90 to 95"."""
    ordered, names = sorted(indices), []
    for _, pairs in groupby(enumerate(ordered), key=lambda pair: pair[1] - pair[0]):
        run = [str(index) for _, index in pairs]
        names += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    more = " and more" if len(names) > MAX_RANGES_NAMED else ""
    return f"waypoint{'s' if len(ordered) > 1 else ''} {', '.join(names[:MAX_RANGES_NAMED])}{more}"
