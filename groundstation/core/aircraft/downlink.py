"""Turns one aircraft's autopilot stream, from any of its links, into fleet state and events."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Final

from groundstation.core.aircraft.address_conflict import AddressConflict
from groundstation.core.aircraft.backlog import Backlog
from groundstation.core.aircraft.identity import Identity
from groundstation.core.aircraft.telemetry_age import TelemetryAge
from groundstation.core.aircraft.telemetry_clock import TelemetryClock
from groundstation.core.context import Context
from groundstation.core.events import Severity
from groundstation.core.fleet.vehicles import Message
from groundstation.core.link.polls import Poll
from groundstation.piccolo.declarations.telemetry import LIMIT_BYTES
from groundstation.piccolo.framing import InnerPacket, InnerParser, Stream
from groundstation.piccolo.summary import STATUS_TYPES, alerts, summarise, summarise_telemetry

LONGEST_TELEMETRY_PERIOD_S: Final = 3.0


class Downlink:
    def __init__(
        self, address: int, context: Context, identity: Identity, on_reply: Callable[[Message, float], None]
    ) -> None:
        self._address = address
        self._id = str(address)
        self._context = context
        self._identity = identity
        self._on_reply = on_reply
        self._parsers: dict[str, InnerParser] = defaultdict(InnerParser)
        self.conflict = AddressConflict()
        # While its links lead to different aircraft, the one link that is believed.
        self.only_link: str | None = None
        self._clock = TelemetryClock()
        self.age = TelemetryAge(context.gps_time)
        self._backlogs: dict[str, Backlog] = defaultdict(Backlog)
        # The bytes that the limit alerts were read from, and the declaration that they were read by.
        self._limits_as_read: tuple[bytes, object] | None = None
        self._alerts: dict[str, set[str]] = {"limit": set(), "failure": set()}

    @property
    def alerts(self) -> list[str]:
        return sorted(self._alerts["limit"] | self._alerts["failure"])

    def receive(self, link: str, data: bytes, now: float, *, multi_homed: bool, polled: bool) -> None:
        # From one link consoles get the bytes as they come. From several, only whole packets can be merged.
        if not multi_homed:
            self._context.downlink.publish(self._address, Stream.AUTOPILOT, data)
        backlog = self._backlogs[link]
        backlog.note_data(len(data), now)
        if not polled:
            backlog.note_unpolled(data, now)
        for packet in self._parsers[link].feed(data):
            kind = self._identity.catalogue.telemetry_types.get(packet.type_id)
            essentials = kind.decode_essentials(packet.payload) if kind else None
            if essentials and multi_homed and self.conflict.wants(link, now):
                self.conflict.hear(link, self._identity.catalogue.decode(*packet), backlog.empty_at, now)
            if self.only_link not in (None, link):
                continue
            if essentials:
                self._take_telemetry(link, packet, essentials, now, multi_homed)
            else:
                self._take_other(link, packet, now, multi_homed)

    def note_reply(self, poll: Poll, has_gap: bool, now: float) -> None:
        """Take stock of a reply that has come to its end."""
        record = poll.frame
        backlog, age = self._backlogs[record.link], self.age
        is_empty = backlog.note_reply(poll, has_gap)
        if self.only_link not in (None, record.link):
            return
        if is_empty and backlog.has_been_small and age.made_at is not None and not age.is_known:
            period_s = self._clock.step_s if self._clock.step_s > 0 else LONGEST_TELEMETRY_PERIOD_S
            if correction_s := age.note_made_after(record.started_at - period_s, now):
                self._context.fleet.redate(self._id, correction_s, now)

    def restart(self, link: str, now: float) -> None:
        """The stream broke: what is held of a packet will never be completed."""
        self._parsers.pop(link, None)
        self._backlogs[link].note_break(now)

    def forget(self) -> None:
        self._clock, self.age = TelemetryClock(), TelemetryAge(self._context.gps_time)
        self._alerts = {kind: set() for kind in self._alerts}
        self._limits_as_read = None

    def _take_telemetry(
        self, link: str, packet: InnerPacket, essentials: Message, now: float, multi_homed: bool
    ) -> None:
        clock, age, uptime = self._clock, self.age, essentials["uptime_s"]
        if not clock.is_newer(link, uptime, now):
            return
        if clock.advance(link, uptime, now):
            self._report_reset("its clock started again", now)
            age.restart()
        time_of_week_s = essentials["gps_time_of_week_s"] if essentials.get("gps_status") == "3d" else None
        if correction_s := age.date(clock.step_s, self._backlogs[link].empty_at, time_of_week_s, now):
            self._context.fleet.redate(self._id, correction_s, now)
        if multi_homed:
            self._context.downlink.publish(self._address, Stream.AUTOPILOT, packet.encode())
        catalogue = self._identity.catalogue
        build = partial(catalogue.decode, *packet)
        summary = summarise_telemetry(essentials)
        self._context.fleet.update_telemetry(self._id, essentials, summary, age.made_at or 0.0, build)
        if (limits := (packet.payload[LIMIT_BYTES], catalogue)) != self._limits_as_read:
            self._limits_as_read = limits
            self._note_alerts("limit", alerts(build()) or set(), now)

    def _take_other(self, link: str, packet: InnerPacket, now: float, multi_homed: bool) -> None:
        message = self._identity.decode(packet, now)
        self._on_reply(message, now)
        if multi_homed and self._is_outdated(link, message["type"], packet, now):
            return
        self._announce(message, now)
        # It has no time of its own, but was made after all that came before it.
        made_at = now if self.age.made_at is None else max(self.age.made_at, self._backlogs[link].empty_at)
        if multi_homed:
            self._context.downlink.publish(self._address, Stream.AUTOPILOT, packet.encode())
        self._context.fleet.update(self._id, "piccolo", message, summarise(message), made_at)
        if (active := alerts(message)) is not None:
            self._note_alerts("failure", active, now)

    def _is_outdated(self, link: str, name: str, packet: InnerPacket, now: float) -> bool:
        if name in STATUS_TYPES and self._clock.is_behind(link):
            return True
        return self._clock.is_copy(link, packet.encode(), now)

    def _announce(self, message: Message, now: float) -> None:
        if message["type"] == "RESET_REPORT":
            causes = [name.replace("_", " ") for name, value in message.items() if value is True]
            if causes == ["power on"] and self._context.fleet.vehicles[self._id].updated_at is None:
                text = f"Aircraft {self._id} has been switched on"
                self._context.events.emit("aircraft_reset", "info", text, now, self._id)
            else:
                self._report_reset(", ".join(causes) or "cause unknown", now)
        elif message["type"] == "ERROR_TEXT" and (words := message.get("text")):
            self._context.events.emit("aircraft_text", "warning", f"{self._id} says: {words}", now, self._id)

    def _report_reset(self, cause: str, now: float) -> None:
        self._identity.note_reset()
        text = f"Aircraft {self._id} was reset ({cause}); its streams may have lost bytes"
        self._context.events.emit_sparingly("aircraft_reset", "warning", text, now, self._id)

    def _note_alerts(self, kind: str, active: set[str], now: float) -> None:
        before = self._alerts[kind]
        if active == before:
            return
        self._alerts[kind] = active
        emit = self._context.events.emit
        if raised := active - before:
            severity: Severity = "warning" if kind == "limit" else "alarm"
            emit(kind, severity, f"Aircraft {self._id}: {_in_words(raised)}", now, self._id)
        if cleared := before - active:
            emit(
                f"{kind}_cleared", "info", f"Aircraft {self._id} cleared: {_in_words(cleared)}", now, self._id
            )


def _in_words(names: set[str]) -> str:
    return ", ".join(name.replace("_", " ") for name in sorted(names))
