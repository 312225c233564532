"""Turns one aircraft's autopilot stream, from any of its links, into fleet state and events."""

from collections import defaultdict
from collections.abc import Callable
from typing import Final

from groundstation.core.context import Context
from groundstation.core.events import Severity
from groundstation.core.fleet import Message
from groundstation.core.timeline import Timeline
from groundstation.piccolo.framing import InnerPacket, InnerParser, Stream
from groundstation.piccolo.summary import alerts, summarise

TELEMETRY: Final = ("TELEMETRY_HI_RES", "TELEMETRY_LO_RES")
STATUS: Final = ("SYSTEM_STATUS_HI_RES", "SYSTEM_STATUS_LO_RES")


class Downlink:
    def __init__(self, address: int, context: Context, on_reply: Callable[[Message, float], None]) -> None:
        self._address = address
        self._id = str(address)
        self._context = context
        self._on_reply = on_reply
        self._parsers: dict[str, InnerParser] = defaultdict(InnerParser)
        self._timeline = Timeline()
        self._alerts: dict[str, set[str]] = {"limit": set(), "failure": set()}

    @property
    def alerts(self) -> list[str]:
        return sorted(self._alerts["limit"] | self._alerts["failure"])

    def receive(self, link: str, data: bytes, now: float, *, multi_homed: bool) -> None:
        # From one link consoles get the bytes as they come. From several, only whole packets can be merged.
        if not multi_homed:
            self._context.downlink.publish(self._address, Stream.AUTOPILOT, data)
        for packet in self._parsers[link].feed(data):
            self._take(link, packet, now, multi_homed)

    def restart(self, link: str) -> None:
        """The stream broke: what is held of a packet will never be completed."""
        self._parsers.pop(link, None)

    def _take(self, link: str, packet: InnerPacket, now: float, multi_homed: bool) -> None:
        message = self._context.autopilot.decode(packet.type_id, packet.payload)
        name, timeline = message["type"], self._timeline
        if name in TELEMETRY and (uptime := message.get("uptime_s")) is not None:
            if not timeline.is_news(link, uptime, now):
                return
            if timeline.advance(link, uptime, now):
                self._report_reset("its clock started again", now)
        else:
            self._on_reply(message, now)
            if multi_homed and self._is_old_news(link, name, packet, now):
                return
            self._announce(message, now)
        if multi_homed:
            self._context.downlink.publish(self._address, Stream.AUTOPILOT, packet.encode())
        self._context.fleet.update(self._id, "piccolo", message, summarise(message), now - timeline.lag_s)
        if (active := alerts(message)) is not None:
            self._note_alerts("limit" if name in TELEMETRY else "failure", active, now)

    def _is_old_news(self, link: str, name: str, packet: InnerPacket, now: float) -> bool:
        if name in STATUS and self._timeline.is_behind(link):
            return True
        return self._timeline.is_copy(link, packet.encode(), now)

    def _announce(self, message: Message, now: float) -> None:
        if message["type"] == "RESET_REPORT":
            causes = [name.replace("_", " ") for name, value in message.items() if value is True]
            self._report_reset(", ".join(causes) or "cause unknown", now)
        elif message["type"] == "ERROR_TEXT" and (text := message.get("text")):
            self._context.events.emit("aircraft_text", "warning", f"{self._id} says: {text}", now, self._id)

    def _report_reset(self, cause: str, now: float) -> None:
        text = f"Aircraft {self._id} was reset: {cause}"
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
