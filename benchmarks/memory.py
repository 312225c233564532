"""Resident memory with terrain, a boundary and every output on, against MAVProxy."""

from collections.abc import Iterator

from benchmarks.flying_site import SITE_CONFIG
from benchmarks.relay import mavproxy, ours
from benchmarks.results import Result, against_mavproxy
from benchmarks.samples import Telemetry

RATE, SECONDS = 200, 5.0


def run() -> Iterator[Result]:
    with ours(Telemetry(with_status=True), SITE_CONFIG) as relay:
        relay.stream(RATE, SECONDS)
        relay.require_fresh_state()
        own = relay.meter.rss_mib()
    with mavproxy() as relay:
        relay.stream(RATE, SECONDS)
        theirs = relay.meter.rss_mib()
    yield against_mavproxy("Memory with terrain and every output on", "{:.1f} MiB", own, theirs, at_most=1)
