"""The station's CPU time per frame with 8 aircraft and with 80, each answering alike."""

import statistics
import time
from collections.abc import Iterator
from itertools import islice

from benchmarks.results import Result
from benchmarks.samples import Telemetry, at_intervals
from groundstation.core.firmware_settings import FirmwareSettings
from groundstation.core.link.settings import LinkSettings
from groundstation.core.station import TICK_S, Station
from groundstation.piccolo.framing import FRAME_TERMINATION, StreamParser

FRAMES = 8000
FRAME_S = 0.05
RUNS = 5


def cost_us(count: int) -> float:
    """The slow timers are counted too. Alerts cost by the aircraft and the second: see alerts.py."""
    packets = StreamParser().feed(b"".join(islice(at_intervals(Telemetry(count), FRAME_S), FRAMES)))
    replies = [packet._replace(flags=FRAME_TERMINATION).encode() for packet in packets]
    # These replies acknowledge nothing, so a request would only be repeated for ever.
    station = Station([LinkSettings()], firmware=FirmwareSettings(background_requests=False))
    link, ticked_at = station.links["radio"], 0.0
    for address in range(1, count + 1):
        station.network.add(address, 0)
    began = time.process_time()
    for number, reply in enumerate(replies):
        now = number * FRAME_S
        link.transmit(now)
        link.receive(reply, now + FRAME_S / 2)
        if now - ticked_at >= TICK_S - 1e-9:
            station.tick_timers(ticked_at := now)
    elapsed = time.process_time() - began
    if link.stats.frames != FRAMES or link.stats.unanswered_frames:
        raise RuntimeError(f"not every frame was answered: {link.stats}")
    return elapsed / FRAMES * 1e6


def run() -> Iterator[Result]:
    pairs = [(cost_us(8), cost_us(80)) for _ in range(RUNS)]
    few, many = (statistics.median(costs) for costs in zip(*pairs, strict=True))
    figures = f"{many:.0f} us; {few:.0f} us at 8: {many / few:.2f} times"
    yield Result("Cost per frame at 80 aircraft", figures, "1.5 times", many <= 1.5 * few)
