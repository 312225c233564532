"""Whether the base still stands at DGPS_POSITION. Fixed at a wrong place, it leads every aircraft astray."""

from typing import Final, Literal

from groundstation.core.events import EventLog, Topic

# Well beyond the error of a GPS fix that has no corrections.
MOVED_M: Final = 50.0
# One wild fix must neither stop the corrections of aircraft in flight nor release them.
FIXES_TO_CHANGE: Final = 3

State = Literal["accepted", "unchecked", "moved"]


class MoveCheck:
    """An operator's position is accepted until the GPS contradicts it. A restored one is compared first."""

    def __init__(self, events: EventLog) -> None:
        self.state: State = "accepted"
        self.changed: Topic[[]] = Topic()
        self.limit_m = MOVED_M
        self._events = events
        self._was_measured = False
        self._contrary_fixes = 0

    def begin(self, distance_m: float | None, now: float, *, is_trusted: bool) -> None:
        """Start on a new position. `distance_m` is from the GPS's present fix, if it has one."""
        if distance_m is not None:
            self._was_measured = True
            self._judge(distance_m, "The station's GPS", now, repeat=True)
        else:
            self._was_measured = False
            self._enter("accepted" if is_trusted else "unchecked", now)

    def doubt(self, now: float) -> None:
        """The receiver was out of touch, and may have been carried elsewhere meanwhile."""
        if self.state == "accepted":
            self.begin(None, now, is_trusted=False)

    def measured(self, distance_m: float, now: float) -> None:
        """Take a fix that the GPS worked out from the sky."""
        is_contrary = (distance_m > self.limit_m) != (self.state == "moved")
        self._contrary_fixes = self._contrary_fixes + 1 if is_contrary else 0
        if not self._was_measured or self._contrary_fixes >= FIXES_TO_CHANGE:
            self._was_measured = True
            self._judge(distance_m, "The station's GPS", now)

    def stated(self, distance_m: float, now: float) -> None:
        """Take the position at which the receiver is fixed. A fix or an operator's word outweighs it."""
        if self.state != "accepted" and not self._was_measured:
            self._judge(distance_m, "The position at which the base receiver is fixed", now)

    def _judge(self, distance_m: float, witness: str, now: float, *, repeat: bool = False) -> None:
        if distance_m <= self.limit_m:
            self._enter("accepted", now)
        elif repeat or self.state != "moved":
            distance = f"{distance_m / 1000:.1f} km" if distance_m >= 1000 else f"{distance_m:.0f} m"
            text = (
                f"{witness} is {distance} from DGPS_POSITION. Corrections are held, and the position is "
                "not sent to the receiver. Set DGPS_POSITION to where the base stands now, or to zero."
            )
            self._events.emit("base_moved", "alarm", text, now)
            self._enter("moved", now)

    def _enter(self, state: State, now: float) -> None:
        before, self.state, self._contrary_fixes = self.state, state, 0
        if before == "moved" and state != before:
            text = "The base's position is settled, and corrections are no longer held"
            self._events.emit("base_move_settled", "info", text, now)
        if state != before:
            self.changed.publish()
