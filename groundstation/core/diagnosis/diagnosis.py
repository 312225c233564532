"""The steps of a diagnosis: test the flags, ask for a few settings, listen, and judge each guess."""

from collections.abc import Callable, Generator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any, Final, TypeVar

from msgspec.structs import replace

from groundstation.core.diagnosis import link_guesses, message_guesses
from groundstation.core.diagnosis.evidence import Evidence
from groundstation.core.diagnosis.verdict import Verdict
from groundstation.core.link.flags import Flags, Role
from groundstation.core.link.frame import FrameRecord
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.station import Station
from groundstation.piccolo.framing import POLLING_REQUEST, Stream

# All that a diagnosis sends. The ICD says of each that an empty packet asks for it. RADIO_SETTINGS is not
# among them, because reading those takes the radio off the air.
REQUESTS: Final = (
    "DESCRIPTION",
    "USER_SPACE",
    "BANDWIDTH_MODE",
    "EXTERNAL_SERIAL_SETUP",
    "SENSOR_ORIENTATION",
    "MANUAL_ASSIST_MODE",
    "MISSION_LIMITS",
    "SYSTEM_VERSION",
)
# Long enough for a long status packet at the usual rates.
DEFAULT_DURATION_S: Final = 8.0
# The longest that each step may take.
POLL_TEST_S: Final = 5.0
FLAG_TEST_S: Final = 20.0
REQUESTS_S: Final = 40.0
# How long to wait in all for enough replies, where polls are far apart.
CROWDED_LINK_S: Final = 45.0
# A request has failed once it has had both this long and this many answered polls.
ANSWER_S: Final = 3.0
ANSWER_POLLS: Final = 8
QUEUE_WAIT_S: Final = 2.0

T = TypeVar("T")
Steps = Generator[None, None, T]


@dataclass(slots=True)
class Attempt:
    """One request. An aircraft that counts the poll's bytes damages the start of the packet with the poll."""

    data: bytes
    rode: bool = False
    led_the_packet: bool = False
    resent: bool = False
    acknowledged: bool = False
    answered: bool = False

    @property
    def worked(self) -> bool:
        return self.acknowledged and self.answered


class Diagnosis:
    """Call `advance` every tick until it returns True, then `report`, and in any case `close`."""

    def __init__(
        self,
        station: Station,
        address: int,
        now: float,
        duration_s: float = DEFAULT_DURATION_S,
        field_elevation_m: float | None = None,
    ) -> None:
        self._station = station
        self._aircraft = aircraft = station.network.find(address)
        self._session = aircraft.selector.active or next(iter(aircraft.selector.sessions.values()))
        self._link = station.links[self._session.settings.name]
        self._evidence = Evidence(aircraft, self._link)
        self._duration_s, self._field_elevation_m = duration_s, field_elevation_m
        self._began_at = self._now = now
        self._attempt: Attempt | None = None
        self._needs_separate_polls = self._session.settings.separate_polls
        self._steps = self._run()

    def advance(self, now: float) -> bool:
        self._now = now
        return next(self._steps, True) is True

    def close(self) -> None:
        """Put the link back as it was."""
        self._steps.close()

    def report(self) -> dict[str, Any]:
        evidence, aircraft, settings = self._evidence, self._aircraft, self._session.settings
        datum = self._station.heights.piccolo_datum(aircraft.id)
        judges: dict[str, Callable[[Evidence], Verdict]] = {
            "poll_flags": link_guesses.poll_flags,
            "lost_data_flag": partial(link_guesses.reserved_flag, Role.LOST_DATA),
            "resync_flag": partial(link_guesses.reserved_flag, Role.RESYNC),
            "link_check": link_guesses.link_check,
            "poll_bytes": link_guesses.poll_bytes,
            "reply_delay": link_guesses.reply_delay,
            "packet_sizes": message_guesses.packet_sizes,
            "packet_types": message_guesses.packet_types,
            "fuel_order": message_guesses.fuel_order,
            "height_datum": partial(message_guesses.height_datum, datum, self._field_elevation_m),
        }
        unheard = Verdict("not_seen", "The aircraft was not heard.")
        return {
            "vehicle": aircraft.id,
            **aircraft.firmware.snapshot(),
            "link": settings.name,
            "bit_rate": settings.bit_rate,
            "flow_control": settings.flow_control,
            "duration_s": round(self._now - self._began_at, 1),
            "heard": evidence.packets_heard > 0,
            "requests_sent": evidence.requests_sent,
            "requests_answered": evidence.requests_answered,
            "guesses": [
                {"name": name, **(judge(evidence) if evidence.packets_heard else unheard)._asdict()}
                for name, judge in judges.items()
            ],
            "packets": message_guesses.packet_table(evidence),
        }

    def _run(self) -> Steps[None]:
        evidence, link = self._evidence, self._link
        with ExitStack() as undo:
            undo.callback(link.frames.subscribe(self._hear_frame))
            undo.callback(link.packets_heard.subscribe(evidence.hear_packet))
            undo.callback(self._station.downlink.subscribe(evidence.hear_stream))
            undo.callback(self._restore_polls)
            yield from self._test_poll_flag()
            if evidence.packets_heard:
                yield from self._test_flags()
                yield from self._ask_all()
                yield from self._wait(
                    lambda: not evidence.polled or evidence.replies >= 2 * link_guesses.POLLS_TO_JUDGE,
                    self._began_at + CROWDED_LINK_S - self._now,
                )
            while self._now < self._began_at + self._duration_s:
                yield

    def _wait(self, condition: Callable[[], bool], limit_s: float) -> Steps[bool]:
        deadline = self._now + limit_s
        while not condition() and self._now < deadline:
            yield
        return condition()

    def _may_send(self) -> bool:
        """A pilot's frames have no room to spare."""
        pilot = self._station.pilot
        self._evidence.flown_by_hand |= (
            self._aircraft.identity.reports_manual_control
            or self._aircraft.address in pilot.flown_by_hand(self._now)
        )
        return not self._evidence.flown_by_hand

    def _test_poll_flag(self) -> Steps[None]:
        """Flagged polls, separate ones, then flagged again, since it might just have been switched on."""
        evidence, riding, separate = (
            self._evidence,
            self._evidence.riding_polls,
            self._evidence.separate_polls,
        )
        enough = link_guesses.POLLS_TO_JUDGE
        if not evidence.polled or self._needs_separate_polls:
            yield from self._wait(lambda: evidence.packets_heard > 0, POLL_TEST_S)
            return
        yield from self._wait(lambda: riding.answered > 0 or riding.sent >= enough / 2, POLL_TEST_S)
        if riding.answered:
            return
        self._separate_polls(True)
        yield from self._wait(lambda: separate.answered >= enough, POLL_TEST_S)
        self._separate_polls(False)
        if separate.answered:
            sent = riding.sent + enough / 2
            yield from self._wait(
                lambda: riding.answered > 0 or riding.sent >= max(sent, enough), POLL_TEST_S
            )
        self._needs_separate_polls = link_guesses.ignores_poll_flag(evidence)
        self._separate_polls(False)

    def _test_flags(self) -> Steps[None]:
        """With a mask configured the station runs no whole test, so one is run here, to no other effect."""
        session, settings = self._session, self._session.settings
        is_own = (settings.lost_data_mask, settings.resync_mask) != (None, None)
        if is_own and (self._aircraft.airborne or not self._may_send()):
            return
        if is_own:
            session.flags.interrupt_trial()
            session.flag_test = Flags(
                replace(settings, lost_data_mask=None, resync_mask=None), lambda *_: None
            )
        test = session.flag_test
        try:
            yield from self._wait(lambda: not test.testing or (is_own and not self._may_send()), FLAG_TEST_S)
        finally:
            session.flag_test = session.flags
        self._evidence.flag_test = test

    def _ask_all(self) -> Steps[None]:
        evidence, deadline = self._evidence, self._now + REQUESTS_S
        for name in REQUESTS:
            if self._now >= deadline or not self._may_send():
                return
            evidence.requests_sent += 1
            evidence.requests_answered += yield from self._ask_both_ways(name, deadline)
            self._needs_separate_polls |= evidence.worked_only_without >= link_guesses.REQUESTS_TO_JUDGE
            self._separate_polls(False)

    def _separate_polls(self, wanted: bool) -> None:
        """Where they are needed they stay, since an operator's commands may depend on them."""
        if polled := self._evidence.polled:
            polled.separate_polls = wanted or self._needs_separate_polls

    def _restore_polls(self) -> None:
        if polled := self._evidence.polled:
            polled.separate_polls = self._session.settings.separate_polls

    def _ask_both_ways(self, name: str, deadline: float) -> Steps[bool]:
        """If a request fails with the poll on it, try it without. Return whether either worked."""
        evidence, type_id = self._evidence, self._aircraft.catalogue.type_id(name)
        answers_before = evidence.type_counts[type_id]
        first = yield from self._ask(name, deadline)
        if first.worked or not first.rode or not self._may_send():
            evidence.worked_with_poll += first.worked and first.led_the_packet and not first.resent
            return first.worked
        self._separate_polls(True)
        second = yield from self._ask(name, deadline)
        was_only_slow = first.acknowledged and evidence.type_counts[type_id] - answers_before > 1
        evidence.worked_only_without += second.worked and not was_only_slow
        return second.worked

    def _ask(self, name: str, deadline: float) -> Steps[Attempt]:
        evidence, aircraft = self._evidence, self._aircraft
        sender, queue = self._session.senders[Stream.AUTOPILOT], aircraft.outbox[Stream.AUTOPILOT]
        # So that the request is at the start of its packet.
        yield from self._wait(lambda: not (queue.size or sender.unacknowledged), QUEUE_WAIT_S)
        type_id = aircraft.catalogue.type_id(name)
        self._attempt = attempt = Attempt(aircraft.catalogue.encode({"type": name}))
        answers, resent_bytes = evidence.type_counts[type_id], sender.retransmitted_bytes
        if self._now >= deadline or not self._may_send():
            return attempt
        request = aircraft.uplink.request_in_background({"type": name}, self._now)
        yield from self._wait(lambda: request.state is not DeliveryState.QUEUED, deadline - self._now)
        replies, sent_at = evidence.replies, self._now

        def is_over() -> bool:
            attempt.acknowledged = request.state in (DeliveryState.DELIVERED, DeliveryState.CONFIRMED)
            attempt.answered = evidence.type_counts[type_id] > answers
            had_polls = not evidence.polled or evidence.replies >= replies + ANSWER_POLLS
            # Its answer may be behind a gap, or behind old telemetry.
            is_behind = self._session.misses_downlink or (
                evidence.polled is not None and evidence.polled.need.has_more_telemetry
            )
            return attempt.worked or (had_polls and not is_behind and self._now >= sent_at + ANSWER_S)

        yield from self._wait(is_over, deadline - self._now)
        yield  # The frame that carried it may still be open.
        attempt.resent = sender.retransmitted_bytes != resent_bytes
        return attempt

    def _hear_frame(self, record: FrameRecord) -> None:
        polled, attempt = self._evidence.polled, self._attempt
        self._evidence.hear_frame(record)
        packet = polled.poll_packet if polled and record.address == self._aircraft.address else None
        if attempt and packet and packet.flags & POLLING_REQUEST and packet.stream == Stream.AUTOPILOT:
            attempt.rode |= attempt.data in packet.data
            attempt.led_the_packet |= packet.data.startswith(attempt.data)
