"""How well one aircraft answers on one link."""

from collections import deque
from typing import Final

from groundstation.core.link.settings import LinkSettings

RATIO_WINDOW: Final = 50
# Time alone proves nothing: on a long polling list an aircraft may simply not have been asked.
MISSES_TO_BE_LOST: Final = 3
MISSES_TO_FALTER: Final = 2
FALTER_S: Final = 1.2


class Health:
    def __init__(self, settings: LinkSettings, now: float) -> None:
        self.heard_at: float | None = None
        self._lost_after_s = settings.lost_after_s
        self._silent_since = now
        self.misses = 0
        self._answers: deque[bool] = deque(maxlen=RATIO_WINDOW)

    def heard(self, now: float) -> None:
        self.heard_at = self._silent_since = now
        self.misses = 0

    def asked(self, answered: bool) -> None:
        self._answers.append(answered)
        self.misses += not answered

    def cut_off(self) -> None:
        """The port is down, so the aircraft cannot even be asked."""
        self.misses = MISSES_TO_BE_LOST
        self._answers.clear()

    @property
    def ack_ratio_percent(self) -> int:
        return round(100 * sum(self._answers) / len(self._answers)) if self._answers else 0

    def answering(self, now: float) -> bool:
        if self.heard_at is None:
            return False
        return self.misses < MISSES_TO_FALTER or now - self.heard_at < FALTER_S

    def silent_s(self, now: float) -> float:
        return now - self._silent_since

    def lost(self, now: float) -> bool:
        return self.misses >= MISSES_TO_BE_LOST and self.silent_s(now) >= self._lost_after_s
