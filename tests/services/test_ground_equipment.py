"""The real daemon between ground equipment and a simulated aircraft."""

import asyncio
import contextlib
import os
import shutil
import signal
import socket
import subprocess

import pytest

from groundstation.formats.dgps.rtcm import ReceiverParser
from groundstation.piccolo.framing import InnerParser, StreamPacket, StreamParser
from groundstation.piccolo.messages import STATION
from groundstation.sim.dgps.base_station import run_base_station
from groundstation.sim.modem.mhx import SimulatedModem
from groundstation.sim.pilot.receiver import encode_sticks, run_pilot
from groundstation.sim.runner import SimSettings, Simulator
from groundstation.transports.endpoint import parse_endpoint
from tests.support.far_ends import running, until
from tests.support.ground import null_modem, rtcm3_message
from tests.support.namespace import IN_NAMESPACE, rerun_in_a_network_namespace
from tests.support.process import connect, daemon, free_port


@contextlib.asynccontextmanager
async def flying(folder, sections):
    port = free_port()
    simulator = Simulator([parse_endpoint(f"udp-listen://127.0.0.1:{port}")], SimSettings())
    link = (
        f'pilot_address = 1234\n[[link]]\nname = "radio"\nurl = "udp://127.0.0.1:{port}"\naircraft = [1234]\n'
    )
    with daemon(folder, link + sections) as process:
        async with running(simulator.run()):
            yield process, simulator.aircraft[1234]


class Console:
    def __init__(self, port):
        self._socket = connect(port)
        self._socket.setblocking(False)
        self._outer, self._inner, self._heard = StreamParser(), InnerParser(), []

    def close(self):
        self._socket.close()

    def send(self, message):
        self._socket.sendall(StreamPacket(0, 0xFFFE, 0, 0, 3, 0, STATION.encode(message)).encode())

    def heard(self, name):
        with contextlib.suppress(BlockingIOError):
            for packet in self._outer.feed(self._socket.recv(65536)):
                if packet.source == 0:
                    self._heard += [STATION.decode(*inner) for inner in self._inner.feed(packet.data)]
        return [message for message in self._heard if message["type"] == name]


def corrections_at(aircraft):
    return b"".join(entry.data for entry in aircraft.corrections)


async def test_sticks_corrections_and_telemetry(tmp_path):
    sticks, base, port = free_port(), free_port(), free_port()
    sections = f"""
        [[console]]
        url = "tcp-listen://127.0.0.1:{port}"
        [pilot]
        url = "udp-listen://127.0.0.1:{sticks}"
        format = "sbus"
        [dgps]
        url = "udp-listen://127.0.0.1:{base}"
    """
    async with flying(tmp_path, sections) as (process, aircraft):
        async with running(run_pilot(parse_endpoint(f"udp://127.0.0.1:{sticks}"), "sbus", lambda _: True)):
            pulse = (await until(lambda: aircraft.pilot_packets))[-1].message
            assert (pulse["throttle_us"], pulse["manual"]) == (1550, True)
        await until(lambda: process.events("pilot_lost"))

        async with running(run_base_station(parse_endpoint(f"udp://127.0.0.1:{base}"))):
            await until(
                lambda: {1005, 1074} <= {f.number for f in ReceiverParser().feed(corrections_at(aircraft))}
            )
            with contextlib.closing(Console(port)) as console:
                survey = {"latitude_deg": 45.7, "longitude_deg": -121.5, "height_m": 150, "enable": True}
                console.send({"type": "DGPS_POSITION", **survey})
                await until(lambda: process.events("base_position_mismatch"))
                await until(lambda: 45.7 in [m["latitude_deg"] for m in console.heard("GS_TELEMETRY")])


async def test_sticks_that_waited_for_a_frozen_station_are_never_sent(tmp_path):
    port = free_port()
    sections = f'[pilot]\nurl = "udp-listen://127.0.0.1:{port}"\nformat = "crsf"'
    async with flying(tmp_path, sections) as (process, aircraft):

        def ailerons():
            return {entry.message["aileron_us"] for entry in aircraft.pilot_packets}

        with socket.socket(type=socket.SOCK_DGRAM) as sock:

            def send(aileron_us):
                sock.sendto(encode_sticks("crsf", [aileron_us, 1500, 1500, 1500, 2000]), ("127.0.0.1", port))

            await until(lambda: send(1100) or 1100 in ailerons())
            process.popen.send_signal(signal.SIGSTOP)
            os.waitpid(process.popen.pid, os.WUNTRACED)
            for _ in range(100):
                send(1500)
            await asyncio.sleep(0.5)
            process.popen.send_signal(signal.SIGCONT)
            await asyncio.sleep(0.4)
            await until(lambda: send(1900) or 1900 in ailerons())
        assert ailerons() == {1100, 1900}


async def test_a_console_changes_the_radio(tmp_path):
    port = free_port()
    with null_modem() as (station_url, modem_url):
        modem = SimulatedModem(parse_endpoint(modem_url), guard_s=0)
        config = f"""
            [[link]]
            name = "radio"
            url = "{station_url}"
            radio = "mhx-910"
            [[console]]
            url = "tcp-listen://127.0.0.1:{port}"
        """
        with daemon(tmp_path, config) as process, contextlib.closing(Console(port)) as console:
            async with running(modem.run()):
                await until(lambda: modem.port.is_open and process.events("link_up"))
                values = {"channel": 7, "power_w": 0.5, "speed": "default", "frequency_mhz": 0}
                console.send({"type": "GS_RADIO_SETTINGS", **values})
                [reply] = await until(lambda: console.heard("GS_RADIO_SETTINGS"))
                assert (reply["channel"], reply["power_w"], reply["radio_type"]) == (7, 0.1, "mhx_910")
                assert (modem.saved, modem.in_command_mode) == ({106: 7, 108: 2}, False)


async def test_corrections_from_rtklibs_caster_reach_the_aircraft_intact(request, tmp_path, shared_data):
    if not shutil.which("str2str"):
        pytest.skip("needs str2str (rtklib)")
    if IN_NAMESPACE not in os.environ:  # str2str listens on every interface.
        return rerun_in_a_network_namespace(request)
    port, capture = free_port(), (shared_data / "rtcm3/pygpsdata-NTRIP-USCL00CHL0.log").read_bytes()
    (tmp_path / "password").write_text("hunter2\n")
    sections = (
        f'[dgps]\nurl = "ntrip://me@127.0.0.1:{port}/GPS+GLO"\npassword_file = "password"\nmax_age_s = 60'
    )
    command = ["str2str", "-out", f"ntripc://me:hunter2@:{port}/GPS+GLO"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0) as caster:
        try:
            async with flying(tmp_path, sections) as (process, aircraft), asyncio.timeout(120):
                while not aircraft.corrections:
                    caster.stdin.write(rtcm3_message(4095))
                    await asyncio.sleep(0.2)
                frames = [frame.raw for frame in ReceiverParser().feed(capture)]
                caster.stdin.write(capture)
                await until(lambda: corrections_at(aircraft).endswith(frames[-1]))
                assert len(frames) == 35
                assert corrections_at(aircraft).replace(rtcm3_message(4095), b"") == b"".join(frames)
                assert "hunter2" not in process.output.read_text()
        finally:
            caster.kill()
