"""All the streams between the station and one aircraft on one link."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import Any, Final, Protocol

from groundstation.core.link.flag_trial import TRIAL_OFFSET, Provocation, Trial
from groundstation.core.link.flags import Flags, Role
from groundstation.core.link.frame import FrameBuilder
from groundstation.core.link.health import Health
from groundstation.core.link.outbox import Outbox, Queue
from groundstation.core.link.receiver import Receiver
from groundstation.core.link.sender import Sender
from groundstation.core.link.settings import LinkSettings
from groundstation.core.link.synchronisation import State
from groundstation.piccolo.framing import GUARANTEED_STREAMS, PACKET_OVERHEAD, Stream, StreamPacket

UPLINK_STALL_S: Final = 1.5
UPLINK_STALL_ROUNDS: Final = 2
# However crowded the frame, commands move by at least this much.
MIN_COMMAND_BYTES: Final = 8
COMMAND_RESERVE_BYTES: Final = 64

AUTOPILOT: Final = Stream.AUTOPILOT
PAYLOADS: Final = (Stream.PAYLOAD, Stream.PAYLOAD2)


class Owner(Protocol):
    """The aircraft as the station knows it, over all its links."""

    address: int
    outbox: Outbox

    @property
    def awaits_answer(self) -> bool: ...

    def watch(self) -> None: ...

    def deliver(self, session: Session, stream: int, data: bytes, now: float) -> None: ...

    def stream_broke(self, session: Session, stream: int, skipped: int | None, now: float) -> None: ...

    def flag_changed(self, session: Session, role: Role, former_mask: int, now: float) -> None: ...


class Session:
    def __init__(self, settings: LinkSettings, owner: Owner, now: float) -> None:
        self.settings = settings
        self.address = owner.address
        self.health = Health(settings, now)
        self.carries_sticks = False
        self.carries_uplink = False
        # Set while earlier payload is still out on another link.
        self.holds_payload = False
        self.port_open = True
        self.polled_at = float("-inf")
        self.flags = Flags(settings, partial(owner.flag_changed, self))
        # Whose trials are run. A diagnosis puts its own here for a while, to test configured flags.
        self.flag_test = self.flags
        self.senders: dict[int, Sender] = {
            stream: Sender(settings, self.flags, commands=stream == AUTOPILOT)
            for stream in GUARANTEED_STREAMS
        }
        self.receivers: dict[int, Receiver] = {
            stream: Receiver(settings, self.flags, partial(owner.stream_broke, self, stream))
            for stream in GUARANTEED_STREAMS
        }
        self._owner = owner
        self._outbox = owner.outbox
        self._probing: set[int] = set()
        self._lost = False
        self._trial_bytes = 0
        self._turn = 0
        self._stall: float | None = None
        self._stalled_rounds = 0
        self._best_effort_sent: Counter[int] = Counter()
        self._best_effort_heard: dict[int, tuple[int, bytes]] = {}

    @property
    def in_flight(self) -> bool:
        return any(sender.in_flight for sender in self.senders.values())

    @property
    def has_urgent(self) -> bool:
        """Whether an ABORT or ENGINE_KILL is undecided, or any command that is going up blind."""
        queue, sender = self._outbox[AUTOPILOT], self.senders[AUTOPILOT]
        going_blind = self._lost and (queue.has_blind or sender.has_blind)
        return self.carries_uplink and (queue.has_urgent or sender.has_urgent or going_blind)

    @property
    def has_command(self) -> bool:
        """Whether an operator's command waits to go by this link, or to be acknowledged on it."""
        waits = self.carries_uplink and self._outbox[AUTOPILOT].has_foreground
        return waits or self.senders[AUTOPILOT].has_foreground

    @property
    def awaits_answer(self) -> bool:
        return self._owner.awaits_answer

    @property
    def misses_downlink(self) -> bool:
        """Whether the latest packet of some stream came after a gap."""
        return any(receiver.lost_data for receiver in self.receivers.values())

    @property
    def at_rest(self) -> bool:
        """Whether it answered last time, and has acknowledged everything."""
        return not (self.health.misses or any(sender.unacknowledged for sender in self.senders.values()))

    def has_queued(self, stream: int) -> bool:
        return self._outbox[stream].size > 0

    def set_port_open(self, is_open: bool) -> None:
        self.port_open = is_open
        if not is_open:
            self.health.cut_off()
        self._owner.watch()

    def uplink_failing(self, now: float) -> bool:
        """Whether the aircraft is heard, again and again, without acknowledging our commands."""
        since = self.senders[AUTOPILOT].stalled_since
        if self.senders[AUTOPILOT].awaits_first_resync:
            return False
        if since is None or since != self._stall or self._stalled_rounds < UPLINK_STALL_ROUNDS:
            return False
        return now - since >= UPLINK_STALL_S

    def usable(self, now: float) -> bool:
        return self.port_open and self.health.answering(now) and not self.uplink_failing(now)

    def receive(self, packet: StreamPacket, now: float) -> None:
        self.health.heard(now)
        stream, data = packet.stream, packet.data
        if receiver := self.receivers.get(stream):
            sender = self.senders[stream]
            self.flags.hear(packet, now)
            if self.flag_test is not self.flags:
                self.flag_test.hear(packet, now)
            # Without polls, data are acknowledged before the trial packet behind them has arrived.
            is_early = not (self.settings.flow_control or packet.flags) and packet.ack != sender.last_ack
            sender.hear(packet, now)
            if stream == AUTOPILOT and (packet.flags or self.flag_test.testing) and not is_early:
                in_flight = sender.unacknowledged > 0 and sender.state is State.SYNCHRONISED
                self.flag_test.hear_answer(packet, now, data_in_flight=in_flight)
            data = receiver.accept(packet, now)
        elif stream == Stream.POLLING or self._is_repeat(packet):
            return
        if data:
            self._owner.deliver(self, stream, data, now)

    def end_round(self, answered: bool, now: float) -> None:
        """Take stock after a poll or, on a full-duplex link, after an interval."""
        self.health.asked(answered, now)
        self._lost = self.health.lost(now)
        if not answered:
            self._owner.watch()
        since = self.senders[AUTOPILOT].stalled_since
        same_stall = since is not None and since == self._stall
        self._stall, self._stalled_rounds = since, self._stalled_rounds + answered if same_stall else 0
        if answered and self._stalled_rounds > UPLINK_STALL_ROUNDS:
            self._look_for_resync_flag(now)
        if answered:
            for stream in self._probing:
                self.senders[stream].probed(now)
        self._probing.clear()
        if self.settings.flow_control:
            for stream, sender in self.senders.items():
                if sender.unacknowledged:
                    sender.end_frame(answered, self._queue(stream), now)

    def demand(self) -> int:
        """The bytes of a frame that corrections must leave for acknowledgements and commands."""
        waiting = self._outbox[AUTOPILOT].size + self.senders[AUTOPILOT].unacknowledged
        packets = self._acks_owed(PAYLOADS) + bool(waiting or self.receivers[AUTOPILOT].owes_ack)
        return (packets + 2 * self.flag_test.testing) * PACKET_OVERHEAD + min(waiting, COMMAND_RESERVE_BYTES)

    def fill(self, frame: FrameBuilder, *, call: bool = False) -> None:
        """Add commands, then the other streams in turn. With `call`, send something even if idle."""
        # What is held back from a lost aircraft can be reported as never sent, or go by another link.
        lost = self.health.lost(frame.now)
        self.senders[AUTOPILOT].prepare(self._queue(AUTOPILOT), frame.now, lost=lost)
        trial = self._current_trial(frame) if self.flag_test.testing else None
        self._trial_bytes = trial.frame_bytes if trial else 0
        self._fill_guaranteed(frame, AUTOPILOT, PAYLOADS, lost, call)
        self._fill_others(frame, lost)
        if trial:
            # It goes last, so that the poll is appended to it and a reply proves that it was heard.
            self._add_trial_packet(frame, trial)

    def send_once(self, frame: FrameBuilder, stream: int, data: bytes) -> None:
        self._best_effort_sent[stream] = sequence = (self._best_effort_sent[stream] + len(data)) & 0xFFFF
        frame.add(self.address, stream, sequence, data)

    def abandon(self, reason: str, now: float) -> None:
        for sender in self.senders.values():
            sender.abandon(reason, now)

    def snapshot(self, now: float) -> dict[str, Any]:
        heard_at = self.health.heard_at
        return {
            "name": self.settings.name,
            "ack_ratio_percent": self.health.ack_ratio_percent,
            "answering": self.port_open and self.health.answering(now),
            "uplink_failing": self.uplink_failing(now),
            "age_s": None if heard_at is None else round(now - heard_at, 3),
            "retransmitted_bytes": sum(sender.retransmitted_bytes for sender in self.senders.values()),
            "duplicate_packets": sum(receiver.duplicates for receiver in self.receivers.values()),
            "lost_data_flag": self.flags.known[Role.LOST_DATA].snapshot(),
            "resync_flag": self.flags.known[Role.RESYNC].snapshot(),
        }

    def _look_for_resync_flag(self, now: float) -> None:
        """It may refuse our commands for want of that flag, which any stream's first packet would show."""
        if self.uplink_failing(now):
            self.flags.doubt(now)
        if not self.flags.resync and not self.senders[AUTOPILOT].last_ack:
            for stream in PAYLOADS:
                self.receivers[stream].owes_ack |= self.senders[stream].last_ack is None

    def _queue(self, stream: int) -> Queue | None:
        is_held = self.holds_payload and stream != AUTOPILOT
        return self._outbox[stream] if self.carries_uplink and not is_held else None

    def _is_stirring(self, stream: int) -> bool:
        return bool(
            self.receivers[stream].owes_ack
            or self._outbox[stream].size
            or self.senders[stream].unacknowledged
        )

    def _acks_owed(self, streams: tuple[int, ...]) -> int:
        return sum([self.receivers[stream].owes_ack for stream in streams])

    def _bytes_to_keep(self, later: tuple[int, ...]) -> int:
        return self._acks_owed(later) * PACKET_OVERHEAD + self._trial_bytes

    def _fill_others(self, frame: FrameBuilder, lost: bool) -> None:
        others: list[int] = [stream for stream in PAYLOADS if self._is_stirring(stream)]
        others += [
            stream for stream, queue in self._outbox.items() if queue.size and stream not in self.senders
        ]
        if not others:
            return
        self._turn += 1
        start = self._turn % len(others)
        for stream in others[start:] + others[:start]:
            later = tuple(each for each in PAYLOADS if each != stream)
            if stream in self.senders:
                self.senders[stream].prepare(self._queue(stream), frame.now, lost=lost)
                self._fill_guaranteed(frame, stream, later, lost, call=False)
            elif self.carries_uplink and not lost:
                self._fill_best_effort(frame, stream, self._bytes_to_keep(later))

    def _fill_guaranteed(
        self, frame: FrameBuilder, stream: int, later: tuple[int, ...], lost: bool, call: bool
    ) -> None:
        sender = self.senders[stream]
        queue = self._queue(stream)
        waiting = queue.size if queue else 0
        used = frame.used
        if waiting or sender.unacknowledged:
            now, keep = frame.now, self._bytes_to_keep(later)
            horizon = frame.on_air_by(waiting + sender.unacknowledged)
            sender.expire(horizon, now)
            if queue:
                queue.expire(horizon, now)
            sender.run_timer(queue, now)
            limit = max(frame.room(keep), MIN_COMMAND_BYTES if stream == AUTOPILOT else 0)
            while data := sender.take(limit, queue, now, blind_only=lost, first=frame.used == used):
                self._add_packet(frame, stream, data)
                limit = frame.room(keep)
        if frame.used == used and not (stream == AUTOPILOT and self._trial_bytes):
            probe = sender.wants_probe(bool(waiting)) and (stream == AUTOPILOT or frame.room() >= 0)
            if probe or call or self.receivers[stream].owes_ack:
                self._add_packet(frame, stream, b"")

    def _add_packet(self, frame: FrameBuilder, stream: int, data: bytes, sequence: int | None = None) -> None:
        sender, receiver = self.senders[stream], self.receivers[stream]
        flags = self.flags.lost_data if receiver.lost_data else 0
        if sender.resyncing:
            flags |= self.flags.resync
        if not sender.is_certain:
            self._probing.add(stream)
        sequence = sender.sequence if sequence is None else sequence
        frame.add(self.address, stream, sequence, data, receiver.ack, flags)
        sender.spoke()
        receiver.acknowledged()

    def _current_trial(self, frame: FrameBuilder) -> Trial | None:
        """Trials run on the autopilot stream, from the aircraft's latest number."""
        sender = self.senders[AUTOPILOT]
        if sender.last_ack is None or sender.resyncing or self._lost:
            self.flag_test.interrupt_trial()
            return None
        trial = self.flag_test.current_trial(frame.now)
        if not trial or frame.left < trial.frame_bytes:
            return None
        if trial.provocation is Provocation.ASK_TOO_FAR_BACK and self.receivers[AUTOPILOT].lost_data:
            return None  # An aircraft that cannot rewind might drop the bytes that we still miss.
        return trial

    def _add_trial_packet(self, frame: FrameBuilder, trial: Trial) -> None:
        sequence = self.senders[AUTOPILOT].last_ack or 0
        offset = TRIAL_OFFSET if trial.provoking else 0
        if trial.provocation is Provocation.RUN_AHEAD:
            self._add_packet(frame, AUTOPILOT, b"", (sequence + offset) & 0xFFFF)
        else:
            self._add_packet(frame, AUTOPILOT, b"", sequence)
            if offset:
                ack = (self.receivers[AUTOPILOT].ack - offset) & 0xFFFF
                frame.add(self.address, AUTOPILOT, sequence, b"", ack, self.flag_test.lost_data)
        trial.sent(frame.now)

    def _fill_best_effort(self, frame: FrameBuilder, stream: int, keep: int) -> None:
        queue = self._outbox[stream]
        queue.expire(frame.on_air_by(queue.size), frame.now)
        while data := queue.take(frame.room(keep), frame.now):
            self.send_once(frame, stream, data)

    def _is_repeat(self, packet: StreamPacket) -> bool:
        # Some senders number every packet 0, and may well send the same data twice.
        mark = (packet.sequence, packet.data)
        repeat = packet.sequence != 0 and self._best_effort_heard.get(packet.stream) == mark
        self._best_effort_heard[packet.stream] = mark
        return repeat
