"""One vehicle's alerts: when each is raised, and when it is cleared."""

from typing import Final, NamedTuple

from groundstation.core.alerts.announcer import Announcer
from groundstation.core.events import Severity
from groundstation.schema import StationAlert

RAISE_AFTER_S: Final = 2.0
CLEAR_AFTER_S: Final = 5.0


class Verdict(NamedTuple):
    """What one reading says about one kind of alert. Old or missing data gives no verdict at all."""

    kind: str
    # None if all is well.
    severity: Severity | None
    text: str
    # How long the readings must say so before the alert changes. None for the usual time.
    after_s: float | None = None
    # For an alert that another vehicle has already announced.
    silent: bool = False


class StandingAlerts:
    def __init__(self, vehicle_id: str, announcer: Announcer) -> None:
        self._vehicle_id = vehicle_id
        self._announcer = announcer
        self._standing: dict[str, Verdict] = {}
        # The time of the first reading, in an unbroken run, that would change an alert.
        self._changing_since: dict[str, float] = {}

    def __contains__(self, kind: object) -> bool:
        return kind in self._standing

    def snapshot(self) -> list[StationAlert]:
        return [
            {"kind": kind, "severity": "alarm" if each.severity == "alarm" else "warning", "text": each.text}
            for kind, each in self._standing.items()
        ]

    def keep_only(self, kind: str) -> None:
        self._standing = {each: verdict for each, verdict in self._standing.items() if each == kind}

    def update(self, verdicts: list[tuple[Verdict, float]], now: float) -> None:
        """Each verdict comes with the time of its reading, so that one bad reading cannot count twice."""
        earlier, self._changing_since = self._changing_since, {}
        for verdict, read_at in verdicts:
            kind, standing = verdict.kind, self._standing.get(verdict.kind)
            if standing and verdict.severity and standing.severity in (verdict.severity, "alarm"):
                self._standing[kind] = standing._replace(text=verdict.text)
            elif standing or verdict.severity:
                since, usual_s = (
                    earlier.get(kind, read_at),
                    RAISE_AFTER_S if verdict.severity else CLEAR_AFTER_S,
                )
                if read_at - since >= (usual_s if verdict.after_s is None else verdict.after_s):
                    self._change(verdict, now)
                else:
                    self._changing_since[kind] = since

    def _change(self, verdict: Verdict, now: float) -> None:
        kind, cleared = verdict.kind, f"{verdict.kind}_cleared"
        if verdict.severity:
            self._standing[kind] = verdict
            self._announcer.withdraw(cleared, self._vehicle_id)
            if not verdict.silent:
                self._announcer.announce(kind, verdict.severity, verdict.text, now, self._vehicle_id)
        elif not self._standing.pop(kind).silent and not verdict.silent:
            self._announcer.announce(cleared, "info", verdict.text, now, self._vehicle_id)
