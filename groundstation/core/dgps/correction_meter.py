"""How old and how rich the feed of corrections is, and what to give up when a link cannot carry it."""

from collections import Counter, deque
from typing import Final

from groundstation.formats.dgps.constellations import BY_USEFULNESS
from groundstation.formats.dgps.rtcm import constellation_of

WINDOW_S: Final = 10
# Without the base's position and GPS observations the rest is useless. Type 1230 is needed for GLONASS.
_ESSENTIAL: Final = frozenset([1, 3, 9, 18, 19, *range(1001, 1007), *range(1071, 1078), 1230])


class CorrectionMeter:
    def __init__(self) -> None:
        self.last_at: float | None = None
        self._flowing_since = 0.0
        self._seconds: deque[tuple[int, Counter[int]]] = deque(maxlen=WINDOW_S + 1)

    def count(self, number: int, size: int, now: float) -> None:
        if self.last_at is None or now - self.last_at > WINDOW_S:
            self._flowing_since = now
            self._seconds.clear()
        self.last_at = now
        second = int(now - self._flowing_since)
        if not self._seconds or self._seconds[-1][0] != second:
            self._seconds.append((second, Counter()))
        self._seconds[-1][1][number] += size

    def age_s(self, now: float) -> float | None:
        return None if self.last_at is None else now - self.last_at

    def rates(self, now: float) -> dict[int, float]:
        """Bytes a second by message type. Whole seconds only, so that bursts do not make it swing."""
        end = max(1, int(now - self._flowing_since))
        start = max(0, end - WINDOW_S)
        totals = sum((sizes for second, sizes in self._seconds if start <= second < end), Counter[int]())
        return {number: totals[number] / (end - start) for number in sorted(totals)}


def _usefulness(number: int) -> int:
    constellation = constellation_of(number)
    return len(BY_USEFULNESS) - BY_USEFULNESS.index(constellation) if constellation else 0


def advise(rates: dict[int, float], capacity: float) -> str:
    """Say what to turn off so that the rest fits in `capacity` bytes a second."""
    left = sum(rates.values())
    surplus: list[int] = []
    for number in sorted(rates.keys() - _ESSENTIAL, key=lambda n: (_usefulness(n), -rates[n])):
        if left > capacity:
            surplus.append(number)
            left -= rates[number]
    advice = []
    if surplus:
        numbers = ", ".join(map(str, surplus[:20]))
        advice.append(f"turn off types {numbers} at the base or list them in dgps.exclude_types")
    if any(1071 <= number <= 1137 and number % 10 > 4 for number in rates):
        advice.append("have the base send MSM4 (1074, 1084...), which is smaller than MSM5 to MSM7")
    if left > capacity:
        largest = max(rates.keys() - set(surplus), key=rates.__getitem__)
        advice.append(f"have the base send type {largest} less often, or raise link.corrections_share")
    return "; ".join(advice)
