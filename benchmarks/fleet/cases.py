"""The fleets that are flown, and the least age of a position that the channel allows for each."""

from functools import cache
from itertools import product
from typing import NamedTuple

from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.framing import PACKET_OVERHEAD, POLL_SIZE, InnerPacket, Stream
from groundstation.sim.aircraft.downlink import TELEMETRY_PERIODS_S
from tests.support.flight_line import FlightLine

# The fastest bandwidth mode that also fits manual frames at 5% loss, and whether at low resolution.
# For 80 aircraft there is none, so they use the slowest that exists.
MODES = {10: (4, False), 40: (6, False), 80: (6, True)}
CONDITIONS = ("all answering", "a third off", "manual control")
LOSSES = (0.0, 0.05)
VARIANTS = ("tolerant", "literal")
MANUAL_STICKS = InnerPacket(1, (1500).to_bytes(2) * 5 + b"\1" + bytes(6)).encode()


class Case(NamedTuple):
    listed: int
    condition: str
    loss: float
    variant: str

    def __str__(self) -> str:
        return f"{self.listed} aircraft, {self.condition}, {self.loss:.0%} loss, {self.variant}"

    @property
    def manual(self) -> bool:
        return self.condition == "manual control"

    @property
    def switched_on(self) -> list[int]:
        return [each for each in range(1, self.listed + 1) if each % 3 or self.condition != "a third off"]

    def least_age_s(self) -> float:
        """The median age if no time went to silent aircraft, commands, spare grant or a second packet.

        A position is made up to one period before its poll, and is then shown for one round. A frame whose
        poll or reply is lost takes its full time all the same (ICD 2.4.1), and has to be repeated.
        """
        link, count = LinkSettings(), len(self.switched_on)
        mode, low_resolution = MODES[self.listed]
        succeeds = (1 - self.loss) ** 2
        poll_bytes = 2 * PACKET_OVERHEAD + POLL_SIZE + self.manual * (PACKET_OVERHEAD + len(MANUAL_STICKS))
        poll_s = (2 * link.turnaround_s + poll_bytes / link.bytes_per_s) / succeeds
        load = count * bytes_per_s(mode, low_resolution) / link.bytes_per_s / succeeds
        round_s = count * poll_s / (1 - load)
        reply_s = link.turnaround_s + load * round_s / count
        return (TELEMETRY_PERIODS_S[mode] + round_s) / 2 + reply_s


@cache
def bytes_per_s(mode: int, low_resolution: bool) -> float:
    """What one simulated aircraft sends by itself, over a whole number of its status cycles."""
    line = FlightLine(aircraft={"bandwidth_mode": mode})
    line.aircraft[1].downlinks[0].bandwidth["low_resolution"] = low_resolution
    line.run(10.25)
    line.downlink.clear()
    line.run(36)
    return len(line.downlink[1, Stream.AUTOPILOT]) / 36


CASES = [Case(*each) for each in product(MODES, CONDITIONS, LOSSES, VARIANTS)]
