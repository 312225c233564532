"""The AT command set of Microhard's MHX radios. docs/radio.md says which parts the manuals confirm."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final, NamedTuple

ESCAPE: Final = b"+++"
GUARD_S: Final = 1.0
WORDED_RESULTS: Final = "ATQ0V1"
SAVE: Final = "AT&W"
# Clears any half-typed line first. In data mode it is five stray bytes, which aircraft skip.
GO_ON_LINE: Final = b"\rATA\r"
HOPPING_PATTERN: Final = 106
OUTPUT_POWER: Final = 108
# The radios have more patterns, but GS_RADIO_SETTINGS stops here.
LAST_PATTERN: Final = 57

_MAX_LINE: Final = 256
_GRAPH_FLOOR_DBM: Final = -110
_CHANNEL_LINE: Final = re.compile(r"ch\s*(\d{1,3})\s+(-\d{1,3})\s*dBm\s*(\**)(\.*)", re.IGNORECASE)
_REGISTER_LINE: Final = re.compile(r"(?:S\d+\s*[=:]\s*)?(\d{1,5})")


@dataclass(frozen=True)
class Model:
    power_mw: Mapping[int, int]
    """By value of the output power register."""
    has_speeds: bool

    def power_setting(self, at_most_mw: float) -> int:
        """The strongest setting within the limit, to the 10 mW that the settings packet resolves."""
        allowed = [value for value, mw in self.power_mw.items() if round(mw, -1) <= round(at_most_mw, -1)]
        if not allowed:
            raise ValueError(f"this radio's lowest power is {min(self.power_mw.values())} mW")
        return max(allowed, key=self.power_mw.__getitem__)


_DBM_STEPS: Final = {0: 1} | dict(enumerate((100, 125, 160, 200, 250, 320, 400, 500, 630, 800, 1000), 20))
MODELS: Final = {
    "mhx-910": Model(dict(enumerate((1, 10, 100, 1000))), has_speeds=False),
    "mhx-2400": Model(dict(enumerate((10, 50, 100, 250, 500, 750, 1000))), has_speeds=False),
    "mhx-920": Model(_DBM_STEPS, has_speeds=True),
    "mhx-2420": Model(_DBM_STEPS, has_speeds=True),
}
# A sweep changes no setting, so it is also tried on radios whose registers are not known. The MHX-420 is
# left out: it would have to sweep a given range.
SWEEPS: Final = {
    **dict.fromkeys(("mhx-910", "mhx-2400"), "ATG"),
    **dict.fromkeys(("mhx-920", "mhx-2420", "mhx-320", "mhx-1320"), "ATg"),
}


class ChannelLevel(NamedTuple):
    channel: int
    average_dbm: int
    peak_dbm: int


class LineSplitter:
    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> list[str]:
        *lines, rest = re.split(rb"[\r\n]", self._held + data)
        self._held = rest[-_MAX_LINE:]
        return [text for line in lines if (text := line[-_MAX_LINE:].decode("ascii", "replace").strip())]


def result_of(line: str) -> bool | None:
    """Whether the command succeeded, if this line ends its reply."""
    if line == "OK" or line.startswith(("CONNECT", "CARRIER")):
        return True
    return False if line == "ERROR" else None


def register_value(lines: list[str]) -> int | None:
    return next((int(found[1]) for line in lines if (found := _REGISTER_LINE.fullmatch(line))), None)


def channel_level(line: str) -> ChannelLevel | None:
    """Read a line of the sweep's bar chart: stars reach the average and dots the peak, 1 dB each."""
    found = _CHANNEL_LINE.match(line)
    if not found:
        return None
    average, stars, dots = int(found[2]), len(found[3]), len(found[4])
    # The first star is the chart's axis.
    peak = _GRAPH_FLOOR_DBM + stars - 1 + dots if dots else average
    return ChannelLevel(int(found[1]), average, max(average, peak))
