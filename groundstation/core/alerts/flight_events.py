"""Notices a vehicle's launch, its landing and each change of mode, and times the flight."""

from typing import Final

from groundstation.core.alerts.announcer import Announcer
from groundstation.core.alerts.readings import FRESH_STATUS_S, name_of
from groundstation.core.fleet.vehicles import Message, Vehicle

# A change that is older than this when it arrives is announced with its age.
LATE_S: Final = 5.0


class FlightEvents:
    def __init__(self, vehicle: Vehicle, announcer: Announcer) -> None:
        # None unless the station saw the launch.
        self.launched_at: float | None = None
        self._landed_at: float | None = None
        self._vehicle, self._announcer = vehicle, announcer
        self._mode, self._flying = vehicle.state["mode"], vehicle.state["flying"]
        self._mode_number: int | None = None
        self._heard_at = vehicle.measured_at("flying")

    def flight_time_s(self, now: float) -> float | None:
        if self.launched_at is None:
            return 0.0 if self._flying is False and self._landed_at is None else None
        return round(max(0.0, (now if self._landed_at is None else self._landed_at) - self.launched_at), 1)

    def hear(self, message: Message, made_at: float, now: float) -> None:
        mode, flying = self._vehicle.state["mode"], self._vehicle.state["flying"]
        number = message.get("mode_number", self._mode_number)
        # Learning which controller it has can give the same mode another name.
        if number is None or number != self._mode_number:
            if mode != self._mode and None not in (mode, self._mode):
                text = f"changed mode from {self._mode} to {mode}".replace("_", " ")
                self._announce("mode_changed", text, made_at, now)
            if flying and self._flying is False:
                was_watched = made_at - self._heard_at <= FRESH_STATUS_S
                self.launched_at, self._landed_at = made_at if was_watched else None, None
                self._announce("launched", "has launched", made_at, now)
            elif flying is False and self._flying:
                self._landed_at = made_at
                seconds = self.flight_time_s(now)
                after = "" if seconds is None else f" after {in_minutes(seconds)}"
                self._announce("landed", f"has landed{after}", made_at, now)
        self._mode, self._flying, self._mode_number = mode, flying, number
        self._heard_at = self._vehicle.measured_at("flying")

    def _announce(self, kind: str, what: str, made_at: float, now: float) -> None:
        late = f", by a report that is {now - made_at:.0f} s old" if now - made_at > LATE_S else ""
        self._announcer.announce(
            kind, "info", f"{name_of(self._vehicle)} {what}{late}", now, self._vehicle.id
        )


def in_minutes(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
