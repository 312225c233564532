"""Latency and CPU from link to console at 200 packets a second, against MAVProxy."""

from collections.abc import Iterator

from benchmarks.relay import mavproxy, ours
from benchmarks.results import Result, against_mavproxy, percentile

RATE, SECONDS = 200, 10.0


def run() -> Iterator[Result]:
    with ours() as relay:
        own = relay.stream(RATE, SECONDS)
        relay.require_fresh_state()
    with mavproxy() as relay:
        theirs = relay.stream(RATE, SECONDS)
    if min(own.forwarded_share, theirs.forwarded_share) < 1:
        raise RuntimeError("packets were lost, so the two did not do the same work")
    latencies = (percentile(each.delays, 50) * 1000 for each in (own, theirs))
    yield against_mavproxy(f"Latency p50 at {RATE} packets/s", "{:.3f} ms", *latencies, at_most=0.35)
    yield against_mavproxy(
        f"CPU at {RATE} packets/s", "{:.1f}%", own.cpu_percent, theirs.cpu_percent, at_most=0.2
    )
