"""Which constellations a link leaves out when it cannot carry all the corrections.

The choice is slow to change: a receiver must resolve a constellation afresh each time that it returns.
"""

import math
from collections import deque
from typing import Final

from groundstation.core.dgps.correction_meter import CorrectionMeter
from groundstation.formats.dgps.constellations import BY_USEFULNESS, Constellation
from groundstation.formats.dgps.rtcm import Correction, constellation_of

RESTORE_AFTER_S: Final = 30.0
# Of what the link carries. The rest is for station messages, ephemerides and satellites that rise.
OBSERVATIONS_SHARE: Final = 0.9
_BEHIND_S: Final = 0.5
_WINDOW_S: Final = 3.0
_MAX_SAMPLES: Final = 256


class Throughput:
    """What a link carries while corrections wait for it. That depends on its traffic, so it is measured."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, float, int]] = deque(maxlen=_MAX_SAMPLES)
        self._frame_at = -math.inf
        self._frame_bytes = 0
        self._frame_was_full = False

    def count(self, size: int, is_full: bool, now: float) -> None:
        """Call for each packet of corrections. Those of one frame have the same `now`."""
        if now != self._frame_at:
            if self._frame_was_full and 0 < now - self._frame_at <= _WINDOW_S:
                self._samples.append((now, now - self._frame_at, self._frame_bytes))
            self._frame_at, self._frame_bytes = now, 0
        self._frame_bytes += size
        self._frame_was_full = is_full

    def bytes_per_s(self, now: float) -> float | None:
        """None if no frame has been full lately."""
        if not self._samples or now - (latest := self._samples[-1][0]) > RESTORE_AFTER_S:
            return None
        recent = [(seconds, size) for at, seconds, size in self._samples if latest - at < _WINDOW_S]
        return sum(size for _, size in recent) / sum(seconds for seconds, _ in recent)


class Shedding:
    def __init__(self) -> None:
        self.is_overloaded = False
        self.left_out: tuple[Constellation, ...] = ()
        self.throughput = Throughput()
        self._offered = CorrectionMeter()
        self._review_at = -math.inf
        self._restore_at = math.inf

    def count(self, frame: Correction, size: int, now: float) -> None:
        self._offered.count(frame.number, size, now)

    def review(self, late_bytes: int, now: float) -> None:
        """Call as each epoch begins, with how much still waits from earlier ones."""
        if now < self._review_at or not (late_bytes or now >= self._restore_at):
            return
        self._review_at = now + _BEHIND_S
        rates, capacity = self._offered.rates(now), self.throughput.bytes_per_s(now)
        # Both, since a feed that fits may fall behind after a burst, and the rate alone is not exact.
        if capacity is not None and late_bytes > _BEHIND_S * capacity and sum(rates.values()) > capacity:
            self.is_overloaded, self._restore_at = True, now + RESTORE_AFTER_S
            self.left_out = max(self.left_out, _surplus(rates, capacity), key=len)
        elif now >= self._restore_at:
            self._restore(rates, capacity, now)

    def _restore(self, rates: dict[int, float], capacity: float | None, now: float) -> None:
        if capacity is None:
            # There is room, but how much shows only when frames fill: try one constellation more.
            self.left_out = self.left_out[1:]
            self.is_overloaded = bool(self.left_out)
        elif sum(rates.values()) <= capacity:
            self.left_out, self.is_overloaded = (), False
        else:
            self.left_out = min(self.left_out, _surplus(rates, capacity), key=len)
        self._restore_at = now + RESTORE_AFTER_S if self.is_overloaded else math.inf


def _surplus(rates: dict[int, float], capacity: float) -> tuple[Constellation, ...]:
    """The constellations that do not fit, the most useful first. One always stays."""
    totals = {
        each: sum(rate for number, rate in rates.items() if constellation_of(number) == each)
        for each in BY_USEFULNESS
    }
    present = [each for each in BY_USEFULNESS if totals[each]]
    kept = len(present)
    while kept > 1 and sum(totals[each] for each in present[:kept]) > OBSERVATIONS_SHARE * capacity:
        kept -= 1
    return tuple(present[kept:])
