"""Link to console through the daemon and through MAVProxy, both recording. One packet a datagram."""

import os
import select
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from pymavlink.dialects.v20 import ardupilotmega

from benchmarks.processes import Meter, recorded_bytes, shipped_config
from benchmarks.results import Result, percentile
from benchmarks.samples import ADDRESS, attitude_packets, telemetry_packets
from tests.support.process import Process, connect, daemon, free_port, wait_for

LADDER = (500, 1000, 1500, 2000, 3000, 4000, 6000, 8000, 12000, 16000, 20000, 24000, 32000, 48000)
STEP_S = 2.0
LATENCY_RATE, LATENCY_S = 200, 15.0
# A packet that took longer was not forwarded but hoarded: a big buffer must not pass for speed.
MAX_DELAY_S = 0.25
BURST = 16
# MAVProxy's stock modules, less the one that downloads terrain.
MODULES = "log,signing,wp,rally,fence,ftp,param,relay,tuneopt,arm,mode,calibration,rc,auxopt,misc,cmdlong,"
MODULES += "battery,output,adsb,layout"


@dataclass
class Rig:
    source: socket.socket
    sink: socket.socket
    packets: Iterator[bytes]
    key: Callable[[bytes], bytes]
    split: Callable[[bytes], list[bytes]]
    meter: Meter


@dataclass
class Step:
    delays: list[float]
    is_lossless: bool
    cpu_percent: float


def udp_to(port: int) -> socket.socket:
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    sock.connect(("127.0.0.1", port))
    return sock


@contextmanager
def ours(folder: Path) -> Iterator[Rig]:
    link, console, api = free_port(), free_port(), free_port()
    options = "flow_control = false\nbit_rate = 100_000_000"
    held = b""

    def split(data: bytes) -> list[bytes]:
        nonlocal held
        data, at, packets = held + data, 0, []
        while at + 13 <= len(data) and (end := at + 16 + data[at + 12]) <= len(data):
            packets.append(data[at:end])
            at = end
        held = data[at:]
        return packets

    config = shipped_config(f"udp-listen://127.0.0.1:{link}", console, api, [ADDRESS], options)
    with daemon(folder, config) as process, connect(console) as sink, connect(api), udp_to(link) as source:
        yield Rig(
            source, sink, telemetry_packets(), lambda packet: packet[14:-2], split, Meter(process.popen.pid)
        )
    if not recorded_bytes(folder, "*.mcap"):
        raise RuntimeError("the daemon recorded nothing")


@contextmanager
def mavproxy(folder: Path) -> Iterator[Rig]:
    link, console = free_port(), free_port()
    arguments = [f"--master=udpin:127.0.0.1:{link}", f"--out=udpin:127.0.0.1:{console}"]
    command = [sys.executable, str(Path(sys.executable).with_name("mavproxy.py"))]
    environment = {"HOME": str(folder), "PATH": os.defpath}
    arguments += ["--mav20", f"--default-modules={MODULES}"]
    vehicle = ardupilotmega.MAVLink(None, srcSystem=1, srcComponent=1)
    operator = ardupilotmega.MAVLink(None, srcSystem=254, srcComponent=190)
    heartbeat = bytes(vehicle.heartbeat_encode(1, 3, 1, 0, 3).pack(vehicle))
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
        yield Rig(source, sink, attitude_packets(), bytes, lambda data: [data], Meter(process.popen.pid))
    if not recorded_bytes(folder, "*.tlog"):
        raise RuntimeError("MAVProxy recorded nothing")


def stream(rig: Rig, rate: int, seconds: float) -> Step:
    """Send at a fixed rate, whatever comes back."""
    packets = list(islice(rig.packets, int(rate * seconds)))
    in_flight: dict[bytes, float] = {}
    delays: list[float] = []
    rig.sink.setblocking(False)
    rig.meter.restart()
    sent, began = 0, time.perf_counter()
    last_sent = began
    while (now := time.perf_counter()) < began + seconds + 1 and (sent < len(packets) or in_flight):
        for packet in packets[sent : min(int((now - began) * rate) + 1, sent + BURST)]:
            in_flight[rig.key(packet)] = last_sent = time.perf_counter()
            rig.source.send(packet)
            sent += 1
        wait_s = began + sent / rate - time.perf_counter() if sent < len(packets) else 0.01
        select.select([rig.sink], [], [], max(0.0, wait_s))
        with suppress(BlockingIOError):
            for _ in range(256):
                data, now = rig.sink.recv(65536), time.perf_counter()
                delays += [
                    now - in_flight.pop(key) for key in map(rig.key, rig.split(data)) if key in in_flight
                ]
    kept_rate = last_sent - began <= seconds / 0.97
    is_lossless = kept_rate and len(delays) == len(packets) and max(delays) <= MAX_DELAY_S
    return Step(delays, is_lossless, rig.meter.cpu_percent())


Start = Callable[[Path], AbstractContextManager[Rig]]


@contextmanager
def warmed_up(start: Start) -> Iterator[Rig]:
    with TemporaryDirectory() as folder, start(Path(folder)) as rig:
        time.sleep(1)
        stream(rig, LATENCY_RATE, 1)
        yield rig


def highest_lossless_rate(start: Start) -> int:
    """Climb until a step fails twice. After a failure the program is started afresh."""
    best, rates, failures = 0, list(LADDER), 0
    while rates and failures < 2:
        with warmed_up(start) as rig:
            while rates and stream(rig, rates[0], STEP_S).is_lossless:
                best, failures = rates.pop(0), 0
            failures += 1
    return best


def measure(start: Start) -> tuple[float, float, float, int]:
    with warmed_up(start) as rig:
        step, rss_mib = stream(rig, LATENCY_RATE, LATENCY_S), rig.meter.rss_mib()
    return percentile(step.delays, 50) * 1000, step.cpu_percent, rss_mib, highest_lossless_rate(start)


def run() -> Iterator[Result]:
    latency, cpu, memory, rate = zip(measure(ours), measure(mavproxy), strict=True)
    yield Result(
        "Link to console, p50 at 200 packets/s",
        "{:.3f} ms; MAVProxy {:.3f} ms".format(*latency),
        "at most half",
        latency[0] <= latency[1] / 2,
    )
    figures = "{:,}; MAVProxy {:,}".format(*rate)
    yield Result("Packets/s forwarded without loss", figures, "at least 8 times", rate[0] >= 8 * rate[1])
    figures = "{:.1f}%; MAVProxy {:.1f}%".format(*cpu)
    yield Result("CPU at 200 packets/s", figures, "at most a fifth", cpu[0] <= cpu[1] / 5)
    figures = "{:.0f} MiB; MAVProxy {:.0f} MiB".format(*memory)
    yield Result("Resident memory", figures, "below", memory[0] < memory[1])
