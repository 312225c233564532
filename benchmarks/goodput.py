"""How much of the radio a saturated downlink turns into delivered stream bytes, in virtual time."""

import math
from collections.abc import Iterator

from benchmarks.results import Result
from groundstation.core.link.settings import SLOW_FRAME_S, LinkSettings
from groundstation.piccolo.framing import MAX_DATA, PACKET_OVERHEAD, POLL_SIZE, Stream
from tests.support.flight_line import FlightLine

SECONDS = 300
FULL_PACKET = MAX_DATA + PACKET_OVERHEAD
# The core of release 0.1.0 against the same simulator, in bytes a second, by turnaround and loss.
RELEASED = {(0, 0.0): 5206, (0, 0.1): 3476, (0.010, 0.0): 4763, (0.010, 0.1): 3195}
# Other packets are lost in each run, so equal schedulers differ by about this much.
CHANCE = 0.01


def packet_limit(settings: LinkSettings) -> float:
    """Nothing on the air but full packets."""
    return settings.bytes_per_s * MAX_DATA / FULL_PACKET


def frame_limit(settings: LinkSettings) -> float:
    """Each frame also pays for one poll and two turnarounds."""
    reply = (
        int((SLOW_FRAME_S - 2 * settings.turnaround_s) * settings.bytes_per_s) - PACKET_OVERHEAD - POLL_SIZE
    )
    return (reply - math.ceil(reply / FULL_PACKET) * PACKET_OVERHEAD) / SLOW_FRAME_S


def goodput(settings: LinkSettings, loss: float) -> float:
    line = FlightLine(links=[settings], loss=loss)
    line.run(SECONDS, lambda: line.aircraft[1].send_payload(Stream.PAYLOAD, bytes(2000)))
    return sum(len(data) for (source, _), data in line.downlink.items() if source) / SECONDS


def run() -> Iterator[Result]:
    for settings, limit in ((LinkSettings(turnaround_s=0), packet_limit), (LinkSettings(), frame_limit)):
        for loss, target in ((0.0, 0.95), (0.1, 0.5)):
            rate = goodput(settings, loss)
            share = rate / limit(settings)
            released = RELEASED[settings.turnaround_s, loss]
            yield Result(
                f"Saturated downlink, {settings.turnaround_s * 1000:.0f} ms turnaround, {loss:.0%} loss",
                f"{rate:.0f} B/s, {share:.1%} of {limit(settings):.0f}",
                f"{target:.0%}, and within {CHANCE:.0%} of the {released} B/s of 0.1.0",
                share >= target and rate >= (1 - CHANCE) * released,
            )
