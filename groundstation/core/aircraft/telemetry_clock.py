"""Orders an aircraft's telemetry by its own clock, across links."""

from collections import deque
from typing import Final

# Low-resolution uptime is coarser than high-resolution, so small steps back mean nothing.
RESTART_STEP_S: Final = 1.0
IN_STEP_S: Final = 1.0
LO_RES_WRAP_S: Final = 167772.16
ECHO_WINDOW_S: Final = 1.0


class TelemetryClock:
    def __init__(self) -> None:
        # How far the latest telemetry's uptime is on from the one before.
        self.step_s = 0.0
        self._uptime: float | None = None
        self._link = ""
        self._arrived_at = 0.0
        self._link_uptimes: dict[str, float] = {}
        self._recent: deque[tuple[bytes, str, float]] = deque(maxlen=64)

    def is_newer(self, link: str, uptime: float, now: float) -> bool:
        """Whether this telemetry is later than all before it. If so, `advance` must follow."""
        self._link_uptimes[link] = uptime
        if self._uptime is None or link == self._link:
            return True
        step = self._step(uptime)
        booted_since = step < -RESTART_STEP_S and uptime <= now - self._arrived_at + RESTART_STEP_S
        return step > 0 or booted_since

    def advance(self, link: str, uptime: float, now: float) -> bool:
        """Return whether the aircraft has restarted."""
        self.step_s = self._step(uptime)
        self._uptime, self._link, self._arrived_at = uptime, link, now
        return self.step_s < -RESTART_STEP_S

    def is_behind(self, link: str) -> bool:
        """Whether a link is delivering the past. Status packets carry no time, so they go by this."""
        uptime = self._link_uptimes.get(link)
        return uptime is not None and self._step(uptime) < -IN_STEP_S

    def is_copy(self, link: str, packet: bytes, now: float) -> bool:
        """Whether another link has just delivered the same packet."""
        for entry in self._recent:
            if entry[0] == packet and entry[1] != link and now - entry[2] < ECHO_WINDOW_S:
                return True
        self._recent.append((packet, link, now))
        return False

    def _step(self, uptime: float) -> float:
        if self._uptime is None:
            return 0.0
        return (uptime - self._uptime + LO_RES_WRAP_S / 2) % LO_RES_WRAP_S - LO_RES_WRAP_S / 2
