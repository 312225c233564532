"""Tells the operator when a polled link answers late, or cannot carry the fleet's telemetry."""

from typing import Final, NamedTuple

from groundstation.core.events import EventLog
from groundstation.core.fleet.vehicles import Fleet
from groundstation.core.link.polled import PolledLink
from groundstation.core.link.settings import BITS_PER_BYTE
from groundstation.piccolo.bandwidth import fastest_mode
from groundstation.piccolo.summary import TELEMETRY_TYPES

DELAY_CHECK_S: Final = 1.0
# From here on the delay takes about half of every frame.
SLOW_S: Final = 0.1
NO_LONGER_SLOW_S: Final = 0.07
LOAD_CHECK_S: Final = 10.0
# A backlog that drains makes at least this many seconds of telemetry arrive in each second.
DRAINING_PACE: Final = 1.05
# The rest is left for commands, their answers, and catching up after a gap.
TELEMETRY_SHARE: Final = 0.8


class Backlog(NamedTuple):
    """How far the station had read into one aircraft's backlog, and when."""

    since: float
    heard_at: float
    uptime_s: float


class LinkMonitor:
    def __init__(self, link: PolledLink, fleet: Fleet, events: EventLog) -> None:
        self._link = link
        self._fleet = fleet
        self._events = events
        self._slow = False
        self._delay_checked_at = self._load_checked_at = float("-inf")
        self._autopilot_bytes = 0
        self._backlogs: dict[int, Backlog] = {}

    def tick(self, now: float) -> None:
        if now - self._delay_checked_at >= DELAY_CHECK_S:
            self._delay_checked_at = now
            self._check_delay(now)
        if now - self._load_checked_at >= LOAD_CHECK_S:
            self._check_load(now)
            self._load_checked_at, self._autopilot_bytes = now, self._link.autopilot_bytes

    def _check_delay(self, now: float) -> None:
        link, delay_s = self._link, self._link.timing.delay.typical_s
        if not link.timing.delay.known:
            return
        text = f"Replies on link {link.name} take {delay_s * 1000:.0f} ms"
        if delay_s >= SLOW_S and not self._slow:
            self._slow = True
            text += (
                ", and every poll waits for that. "
                "If the link carries both directions at once, as a network does, set flow_control = false"
            )
            self._events.emit("link_slow", "warning", text, now)
        elif delay_s < NO_LONGER_SLOW_S and self._slow:
            self._slow = False
            self._events.emit("link_slow_cleared", "info", f"{text} now", now)

    def _check_load(self, now: float) -> None:
        link, before = self._link, self._backlogs
        self._backlogs = {address: each for address in link.sessions if (each := self._backlog(address))}
        lasting = [
            (before[address], each)
            for address, each in self._backlogs.items()
            if address in before and before[address].since == each.since
        ]
        passed_s = sum(late.heard_at - early.heard_at for early, late in lasting)
        read_s = sum(max(0.0, late.uptime_s - early.uptime_s) for early, late in lasting)
        if not link.overloaded and passed_s >= LOAD_CHECK_S / 2 and read_s < DRAINING_PACE * passed_s:
            link.overloaded = True
            self._events.emit("link_overloaded", "alarm", self._overload_text(now), now)
        elif link.overloaded and not before and not self._backlogs and self._answering():
            link.overloaded = False
            text = f"Link {link.name} keeps up with the telemetry again"
            self._events.emit("link_overloaded_cleared", "info", text, now)

    def _backlog(self, address: int) -> Backlog | None:
        since, health = self._link.aircraft[address].need.backlog_since, self._link.sessions[address].health
        if since is None or health.heard_at is None or health.silent:
            return None
        messages = self._fleet.vehicles[str(address)].messages
        telemetry = [messages[name] for name in TELEMETRY_TYPES if name in messages]
        uptime_s = max(telemetry, key=lambda entry: entry[1])[0].get("uptime_s") if telemetry else None
        return None if uptime_s is None else Backlog(since, health.heard_at, uptime_s)

    def _answering(self) -> int:
        return sum(not session.health.silent for session in self._link.sessions.values())

    def _overload_text(self, now: float) -> str:
        """An overloaded link is running flat out, so what it has just carried is what it can carry."""
        link, count = self._link, self._answering()
        bytes_per_s = (link.autopilot_bytes - self._autopilot_bytes) / (now - self._load_checked_at)
        each_bits_per_s = TELEMETRY_SHARE * bytes_per_s * BITS_PER_BYTE / count
        high, low = (fastest_mode(each_bits_per_s, low_resolution=each) for each in (False, True))
        if low is None:
            advice = "No BANDWIDTH_MODE fits: use 6 with low_resolution, and a faster link or fewer aircraft"
        elif high is None:
            advice = f"BANDWIDTH_MODE {low} with low_resolution fits"
        else:
            advice = f"BANDWIDTH_MODE {high} fits" + (f", or {low} with low_resolution" if low < high else "")
        return (
            f"Link {link.name} is overloaded: it carries {bytes_per_s:.0f} bytes of telemetry a second from "
            f"{count} aircraft, which is less than they make, so positions are old. {advice}"
        )
