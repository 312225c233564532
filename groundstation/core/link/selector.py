"""Which of an aircraft's links carries its uplink (ICD 1.3)."""

import math
from typing import Final

from groundstation.core.events import EventLog
from groundstation.core.link.session import PAYLOADS, Session
from groundstation.core.link.settings import SLOW_FRAME_S
from groundstation.piccolo.framing import Stream

# How long a better link must keep working before the uplink goes back to it.
SETTLE_S: Final = 5.0


class LinkSelector:
    def __init__(self, vehicle: str, events: EventLog) -> None:
        self.sessions: dict[str, Session] = {}
        self.active: Session | None = None
        self.pinned: str | None = None
        # Its links lead to different aircraft, so only a pin moves the uplink or lets it carry commands.
        self.is_held = False
        self._vehicle = vehicle
        self._events = events
        self._usable_since: dict[str, float] = {}
        self._has_failed_over = False
        # Until then the last frame of a failed link may still be on the air, with commands in it.
        self._on_air_until = -math.inf

    def add(self, session: Session, now: float) -> None:
        self.sessions[session.settings.name] = session
        self.update(now)

    def remove(self, name: str, now: float) -> None:
        session = self.sessions.pop(name)
        session.abandon("its link was removed before it was acknowledged", now)
        self._usable_since.pop(name, None)
        if self.pinned == name:
            self.pinned = None
        if self.active is session:
            self.active = None
        self.update(now)

    def update(self, now: float) -> None:
        if not self.sessions:
            return
        for name, session in self.sessions.items():
            if session.usable(now):
                self._usable_since.setdefault(name, now)
            else:
                self._usable_since.pop(name, None)
        if (chosen := self._choose(now)) is not self.active:
            self._switch(chosen, now)
        # A command still out on the old link could overtake, or be overtaken by, one on the new.
        commands_out = payload_out = False
        for name, session in self.sessions.items():
            if session is not chosen and session.in_flight:
                has_commands = session.senders[Stream.AUTOPILOT].has_foreground
                if name in self._usable_since:
                    commands_out |= has_commands
                    payload_out |= any(session.senders[stream].in_flight for stream in PAYLOADS)
                else:
                    if has_commands:
                        self._on_air_until = now + session.settings.frame_size(SLOW_FRAME_S)[0]
                    session.abandon(f"link {name} failed before it was acknowledged", now)
        # With one link left, nothing would call again to end the wait.
        commands_out |= now < self._on_air_until and len(self.sessions) > 1
        is_shut = commands_out or (self.is_held and not self.pinned)
        for session in self.sessions.values():
            session.carries_sticks = session is chosen
            session.carries_uplink = session is chosen and not is_shut
            session.holds_payload = payload_out

    def _choose(self, now: float) -> Session:
        if self.pinned:
            return self.sessions[self.pinned]
        if self.is_held and self.active:
            return self.active
        ranked = sorted(self.sessions.values(), key=lambda session: session.settings.priority)
        active_works = self.active is not None and self.active.settings.name in self._usable_since
        settle_s = SETTLE_S if active_works and self._has_failed_over else 0.0
        for session in ranked:
            since = self._usable_since.get(session.settings.name)
            if since is not None and (session is self.active or now - since >= settle_s):
                return session
        if self.active and self.active.port_open:
            return self.active
        return next((session for session in ranked if session.port_open), self.active or ranked[0])

    def _switch(self, chosen: Session, now: float) -> None:
        old, self.active = self.active, chosen
        if old is None:
            return
        failed = old.settings.name not in self._usable_since and self.pinned is None
        self._has_failed_over |= failed and old.health.heard_at is not None
        cause = "is not working" if failed else "is not the one preferred"
        text = f"Commands now go by link {chosen.settings.name}: {old.settings.name} {cause}"
        self._events.emit("link_switched", "warning" if failed else "info", text, now, self._vehicle)
