"""How much an autopilot sends in each bandwidth mode (ICD Tables 23 and 24)."""

from typing import Final

# Telemetry and status together, by mode, at ten bits to a byte.
HIGH_RESOLUTION_BITS_PER_S: Final = (24284, 12284, 6284, 2684, 1484, 742, 495)
LOW_RESOLUTION_BITS_PER_S: Final = (14647, 7447, 3847, 1687, 967, 484, 321)


def fastest_mode(bits_per_s: float, *, low_resolution: bool) -> int | None:
    """The mode with the most telemetry that stays within this rate, if any does."""
    rates = LOW_RESOLUTION_BITS_PER_S if low_resolution else HIGH_RESOLUTION_BITS_PER_S
    return next((mode for mode, rate in enumerate(rates) if rate <= bits_per_s), None)
