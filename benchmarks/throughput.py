"""The highest rate that is forwarded without loss, against MAVProxy."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from math import inf, sqrt

from benchmarks.relay import Relay, mavproxy, ours
from benchmarks.results import Result

FIRST_RATE, STEP_S = 1000, 2.0
PRECISION = 1.1
TARGET = 10


def highest_lossless_rate(start: Callable[[], AbstractContextManager[Relay]]) -> int:
    """Double the rate until one fails twice, then close in on the limit. A failure means a fresh start."""
    passed, failed, rate, failures = 0, inf, FIRST_RATE, 0

    def next_rate() -> int:
        if failed <= max(passed * PRECISION, 100):
            return 0
        return 2 * passed if failed == inf else round(sqrt(passed * failed) or failed / 2)

    while rate:
        with start() as relay:
            while rate and relay.stream(rate, STEP_S).is_lossless:
                passed, failures = rate, 0
                rate = next_rate()
        if rate and (failures := failures + 1) == 2:
            failed, failures = rate, 0
            rate = next_rate()
    return passed


def run() -> Iterator[Result]:
    own, theirs = highest_lossless_rate(ours), highest_lossless_rate(mavproxy)
    if not theirs:
        raise RuntimeError("MAVProxy lost packets at every rate; the machine is too busy")
    figures = f"{own:,}; MAVProxy {theirs:,}: {own / theirs:.1f} times"
    yield Result("Packets/s without loss", figures, f"at least {TARGET} times", own >= TARGET * theirs)
