"""Which reserved bits one aircraft uses as the lost-data and re-sync flags. ICD 2.5 gives them no position.

A test runs at first contact, and again whenever there is cause to doubt its result. It is a few trials, each
slower than the last. A bit is sent only after the aircraft has been seen to use it in that role.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Final, Literal

from groundstation.core.link.flag_trial import Provocation, Trial
from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.framing import Stream, StreamPacket

RESERVED_BITS: Final = (0x20, 0x10, 0x08)
RESERVED: Final = sum(RESERVED_BITS)
SHORT_SETTLE_S: Final = 0.15
RETEST_AFTER_S: Final = 10.0
# A bit that was set without cause in this many trials means something else.
TRIALS_TO_RULE_OUT: Final = 4


class Role(StrEnum):
    LOST_DATA = "lost-data"
    RESYNC = "re-sync"


@dataclass(frozen=True, slots=True)
class Flag:
    mask: int = 0
    source: Literal["configured", "learnt", "saved"] | None = None
    evidence: str | None = None

    def snapshot(self) -> dict[str, Any]:
        return {"mask": self.mask, "source": self.source, "evidence": self.evidence}


@dataclass(slots=True)
class Observations:
    """What the aircraft has shown, whether or not it led to a conclusion. The counters are by bit."""

    packets: int = 0
    packets_with: Counter[int] = field(default_factory=Counter)
    first_packets_with: Counter[int] = field(default_factory=Counter)
    trials_unprovoked: Counter[int] = field(default_factory=Counter)
    tests_finished: int = 0
    resyncs_taken: int = 0
    resyncs_ignored: int = 0


class Flags:
    """`on_change` gets the role and its former mask when a flag is learnt or unlearnt."""

    def __init__(self, settings: LinkSettings, on_change: Callable[[Role, int, float], None]) -> None:
        configured = {Role.LOST_DATA: settings.lost_data_mask, Role.RESYNC: settings.resync_mask}
        self.known = {
            role: Flag() if mask is None else Flag(mask, "configured") for role, mask in configured.items()
        }
        self.observations = Observations()
        self._settings = settings
        self._on_change = on_change
        self._learnable = frozenset(role for role, mask in configured.items() if mask is None)
        self.testing = bool(self._learnable)
        self._unconfirmed = set(self._learnable)  # The roles that the running test has still to confirm.
        self._trial: Trial | None = None
        self._failed_trials = 0
        self._first_packet_bits = 0
        self._uplink_works = False
        self._tested_at = -math.inf

    @property
    def lost_data(self) -> int:
        return self.known[Role.LOST_DATA].mask

    @property
    def resync(self) -> int:
        return self.known[Role.RESYNC].mask

    @property
    def about_to_learn(self) -> bool:
        """Whether a test is running on an aircraft that uses reserved bits, and a flag is still missing."""
        return bool(self.observations.packets_with) and any(
            not self.known[role].mask for role in self._unconfirmed
        )

    def learnt(self, role: Role) -> int:
        return self.known[role].mask if role in self._learnable else 0

    def restore(self, role: Role, mask: int) -> None:
        """Use what an earlier run learnt. The test at first contact checks it."""
        if mask in RESERVED_BITS and role in self._learnable and not mask & (self.lost_data | self.resync):
            self.known[role] = Flag(mask, "saved", "it was learnt before the station restarted")

    def hear(self, packet: StreamPacket, now: float) -> None:
        """Take note of a packet on any guaranteed stream."""
        self.observations.packets += 1
        if not (bits := packet.flags & RESERVED):
            return
        self.observations.packets_with.update(_each(bits))
        unknown = bits & ~(self.lost_data | self.resync | self._ruled_out())
        # A new autopilot stream means a restart, perhaps of another autopilot or firmware.
        if packet.sequence == len(packet.data) and (unknown or packet.stream == Stream.AUTOPILOT):
            self.observations.first_packets_with.update(_each(bits))
            if unknown & ~self._first_packet_bits:
                self._failed_trials, self._trial = 0, None
            self._first_packet_bits |= unknown
            self._retest()
        elif unknown:
            self.doubt(now)

    def hear_answer(self, packet: StreamPacket, now: float, *, data_in_flight: bool) -> None:
        """Take a packet of the stream on which trials run. Data in flight can draw a true lost-data flag."""
        if self._trial and (self._trial.provoking or not data_in_flight):
            self._trial.hear(packet.flags & RESERVED, now)
        elif packet.flags & self.lost_data and not data_in_flight:
            self.doubt(now)

    def note_uplink_works(self) -> None:
        self._uplink_works = True

    def note_resync_taken(self) -> None:
        self._uplink_works = True
        self._unconfirmed.discard(Role.RESYNC)
        self.observations.resyncs_taken += 1

    def note_resync_ignored(self) -> None:
        self.observations.resyncs_ignored += 1
        self._retest()

    def doubt(self, now: float) -> None:
        """Test again, unless that was done lately."""
        if not self.testing and now >= self._tested_at + RETEST_AFTER_S:
            self._retest()

    def interrupt_trial(self) -> None:
        self._trial = None

    def current_trial(self, now: float) -> Trial | None:
        """The trial that the next packet belongs to, after drawing any conclusion that is due."""
        if trial := self._trial:
            trial.advance(now)
            if trial.complete or not (trial.candidates or self._only_on_first_packet(trial)):
                self._trial = None
                self._conclude(trial, now)
        if self.testing and not self._trial:
            self._trial = self._plan_trial()
            if not self._trial:
                self._finish_test(now)
        return self._trial

    def _retest(self) -> None:
        if not self.testing:
            self._failed_trials, self._uplink_works = 0, False
        self.testing, self._unconfirmed = bool(self._learnable), set(self._learnable)

    def _plan_trial(self) -> Trial | None:
        timeout_s = self._settings.ack_timeout_s
        # Without polls, telemetry crosses our packets on the air, so no answer is known to be prompt.
        settle_times_s = [0.0] * self._settings.flow_control + [SHORT_SETTLE_S, timeout_s]
        if self.observations.packets_with:
            settle_times_s += [timeout_s, 3 * timeout_s]
        if not self._unconfirmed or self._failed_trials >= len(settle_times_s):
            return None
        settle_s, usable = settle_times_s[self._failed_trials], RESERVED & ~self._ruled_out()
        if Role.LOST_DATA in self._unconfirmed:
            return Trial(Provocation.RUN_AHEAD, settle_s, usable & ~(self._settings.resync_mask or 0))
        if self._first_packet_bits & ~self.lost_data:
            return Trial(Provocation.RUN_AHEAD, settle_s, 0)
        if self.lost_data:
            return Trial(Provocation.ASK_TOO_FAR_BACK, settle_s, usable & ~self.lost_data)
        return None

    def _only_on_first_packet(self, trial: Trial) -> int:
        """A bit that comes back when we run ahead could be the lost-data flag."""
        return self._first_packet_bits & ~trial.seen if Role.RESYNC in self._unconfirmed else 0

    def _conclude(self, trial: Trial, now: float) -> None:
        unconfirmed = len(self._unconfirmed)
        # Where bits come and go without cause, one of them can follow the pattern by chance.
        answer = 0 if trial.unprovoked & ~(self.resync | trial.constant) else trial.candidates
        if trial.complete and trial.provocation is Provocation.ASK_TOO_FAR_BACK:
            self._learn(Role.RESYNC, answer, "it sets that bit when it cannot rewind", now)
        elif trial.complete:
            self._learn(Role.LOST_DATA, answer, "it sets that bit when our numbers run ahead of its own", now)
            evidence = "it set that bit on its first packet, and not afterwards"
            self._learn(Role.RESYNC, self._only_on_first_packet(trial), evidence, now)
        if len(self._unconfirmed) < unconfirmed:
            self._failed_trials, self._first_packet_bits = 0, 0
            self.observations.trials_unprovoked.clear()
        else:
            self._failed_trials += 1
            self.observations.trials_unprovoked.update(_each(trial.unprovoked))

    def _learn(self, role: Role, mask: int, evidence: str, now: float) -> None:
        [other] = set(Role) - {role}
        taken = self.known[other].mask == mask
        if role not in self._unconfirmed or mask not in RESERVED_BITS:
            return
        if taken and other not in self._learnable:
            return
        if taken:
            self._set(other, Flag(evidence=f"it uses that bit as its {role} flag"), now)
            self._unconfirmed.add(other)
        self._unconfirmed.remove(role)
        self._uplink_works = True
        self._set(role, Flag(mask, "learnt", evidence), now)

    def _finish_test(self, now: float) -> None:
        # An aircraft that answers polls hears us. Any other may show nothing because the uplink is dead.
        if self._settings.flow_control or self._uplink_works:
            for role in sorted(self._unconfirmed):
                self._set(role, Flag(evidence="it did not show this flag when tested"), now)
        self.testing, self._unconfirmed = False, set()
        self._first_packet_bits, self._tested_at = 0, now
        self.observations.tests_finished += 1

    def _set(self, role: Role, flag: Flag, now: float) -> None:
        former, self.known[role] = self.known[role].mask, flag
        if flag.mask != former:
            self._on_change(role, former, now)

    def _ruled_out(self) -> int:
        counts = self.observations.trials_unprovoked
        return sum(bit for bit, count in counts.items() if count >= TRIALS_TO_RULE_OUT)


def _each(bits: int) -> list[int]:
    return [bit for bit in RESERVED_BITS if bits & bit]
