"""One Piccolo as the station knows it, over all its links."""

from typing import Any, Final

from groundstation.core.aircraft.downlink import Downlink
from groundstation.core.aircraft.identity import Identity
from groundstation.core.aircraft.shared_address import SharedAddress
from groundstation.core.aircraft.uplink import Uplink
from groundstation.core.context import Context
from groundstation.core.events import Severity
from groundstation.core.link.flags import Role
from groundstation.core.link.polls import Poll
from groundstation.core.link.selector import LinkSelector
from groundstation.core.link.session import Session
from groundstation.core.pilot.pilot import Pilot
from groundstation.piccolo.autopilot import AutopilotCatalogue
from groundstation.piccolo.firmware import Firmware
from groundstation.piccolo.framing import Stream

# Faster than any taxi or GPS noise. Airspeed will not do: it is what a wrong zero spoils.
AIRBORNE_SPEED_MPS: Final = 8.0


class Aircraft:
    def __init__(self, address: int, context: Context, pilot: Pilot) -> None:
        self.address = address
        self.id = str(address)
        self.vehicle = context.fleet.add(self.id, "piccolo")
        self.selector = LinkSelector(self.id, context.events)
        self.identity = Identity(self.vehicle, context)
        self.uplink = Uplink(address, context, self.identity, self.selector)
        self.outbox = self.uplink.outbox
        self.downlink = Downlink(address, context, self.identity, self.uplink.take_reply)
        self.shared_address = SharedAddress(
            self.id, context.fleet, self.selector, self.identity, self.uplink, self.downlink
        )
        self.lost = False
        self.stream_breaks = 0
        self._context = context
        self._pilot = pilot
        self.uplink_failing = False

    @property
    def firmware(self) -> Firmware:
        return self.identity.firmware

    @property
    def catalogue(self) -> AutopilotCatalogue:
        return self.identity.catalogue

    @property
    def airborne(self) -> bool | None:
        """None unless the aircraft has said. One that is lost may have been launched since."""
        flying: bool | None = self.vehicle.state["flying"]
        speed = self.vehicle.state["ground_speed_mps"]
        if flying or (speed or 0) > AIRBORNE_SPEED_MPS:
            return True
        return None if self.lost or (flying is None and speed is None) else False

    @property
    def ack_ratio_percent(self) -> int:
        return self.selector.active.health.ack_ratio_percent if self.selector.active else 0

    def may_ask(self, now: float) -> bool:
        """Whether the station may send this aircraft a request that nobody has asked for."""
        if not self._context.firmware.background_requests:
            return False
        by_hand = self.identity.reports_manual_control or self.address in self._pilot.flown_by_hand(now)
        return not (by_hand or self.shared_address.blocks_commands)

    @property
    def awaits_answer(self) -> bool:
        return self.uplink.awaits_answer

    def watch(self) -> None:
        """Have `tick` called until all is at rest again."""
        self._context.watched.add(self.address)

    def deliver(self, session: Session, stream: int, data: bytes, now: float) -> None:
        if stream == Stream.AUTOPILOT:
            multi_homed = len(self.selector.sessions) > 1
            link = session.settings
            self.downlink.receive(link.name, data, now, multi_homed=multi_homed, polled=link.flow_control)
            self.shared_address.update(now)
            if self.identity.should_ask(now) and self.may_ask(now):
                self.identity.note_asked(
                    self.uplink.request_in_background({"type": "SYSTEM_VERSION"}, now), now
                )
        elif self.downlink.only_link in (None, session.settings.name):
            self._context.downlink.publish(self.address, stream, data)

    def note_reply(self, poll: Poll, now: float) -> None:
        if session := self.selector.sessions.get(poll.frame.link):
            self.downlink.note_reply(poll, session.misses_downlink, now)

    def stream_broke(self, session: Session, stream: int, skipped: int | None, now: float) -> None:
        self.stream_breaks += 1
        if stream == Stream.AUTOPILOT:
            self.downlink.restart(session.settings.name, now)
        where = f"stream {stream} from {self.id} on {session.settings.name}"
        if skipped is None:
            self._emit(
                "stream_resynchronised", "info", f"Resynchronised {where}; earlier bytes may be missing", now
            )
        else:
            self._emit("downlink_data_lost", "warning", f"Lost {skipped} bytes of {where}", now)

    def flag_changed(self, session: Session, role: Role, former_mask: int, now: float) -> None:
        flag, who = session.flags.known[role], f"Aircraft {self.id} on {session.settings.name}"
        if flag.mask:
            text = f"{who} uses bit {flag.mask:#04x} as its {role} flag: {flag.evidence}"
            self._emit("flag_learnt", "info", text, now)
        else:
            text = f"{who} no longer uses bit {former_mask:#04x} as its {role} flag: {flag.evidence}"
            self._emit("flag_unlearnt", "warning", text, now)

    def tick(self, now: float) -> None:
        sessions = self.selector.sessions.values()
        for session in sessions:
            session.senders[Stream.AUTOPILOT].expire(now, now)
        if len(sessions) > 1:
            self.selector.update(now)
        believed = [each for each in sessions if self.downlink.only_link in (None, each.settings.name)]
        self._note_lost(all(session.health.lost(now) for session in believed), now)
        if self.lost and all(each.health.silent_s(now) >= each.settings.give_up_s for each in sessions):
            # Else a full queue would hold its console back for as long as this aircraft stays away.
            self.uplink.drop_payload("the aircraft is lost", now)
        if (active := self.selector.active) and not self.lost:
            self._note_uplink(active.uplink_failing(now), now)
        self.uplink.tick(now)
        waiting = any(queue.items for queue in self.outbox.values())
        if len(sessions) == 1 and not waiting and all(session.at_rest for session in sessions):
            self._context.watched.discard(self.address)

    def snapshot(self, now: float) -> dict[str, Any]:
        active = self.selector.active
        return {
            "address": self.address,
            "lost": self.lost,
            "age_known": self.downlink.age.is_known,
            "alerts": self.downlink.alerts,
            "link": active.settings.name if active else None,
            "pinned_link": self.selector.pinned,
            "ack_ratio_percent": self.ack_ratio_percent,
            "links": [session.snapshot(now) for session in self.selector.sessions.values()],
            "queued_bytes": sum(queue.size for queue in self.outbox.values()),
            "lost_uplink_bytes": self.uplink.lost_bytes,
            "stream_breaks": self.stream_breaks,
        }

    def _note_lost(self, lost: bool, now: float) -> None:
        if lost == self.lost:
            return
        self.lost = lost
        if not lost:
            self._emit("aircraft_regained", "info", f"Aircraft {self.id} is answering", now)
        elif any(session.health.heard_at is not None for session in self.selector.sessions.values()):
            text = (
                f"Aircraft {self.id} is lost: it does not answer. If it still hears the station, our polls "
                "may keep its lost-link timer from running out. To stop them, take it off the polling list: "
                f"DELETE /api/v1/station/aircraft/{self.id}?confirm=true, or DEL_ADDRESS from a console. "
                "If it is the pilot address, clear that first"
            )
            self._emit("aircraft_lost", "alarm", text, now)
        else:
            self._emit("aircraft_silent", "warning", f"Aircraft {self.id} has not answered yet", now)

    def _note_uplink(self, failing: bool, now: float) -> None:
        if failing == self.uplink_failing:
            return
        self.uplink_failing = failing
        if failing:
            text = f"Aircraft {self.id} is heard, but does not acknowledge commands"
            self._emit("uplink_failing", "alarm", text, now)
        else:
            self._emit("uplink_restored", "info", f"Aircraft {self.id} acknowledges commands again", now)

    def _emit(self, kind: str, severity: Severity, text: str, now: float) -> None:
        self._context.events.emit(kind, severity, text, now, self.id)
