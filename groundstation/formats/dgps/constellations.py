"""The satellite systems that corrections are made for."""

from typing import Final, Literal, get_args

Constellation = Literal["GPS", "GLONASS", "Galileo", "BeiDou", "QZSS", "NavIC", "SBAS"]

# The worldwide systems, in the order in which receivers came to support them; then the regional ones.
BY_USEFULNESS: Final[tuple[Constellation, ...]] = get_args(Constellation)
