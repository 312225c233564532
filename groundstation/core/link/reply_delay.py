"""How long replies take on one link, beyond the air time of their bytes."""

from bisect import bisect_left, insort
from collections import deque
from typing import Final

from groundstation.core.link.settings import LinkSettings

WINDOW: Final = 256
SAMPLES_TO_KNOW: Final = 8
# One sample in this many may be a stray, such as a reply that was read late.
SAMPLES_PER_STRAY: Final = 32


class ReplyDelay:
    """Both turnarounds are part of the delay, so it is never taken for less than the configured two."""

    def __init__(self, settings: LinkSettings) -> None:
        self.least_s = 2 * settings.turnaround_s
        self._latest: deque[float] = deque()
        self._sorted: list[float] = []

    @property
    def samples(self) -> int:
        return len(self._sorted)

    @property
    def known(self) -> bool:
        return len(self._sorted) >= SAMPLES_TO_KNOW

    @property
    def shortest_s(self) -> float:
        return self._ranked(0)

    @property
    def typical_s(self) -> float:
        return self._ranked(len(self._sorted) // 2)

    @property
    def longest_s(self) -> float:
        return self._ranked(-1)

    def bound_s(self, *, strays: bool) -> float:
        """A delay that the next reply is very unlikely to exceed, going by all samples or all but strays."""
        count = len(self._sorted)
        longest_s = self._ranked(-1 if strays else -1 - count // SAMPLES_PER_STRAY)
        # The fewer the samples, the less of the range they have shown.
        return longest_s + (longest_s - self.shortest_s) * (0.5 + 2 * SAMPLES_TO_KNOW / max(1, count))

    def add(self, seconds: float) -> None:
        if len(self._latest) == WINDOW:
            del self._sorted[bisect_left(self._sorted, self._latest.popleft())]
        # Rounded, so that a steady delay shows no spread.
        self._latest.append(seconds := max(self.least_s, round(seconds, 4)))
        insort(self._sorted, seconds)

    def forget(self) -> None:
        self._latest.clear()
        self._sorted.clear()

    def _ranked(self, rank: int) -> float:
        return self._sorted[rank] if self._sorted else self.least_s
