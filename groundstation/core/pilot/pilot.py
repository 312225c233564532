"""The pilot's sticks: only the newest sample, and only while it is fresh."""

from typing import Any, Final, NamedTuple

from groundstation.core.events import EventLog, Severity

SAMPLE_LIFE_S: Final = 0.250
# In both pilot packets: after the inner header and five 16-bit channels.
MANUAL_OFFSET: Final = 14


class Sample(NamedTuple):
    packet: bytes
    manual: bool
    time: float

    def is_fresh(self, now: float) -> bool:
        return now - self.time <= SAMPLE_LIFE_S


class Pilot:
    """The station's own pilot console, and the pilot packets that operator consoles send."""

    def __init__(self, events: EventLog) -> None:
        self.address: int | None = None
        self.discarded = 0
        self._events = events
        self._local: Sample | None = None
        self._sampled_at: float | None = None
        self._relayed: dict[int, Sample] = {}
        self._relayed_manual_at: dict[int, float] = {}

    def sample(self, packet: bytes, manual: bool, now: float) -> None:
        previous = self._local
        self._local, self._sampled_at = Sample(packet, manual, now), now
        if previous is None:
            self._emit("pilot_regained", "The pilot console is live", now)
        if manual != (previous is not None and previous.manual):
            self._emit("pilot_mode", f"The pilot selected {'manual' if manual else 'autopilot'} control", now)

    def failsafe(self, now: float) -> None:
        self._stop("The pilot's receiver is in failsafe", now)

    def tick(self, now: float) -> None:
        if self._local and not self._local.is_fresh(now):
            self._stop("The pilot console has stopped sending", now)

    def manual(self, now: float) -> bool:
        """Whether the station's own pilot console is live and has manual control selected."""
        return self._local is not None and self._local.manual and self._local.is_fresh(now)

    def flown_by_hand(self, now: float) -> list[int]:
        """The aircraft under manual control, from the pilot console or from an operator console."""
        addresses = [each for each, time in self._relayed_manual_at.items() if now - time <= SAMPLE_LIFE_S]
        return [*addresses, self.address] if self.address is not None and self.manual(now) else addresses

    def relay(self, address: int, packet: bytes, now: float) -> None:
        if address == self.address and self.manual(now):
            self.discarded += 1
            return
        manual = len(packet) > MANUAL_OFFSET + 2 and packet[MANUAL_OFFSET] != 0
        self._relayed[address] = Sample(packet, manual, now)
        if manual:
            self._relayed_manual_at[address] = now
        else:
            self._relayed_manual_at.pop(address, None)

    def forget(self, address: int) -> None:
        self._relayed.pop(address, None)
        self._relayed_manual_at.pop(address, None)

    def local_packet(self, now: float) -> bytes | None:
        return self._local.packet if self._local and self._local.is_fresh(now) else None

    def relayed_addresses(self) -> list[int]:
        return list(self._relayed)

    def take_relayed(self, address: int, room: int, now: float) -> bytes | None:
        if len(self._relayed[address].packet) > room:
            return None
        sample = self._relayed.pop(address)
        if not sample.is_fresh(now) or (address == self.address and self.manual(now)):
            return None
        return sample.packet

    def snapshot(self, now: float) -> dict[str, Any]:
        return {
            "address": self.address,
            "live": self.local_packet(now) is not None,
            "manual": self.manual(now),
            "age_s": None if self._sampled_at is None else round(now - self._sampled_at, 3),
            "discarded_packets": self.discarded,
        }

    def _stop(self, cause: str, now: float) -> None:
        if self._local is not None:
            severity: Severity = "alarm" if self._local.manual else "warning"
            self._local = None
            self._events.emit(
                "pilot_lost", severity, f"{cause}; sticks are no longer sent", now, self._vehicle
            )

    def _emit(self, kind: str, text: str, now: float) -> None:
        self._events.emit(kind, "info", text, now, self._vehicle)

    @property
    def _vehicle(self) -> str | None:
        return None if self.address is None else str(self.address)
