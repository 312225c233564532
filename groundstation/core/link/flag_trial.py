"""An experiment that shows which reserved bit an aircraft sets in answer to a provocation."""

from enum import Enum, auto
from typing import Final

from groundstation.piccolo.framing import PACKET_OVERHEAD

# The steps in which we provoke. It is irregular, so that a bit which alternates or counts does not fit it.
PATTERN: Final = (True, False, True, False, False, True, True)
# Further than any buffer reaches, yet less than half the range of a 16-bit number.
TRIAL_OFFSET: Final = 0x3000


class Provocation(Enum):
    # An empty packet whose sequence number runs ahead. It draws the lost-data flag (ICD 2.5.5).
    RUN_AHEAD = auto()
    # The lost-data flag with an acknowledge number too old to rewind to. It draws the re-sync flag (2.5.4).
    ASK_TOO_FAR_BACK = auto()


class Trial:
    """Keeps the bits that are set whenever we provoke and clear whenever we do not.

    Each step ignores its first `settle_s`, in which answers to the step before may still arrive.
    """

    def __init__(self, provocation: Provocation, settle_s: float, candidates: int) -> None:
        self.provocation = provocation
        self.candidates = candidates
        self.seen = 0
        self.unprovoked = 0
        self.constant = -1  # The bits that were set in every step.
        self._settle_s = settle_s
        self._step = 0
        self._step_began: float | None = None
        self._step_bits: int | None = None

    @property
    def complete(self) -> bool:
        return self._step == len(PATTERN)

    @property
    def provoking(self) -> bool:
        return PATTERN[self._step]

    @property
    def frame_bytes(self) -> int:
        """A false acknowledge number goes in a second packet, after the true one."""
        return PACKET_OVERHEAD * (2 if self.provocation is Provocation.ASK_TOO_FAR_BACK else 1)

    def sent(self, now: float) -> None:
        if self._step_began is None:
            self._step_began = now

    def hear(self, bits: int, now: float) -> None:
        if self._step_began is not None and now >= self._step_began + self._settle_s:
            self._step_bits = bits | (self._step_bits or 0)

    def advance(self, now: float) -> None:
        """End the step if it has been answered."""
        bits = self._step_bits
        if bits is None or self._step_began is None or now < self._step_began + 1.5 * self._settle_s:
            return
        self.seen |= bits
        self.constant &= bits
        self.unprovoked |= 0 if self.provoking else bits
        self.candidates &= bits if self.provoking else ~bits
        self._step += 1
        self._step_began = self._step_bits = None
