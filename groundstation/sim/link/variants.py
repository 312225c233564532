"""The two readings of ICD 2.5 that a simulated aircraft can follow.

A tolerant aircraft uses no flags, and recovers from the acknowledge numbers alone. A literal one needs both
the lost-data and the re-sync flag. The ICD gives them no bit, so they are any two of the three reserved ones.
"""

from itertools import permutations
from typing import Final, Literal

Variant = Literal["tolerant", "literal", "mixed"]

FLAG_PAIRS: Final = tuple(permutations((0x20, 0x10, 0x08), 2))


def flag_masks(variant: Variant, slot: int, seed: int) -> tuple[int, int]:
    """The lost-data and re-sync masks of a fleet's aircraft. In a mixed fleet every second one is literal."""
    if variant == "tolerant" or (variant == "mixed" and slot % 2 == 0):
        return 0, 0
    lost_data, resync = FLAG_PAIRS[(seed + slot) % len(FLAG_PAIRS)]
    return lost_data, resync
