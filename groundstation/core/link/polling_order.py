"""Whose turn it is to be polled. The cost of a turn does not grow with the list."""

from collections import OrderedDict
from typing import Final

from groundstation.core.link.session import Session
from groundstation.core.link.settings import SLOW_FRAME_S
from groundstation.core.link.synchronisation import State
from groundstation.piccolo.framing import Stream

SILENT_POLL_INTERVAL_S: Final = 2.0
# Lost aircraft get this share of the time that the others take, or this long in each round if that is more.
SILENT_SHARE: Final = 0.05
SILENT_S_PER_ROUND: Final = 0.1
# How often an aircraft is polled while it is silent with a command waiting, or slow to answer one.
CALL_BACK_S: Final = 0.5
# An aircraft is polled again within its turn only up to these limits.
MAX_POLLS_IN_A_TURN: Final = 5
MAX_TURN_S: Final = 0.4
MAX_HANDSHAKE_POLLS: Final = 12
# An aircraft that waits too long for a poll takes the link for lost. So each turn earns its share of the
# longest round, and only so much of what quick turns leave unused is kept for slow ones.
LONGEST_ROUND_S: Final = 15.0
ROUND_SLACK_S: Final = 4.0

Line = OrderedDict[Session, None]


class PollingOrder:
    """Round robin, in which lost aircraft rest between polls and an operator's command jumps the queue."""

    def __init__(self, *, rest_silent: bool) -> None:
        self._rest_silent = rest_silent
        self._active = Line()
        self._resting = Line()
        self._commanded = Line()
        self._call_backs = Line()
        self._jumps = 0
        self._handshake: Session | None = None
        self._resting_credit_s = 0.0
        self._repeat: Session | None = None
        self._turn_polls = 0
        self._turn_s = 0.0
        self._slack_s = ROUND_SLACK_S

    @property
    def pause_s(self) -> float:
        """How long a frame may last without keeping any aircraft waiting."""
        return 0.0 if self._active or not self._resting else SILENT_POLL_INTERVAL_S / len(self._resting)

    @property
    def holds_up_commands(self) -> bool:
        """Whether several aircraft wait with commands, so that frames and turns must be short."""
        return sum(session.has_command for session in self._commanded) > 1

    @property
    def runs_late(self) -> bool:
        """Whether the round is getting too long, so that frames and turns must be short."""
        return self._slack_s <= 0

    @property
    def is_out_of_turn(self) -> bool:
        return self._jumps > 0

    def add(self, session: Session) -> None:
        self._active[session] = None

    def remove(self, session: Session) -> None:
        for line in (self._active, self._resting, self._commanded, self._call_backs):
            line.pop(session, None)
        if self._repeat is session:
            self._repeat = None

    def hurry(self, session: Session, *, again: bool = False) -> None:
        """Poll this aircraft ahead of its turn. `again` says that it has just been polled."""
        silent, urgent = session.health.silent, session.has_urgent
        if silent and not urgent:
            self.call_back(session)
            return
        self._commanded[session] = None
        # An ABORT to an aircraft that has gone would otherwise keep all other commands waiting.
        if urgent and not (again and silent):
            self._commanded.move_to_end(session, last=False)

    def call_back(self, session: Session) -> None:
        """Poll this aircraft ahead of its turn, but after a pause and after those that were hurried."""
        self._call_backs[session] = None

    def next(self, now: float) -> Session | None:
        # Every other frame at most, so that commands starve nobody.
        if self._jumps:
            session = self._continue_handshake()
        else:
            session = self._next_commanded(now)
            self._handshake = session if session and _needs_handshake(session) else None
        self._jumps = self._jumps + 1 if session else 0
        session = session or self._next_in_turn(now)
        if session:
            self._commanded.pop(session, None)
            self._call_backs.pop(session, None)
        return session

    def polled(self, session: Session, seconds: float, now: float, *, unfinished: bool) -> None:
        """Note that a frame has ended. `unfinished` asks for another poll within the same turn."""
        self._slack_s = max(self._slack_s - seconds, -SLOW_FRAME_S)
        if self._jumps:
            if session in self._resting:
                # At the head of that line, and never due, it would keep the others from their polls.
                self._resting.move_to_end(session)
            elif not unfinished:
                self._active.move_to_end(session)
        elif session in self._resting:
            self._resting_credit_s = max(self._resting_credit_s - seconds, -SLOW_FRAME_S)
        else:
            earned_s = max(SILENT_SHARE * seconds, SILENT_S_PER_ROUND / len(self._active))
            self._resting_credit_s = min(self._resting_credit_s + earned_s, SLOW_FRAME_S)
        if not self._jumps:
            self._turn_polls += 1
            self._turn_s += seconds
            has_time = self._turn_polls < MAX_POLLS_IN_A_TURN and self._turn_s < MAX_TURN_S
            if unfinished and has_time and not self.holds_up_commands:
                self._repeat = session
        self.place(session, now)

    def place(self, session: Session, now: float) -> None:
        """Move an aircraft to the line that it now belongs in."""
        rests = self._rest_silent and session.health.lost(now)
        wrong, right = (self._active, self._resting) if rests else (self._resting, self._active)
        if session in wrong:
            right[session] = wrong.pop(session)

    def _continue_handshake(self) -> Session | None:
        """A first command waits for short polls that find the flags and re-sync, so these go together."""
        session = self._handshake
        if not session or session not in self._commanded or self._jumps >= MAX_HANDSHAKE_POLLS:
            return None
        is_pausing = session.senders[Stream.AUTOPILOT].state is State.SETTLING
        return None if is_pausing or session.health.misses > 1 else session

    def _next_commanded(self, now: float) -> Session | None:
        if self._commanded:
            # The others in this line only have an answer to bring down.
            return next((each for each in self._commanded if each.has_command), next(iter(self._commanded)))
        session = next(iter(self._call_backs), None)
        return session if session and now - session.polled_at >= CALL_BACK_S else None

    def _next_in_turn(self, now: float) -> Session | None:
        session, self._repeat = self._repeat, None
        if session:
            return session
        self._turn_polls, self._turn_s = 0, 0.0
        self._slack_s = min(self._slack_s + LONGEST_ROUND_S / (len(self._active) or 1), ROUND_SLACK_S)
        line = self._resting if self._resting_is_due(now) else self._active
        if session := next(iter(line), None):
            line.move_to_end(session)
        return session

    def _resting_is_due(self, now: float) -> bool:
        if not (self._resting and self._active):
            return bool(self._resting)
        polled_at = next(iter(self._resting)).polled_at
        # Early by the frame that would otherwise start now, and by one that may jump the queue.
        due = polled_at + SILENT_POLL_INTERVAL_S - 2 * SLOW_FRAME_S
        # And never before plain round robin would have come to it.
        return self._resting_credit_s > 0 and now >= due and polled_at < next(iter(self._active)).polled_at


def _needs_handshake(session: Session) -> bool:
    return session.flags.about_to_learn or session.senders[Stream.AUTOPILOT].resyncing
