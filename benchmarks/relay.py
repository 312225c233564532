"""The daemon and MAVProxy, each set up to pass packets from a link to a console while it records them."""

import json
import os
import select
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import urlopen

from benchmarks.flying_site import flying_site
from benchmarks.processes import Meter, recorded_bytes, shipped_config
from benchmarks.samples import Attitude, Telemetry
from tests.support.process import Process, connect, daemon, free_port, wait_for

# A packet that took longer was not forwarded but hoarded: a big buffer must not pass for speed.
MAX_DELAY_S = 0.25
BURST = 16
# Allowed for making each packet, before the first is sent.
MAKING_S = 20e-6
WARM_UP_RATE, WARM_UP_S = 200, 1.5
# MAVProxy's stock modules, less the one that downloads terrain.
MODULES = "log,signing,wp,rally,fence,ftp,param,relay,tuneopt,arm,mode,calibration,rc,auxopt,misc,cmdlong,"
MODULES += "battery,output,adsb,layout"


@dataclass
class Step:
    delays: list[float]
    is_lossless: bool
    forwarded_share: float
    cpu_percent: float


@dataclass
class Relay:
    source: socket.socket
    sink: socket.socket
    packets: Telemetry | Attitude
    key: Callable[[bytes], bytes]
    split: Callable[[bytes], list[bytes]]
    meter: Meter
    api_port: int = 0
    booted_at: float = field(default_factory=time.perf_counter)

    def stream(self, rate: int, seconds: float) -> Step:
        """Send at a fixed rate, whatever comes back. Each packet bears the time at which it is due."""
        total = int(rate * seconds)
        began = time.perf_counter() + total * MAKING_S
        packets = [self.packets.packet(began - self.booted_at + each / rate) for each in range(total)]
        time.sleep(max(0.0, began - time.perf_counter()))
        in_flight: dict[bytes, float] = {}
        delays: list[float] = []
        self.sink.setblocking(False)
        self.meter.restart()
        sent, began = 0, time.perf_counter()
        last_sent = began
        while (now := time.perf_counter()) < began + seconds + 1 and (sent < total or in_flight):
            for packet in packets[sent : min(int((now - began) * rate) + 1, sent + BURST)]:
                in_flight[self.key(packet)] = last_sent = time.perf_counter()
                self.source.send(packet)
                sent += 1
            wait_s = began + sent / rate - time.perf_counter() if sent < total else 0.01
            select.select([self.sink], [], [], max(0.0, wait_s))
            with suppress(BlockingIOError):
                for _ in range(256):
                    data, now = self.sink.recv(65536), time.perf_counter()
                    keys = map(self.key, self.split(data))
                    delays += [now - in_flight.pop(key) for key in keys if key in in_flight]
        kept_rate = last_sent - began <= seconds / 0.97
        is_lossless = kept_rate and len(delays) == total and max(delays) <= MAX_DELAY_S
        return Step(delays, is_lossless, len(delays) / total, self.meter.cpu_percent())

    def require_fresh_state(self) -> None:
        """The station judges no alerts on telemetry that it takes for stale, which would flatter it."""
        with urlopen(f"http://127.0.0.1:{self.api_port}/api/v1/vehicles") as answer:
            ages = [each["ages_s"]["latitude_deg"] for each in json.load(answer)]
        if max(ages) > 5:
            raise RuntimeError(f"the daemon took the telemetry for {max(ages)} s old")


def udp_to(port: int) -> socket.socket:
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    sock.connect(("127.0.0.1", port))
    return sock


@contextmanager
def ours(telemetry: Telemetry | None = None, sections: str = "") -> Iterator[Relay]:
    link, console, api = free_port(), free_port(), free_port()
    telemetry, held = telemetry or Telemetry(), b""

    def split(data: bytes) -> list[bytes]:
        nonlocal held
        data, at, packets = held + data, 0, []
        while at + 13 <= len(data) and (end := at + 16 + data[at + 12]) <= len(data):
            packets.append(data[at:end])
            at = end
        held = data[at:]
        return packets

    # The sender hears nothing, so a request would only be repeated for ever.
    sections += "\n[piccolo]\nbackground_requests = false"
    options = "flow_control = false\nbit_rate = 100_000_000"
    url = f"udp-listen://127.0.0.1:{link}"
    config = shipped_config(url, console, api, list(telemetry.addresses), options, sections)
    with flying_site() as folder:
        with (
            daemon(folder, config) as process,
            connect(console) as sink,
            connect(api),
            udp_to(link) as source,
        ):
            meter = Meter(process.popen.pid)
            yield _warmed_up(Relay(source, sink, telemetry, lambda each: each[14:-2], split, meter, api))
        if not recorded_bytes(folder, "*.mcap"):
            raise RuntimeError("the daemon recorded nothing")


@contextmanager
def mavproxy() -> Iterator[Relay]:
    from pymavlink.dialects.v20 import ardupilotmega

    link, console = free_port(), free_port()
    arguments = [f"--master=udpin:127.0.0.1:{link}", f"--out=udpin:127.0.0.1:{console}"]
    arguments += ["--mav20", f"--default-modules={MODULES}"]
    command = [sys.executable, str(Path(sys.executable).with_name("mavproxy.py"))]
    vehicle = ardupilotmega.MAVLink(None, srcSystem=1, srcComponent=1)
    operator = ardupilotmega.MAVLink(None, srcSystem=254, srcComponent=190)
    heartbeat = bytes(vehicle.heartbeat_encode(1, 3, 1, 0, 3).pack(vehicle))
    with TemporaryDirectory() as name:
        folder, environment = Path(name), {"HOME": name, "PATH": os.defpath}
        with (
            Process(folder, "--daemon", *arguments, command=command, env=environment) as process,
            udp_to(link) as source,
            udp_to(console) as sink,
        ):

            def forwards() -> bool:
                with suppress(ConnectionRefusedError, BlockingIOError):
                    sink.send(operator.heartbeat_encode(6, 8, 0, 0, 3).pack(operator))
                    source.send(heartbeat)
                    return sink.recv(2048, socket.MSG_DONTWAIT) == heartbeat
                return False

            wait_for(forwards)
            yield _warmed_up(
                Relay(source, sink, Attitude(), bytes, lambda data: [data], Meter(process.popen.pid))
            )
        if not recorded_bytes(folder, "*.tlog"):
            raise RuntimeError("MAVProxy recorded nothing")


def _warmed_up(relay: Relay) -> Relay:
    time.sleep(0.5)
    relay.stream(WARM_UP_RATE, WARM_UP_S)
    return relay
