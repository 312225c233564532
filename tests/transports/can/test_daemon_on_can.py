"""The real commands on a CAN bus. On SocketCAN, can-utils is the independent peer."""

import contextlib
import http.client
import json
import os
import re
import select
import subprocess
import threading
from functools import partial

import pytest

from groundstation.piccolo.framing import FRAME_TERMINATION, Stream, StreamPacket, StreamParser
from groundstation.piccolo.messages import AUTOPILOT
from tests.support import process
from tests.support.far_ends import Pty, Vcan, plugged
from tests.support.process import PATIENCE_S, Process, free_port

TOKEN = "a-token-for-tests-on-can"
# Under QEMU on a busy machine, the daemon can take over a minute to start.
wait_for = partial(process.wait_for, timeout_s=240)
pytestmark = pytest.mark.timeout(600)


@contextlib.contextmanager
def station(folder, url, more=""):
    """Yields a function that calls the API, and gives {} until the API is up."""
    port = free_port()
    (folder / "station.toml").write_text(f"""
        [api]
        listen = "127.0.0.1:{port}"
        token = "{TOKEN}"

        [[link]]
        name = "bus"
        url = "{url}"
        aircraft = [1234]
        {more}
    """)

    def api(path, body=None):
        headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/json"}
        with contextlib.closing(
            http.client.HTTPConnection("127.0.0.1", port, timeout=2 * PATIENCE_S)
        ) as client:
            try:
                client.request(
                    "POST" if body else "GET", f"/api/v1/{path}", body and json.dumps(body), headers
                )
            except ConnectionRefusedError:
                assert daemon.popen.poll() is None, "the daemon exited"
                return {}
            return json.load(client.getresponse())

    with Process(folder, "run", "--config", "station.toml") as daemon:
        wait_for(lambda: api("station"))
        yield api
        assert daemon.stop() == 0


@contextlib.contextmanager
def candump(folder, bus):
    """Yields a function that lists the frames so far, as identifier and data."""

    def frames():
        found = re.findall(r" ([0-9A-F]+)#([0-9A-F]*)\n", dump.output.read_text())
        return [(identifier, bytes.fromhex(data)) for identifier, data in found]

    with Process(folder, "-D", "-L", bus.channel, command=["candump"]) as dump:
        yield frames


def cansend(bus, identifier, data):
    for at in range(0, len(data), 8):
        subprocess.run(["cansend", bus.channel, f"{identifier}#{data[at : at + 8].hex()}"], check=True)


@contextlib.contextmanager
def joined_slcan_adapters(folder):
    def relay():
        ends = first.descriptor, second.descriptor
        while not done.is_set():
            for end in select.select(ends, [], [], 0.05)[0]:
                with contextlib.suppress(BlockingIOError):
                    os.write(ends[end == ends[0]], os.read(end, 4096))

    (folder / "second").mkdir()
    with plugged(Pty(folder)) as first, plugged(Pty(folder / "second")) as second:
        done, thread = threading.Event(), threading.Thread(target=relay)
        thread.start()
        try:
            yield f"can://slcan/{first.path}", f"can://slcan/{second.path}"
        finally:
            done.set()
            thread.join()


def command_the_simulator(folder, station_url, aircraft_url):
    with Process(folder, "sim", aircraft_url, "--bandwidth-mode", 6), station(folder, station_url) as api:
        wait_for(lambda: api("vehicles/1234").get("latitude_deg"))
        command = api("vehicles/1234/commands", {"type": "LIGHTS_CMD", "enable": True, "ttl_s": 60})
        wait_for(lambda: api(f"commands/{command['id']}")["state"] in ("delivered", "confirmed"))


def test_the_simulator_is_heard_and_commanded_over_slcan(tmp_path):
    with joined_slcan_adapters(tmp_path) as urls:
        command_the_simulator(tmp_path, *urls)


@pytest.mark.socketcan
def test_the_simulator_is_heard_and_commanded_over_socketcan(tmp_path):
    with plugged(Vcan()) as bus:
        command_the_simulator(tmp_path, bus.url, bus.url)


@pytest.mark.socketcan
def test_the_link_and_the_servo_monitor_work_before_and_after_the_interface_goes_down(tmp_path):
    def polls():
        packets = StreamParser().feed(b"".join(data for sender, data in frames() if sender == "1E000000"))
        return sum(packet.destination == 1234 and packet.stream == Stream.POLLING for packet in packets)

    def reasons():
        view = api("station")
        return view["links"][0]["reason"], view["services"]["can_monitor/bench"]["reason"]

    def last_servos():
        autopilots = api("station")["services"]["can_monitor/bench"]["autopilots"]
        return [(each["address"], each["servos"][15]["pulse_us"]) for each in autopilots]

    def exchange(sequence, latitude_deg, pulse_us):
        before = polls()
        wait_for(lambda: polls() > before and reasons() == (None, "open"))
        report = {"type": "TELEMETRY_HI_RES", "latitude_deg": latitude_deg, "uptime_s": latitude_deg}
        data = AUTOPILOT.encode(report, uplink=False)
        cansend(bus, "1E0004D2", StreamPacket(0, 1234, sequence, 0, 3, FRAME_TERMINATION, data).encode())
        cansend(bus, "002404D2", bytes(4) + pulse_us.to_bytes(2) + bytes(2))
        wait_for(lambda: last_servos() == [(1234, pulse_us)])
        wait_for(lambda: telemetry().get("latitude_deg") == pytest.approx(latitude_deg))
        return sequence + len(data)

    def telemetry():
        return api("vehicles/1234")["messages"].get("TELEMETRY_HI_RES", {})

    with plugged(Vcan()) as bus, candump(tmp_path, bus) as frames:
        with station(tmp_path, bus.url, f'[[can_monitor]]\nname = "bench"\nurl = "{bus.url}"') as api:
            sequence = exchange(0, 45.0, 1100)
            bus.set("down")
            wait_for(lambda: reasons() == ("the interface is down",) * 2)
            bus.set("up")
            exchange(sequence, 46.0, 1900)
        assert {sender for sender, _ in frames()} == {"1E000000", "1E0004D2", "002404D2"}


@pytest.mark.socketcan
def test_the_simulator_drives_sensors_and_reports_the_echo(tmp_path):
    def echoed():
        if engine := dict(frames()).get("0006FFFF"):
            cansend(bus, "000704D2", engine[4:] + bytes(4))
        return "autopilot 1234: round trip" in sim.output.read_text()

    with (
        plugged(Vcan()) as bus,
        candump(tmp_path, bus) as frames,
        Process(tmp_path, "sim", "--drive-sensors", bus.url) as sim,
    ):
        wait_for(echoed)
        wait_for(lambda: len({sender for sender, _ in frames() if sender.endswith("FFFF")}) == 12)
