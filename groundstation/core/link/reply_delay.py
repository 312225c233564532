"""How long replies take on one link, beyond the air time of their bytes."""

from collections import deque
from statistics import median
from typing import Final

from groundstation.core.link.settings import LinkSettings

WINDOW: Final = 256
SAMPLES_TO_KNOW: Final = 8
# For the timers of the station and the aircraft, on a link whose delay never seems to vary.
LEAST_MARGIN_S: Final = 0.004


class ReplyDelay:
    """Both turnarounds are part of the delay, so it is never taken for less than the configured two."""

    def __init__(self, settings: LinkSettings) -> None:
        self.least_s = 2 * settings.turnaround_s
        self.longest_s = self.least_s
        # How much longer than the longest so far the next one might take.
        self.variation_s = 0.0
        self._samples: deque[float] = deque(maxlen=WINDOW)
        self._shortest_s = self.least_s

    @property
    def samples(self) -> int:
        return len(self._samples)

    @property
    def known(self) -> bool:
        return len(self._samples) >= SAMPLES_TO_KNOW

    @property
    def typical_s(self) -> float | None:
        return median(self._samples) if self._samples else None

    @property
    def spread_s(self) -> float:
        return self.longest_s - self._shortest_s

    @property
    def margin_s(self) -> float:
        return self.variation_s + LEAST_MARGIN_S

    def add(self, seconds: float) -> None:
        # Rounded, so that a steady delay shows no spread.
        seconds = max(self.least_s, round(seconds, 4))
        samples = self._samples
        leaving = samples[0] if len(samples) == WINDOW else seconds
        samples.append(seconds)
        if len(samples) == 1 or (leaving != seconds and leaving in (self._shortest_s, self.longest_s)):
            self._shortest_s, self.longest_s = min(samples), max(samples)
        else:
            self._shortest_s, self.longest_s = min(self._shortest_s, seconds), max(self.longest_s, seconds)
        # A few samples show only a part of the range.
        self.variation_s = self.spread_s * (0.5 + 2 * SAMPLES_TO_KNOW / len(samples))

    def forget(self) -> None:
        self._samples.clear()
        self.longest_s = self._shortest_s = self.least_s
        self.variation_s = 0.0
