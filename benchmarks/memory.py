"""Resident memory with terrain, a boundary, air traffic and every output on, against MAVProxy."""

import socket
from collections.abc import Iterator

from benchmarks.flying_site import SITE_CONFIG
from benchmarks.relay import mavproxy, ours
from benchmarks.results import Result, against_mavproxy
from benchmarks.samples import Telemetry
from groundstation.sim.traffic.receiver import PASSING
from tests.support.process import connect, free_port

RATE, SECONDS = 200, 5.0


def every_output(sink_port: int, traffic_port: int) -> str:
    outputs = [
        f'[[output]]\nformat = "{name}"\nurl = "udp://127.0.0.1:{sink_port}"' for name in ("mavlink", "cot")
    ]
    return "\n".join([SITE_CONFIG, f'[traffic]\nurl = "tcp-listen://127.0.0.1:{traffic_port}"', *outputs])


def run() -> Iterator[Result]:
    with socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", 0))
        sink.settimeout(5)
        sections = every_output(sink.getsockname()[1], traffic_port := free_port())
        with ours(Telemetry(with_status=True), sections) as relay, connect(traffic_port) as receiver:
            receiver.sendall(PASSING.lines(0))
            relay.stream(RATE, SECONDS)
            relay.require_fresh_state()
            own = relay.meter.rss_mib()
        # The first bytes of MAVLink 2 and of XML. It times out unless both outputs have sent something.
        awaited = {b"\xfd", b"<"}
        while awaited:
            awaited.discard(sink.recv(1))
    with mavproxy() as relay:
        relay.stream(RATE, SECONDS)
        theirs = relay.meter.rss_mib()
    yield against_mavproxy("Memory with terrain and every output on", "{:.1f} MiB", own, theirs, at_most=1)
