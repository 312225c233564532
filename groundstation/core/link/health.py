"""How well one aircraft answers on one link."""

from collections import deque
from typing import Final

from groundstation.core.link.settings import LinkSettings

RATIO_WINDOW: Final = 50
# Time alone proves nothing: on a long polling list an aircraft may simply not have been asked.
MISSES_TO_BE_LOST: Final = 3
MISSES_TO_FALTER: Final = 2
FALTER_S: Final = 1.2
# Nor do misses in quick succession, which one short fade can cause. This many must come well after the first.
LATER_MISSES: Final = 2


class Health:
    def __init__(self, settings: LinkSettings, now: float) -> None:
        self.heard_at: float | None = None
        self._lost_after_s = settings.lost_after_s
        self._silent_since = now
        self.misses = 0
        self._fade_s = min(FALTER_S, settings.lost_after_s / 4)
        self._first_miss_at = now
        self._later_misses = 0
        self._answers: deque[bool] = deque(maxlen=RATIO_WINDOW)
        # How many of the latest polls cannot have been answered yet, on a link whose replies come late.
        self._outstanding = 0

    def heard(self, now: float) -> None:
        self.heard_at = self._silent_since = now
        self.misses = self._later_misses = 0

    def asked(self, answered: bool, now: float) -> None:
        self._answers.append(answered)
        if answered:
            self._outstanding = 0
            return
        if not self.misses:
            self._first_miss_at = now
        self.misses += 1
        self._later_misses += now - self._first_miss_at >= self._fade_s

    def answered_late(self, polls_since: int) -> None:
        """Count an answer to a poll that was taken for unanswered, so many finished polls ago."""
        if polls_since < len(self._answers):
            self._answers[-1 - polls_since] = True
            self._outstanding = polls_since + 1

    def cut_off(self) -> None:
        """The port is down, so the aircraft cannot even be asked."""
        self.misses, self._later_misses = MISSES_TO_BE_LOST, LATER_MISSES
        self._answers.clear()

    @property
    def ack_ratio_percent(self) -> int:
        answers, asked = self._answers, len(self._answers)
        for _ in range(self._outstanding):
            if asked and not answers[asked - 1]:
                asked -= 1
        return round(100 * answers.count(True) / asked) if asked else 0

    def answering(self, now: float) -> bool:
        if self.heard_at is None:
            return False
        return self.misses < MISSES_TO_FALTER or now - self.heard_at < FALTER_S

    @property
    def silent(self) -> bool:
        """Whether it has missed so many polls that no answer is expected to the next."""
        return self.misses > 0 if self.heard_at is None else self._later_misses >= LATER_MISSES

    def silent_s(self, now: float) -> float:
        return now - self._silent_since

    def lost(self, now: float) -> bool:
        return self.misses >= MISSES_TO_BE_LOST and self.silent and self.silent_s(now) >= self._lost_after_s
