"""The outputs on real sockets."""

import asyncio
import os
import socket
import subprocess
import sys
from contextlib import asynccontextmanager

import pytest

from groundstation.config.load import ConfigError, load_config
from groundstation.config.output import OutputConfig
from groundstation.config.root import Config
from groundstation.core.outputs.mavlink.protocol import MavlinkParser, mav
from groundstation.daemon import Daemon, StartError
from groundstation.services.inbox import Inbox
from groundstation.services.outputs import service
from tests.support.api import until
from tests.support.namespace import IN_NAMESPACE, rerun_in_a_network_namespace
from tests.support.process import free_port

STATE = {"latitude_deg": 45.7, "longitude_deg": -121.5, "height_m": 300, "height_datum": "msl"}


@asynccontextmanager
async def sending(folder, output, vehicles=("copter",)):
    daemon, stop = Daemon(Config(folder, output=(output,))), asyncio.Event()

    async def fly():
        while True:
            for name in vehicles:
                daemon.hub.fleet.update(name, "crsf", {"type": "GPS"}, STATE, daemon.hub.now())
            await asyncio.sleep(0.05)

    running, flying = asyncio.create_task(daemon.run(stop)), asyncio.create_task(fly())
    try:
        await until(lambda: "outputs/0" in daemon.hub.status)
        yield daemon.hub
    finally:
        flying.cancel()
        stop.set()
        await running


async def receive(sock):
    sock.setblocking(False)
    return await asyncio.wait_for(asyncio.get_running_loop().sock_recv(sock, 65536), 30)


async def test_a_listener_answers_only_a_mavlink_client_and_keeps_its_ids(tmp_path):
    port, link, heard = free_port(), mav.MAVLink(None, 255, 190), []
    output = OutputConfig("mavlink", f"udp-listen://127.0.0.1:{port}", ("1234",))
    (tmp_path / "outputs.json").write_text('{"version": 1, "station_id": "a1", "system_ids": {"other": 234}}')
    for _ in range(2):
        async with sending(tmp_path, output, ("1234", "copter")) as hub:
            status = hub.status["outputs/0"]
            await until(lambda status=status: status()["system_ids"])
            with socket.socket(type=socket.SOCK_DGRAM) as client:
                client.sendto(b"\xfd junk", ("127.0.0.1", port))
                await asyncio.sleep(0.3)
                assert status()["bytes_out"] == 0
                client.sendto(link.heartbeat_encode(6, 8, 0, 0, 0).pack(link), ("127.0.0.1", port))
                heard += MavlinkParser().feed(await receive(client))
        assert '"1234": 235' in (tmp_path / "outputs.json").read_text()
    assert {each.get_srcSystem() for each in heard} == {235}


async def test_cursor_on_target_goes_to_a_multicast_group(request, tmp_path):
    if IN_NAMESPACE not in os.environ:
        return await asyncio.to_thread(rerun_in_a_network_namespace, request)
    subprocess.run(["ip", "route", "add", "224.0.0.0/4", "dev", "lo", "src", "127.0.0.1"], check=True)
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        client.bind(("239.2.3.1", 6969))
        group = socket.inet_aton("239.2.3.1") + socket.inet_aton("127.0.0.1")
        client.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
        async with sending(tmp_path, OutputConfig("cot", "udp://239.2.3.1:6969")):
            assert b'callsign="copter"' in await receive(client)


async def test_a_server_that_is_away_and_damaged_ids_are_each_reported_once(tmp_path, monkeypatch):
    monkeypatch.setattr(service, "DOWN_AFTER_S", 0.1)
    (tmp_path / "outputs.json").write_text("{")
    port = free_port()
    async with sending(tmp_path, OutputConfig("mavlink", f"tcp://127.0.0.1:{port}")) as hub:
        await until(lambda: len(hub.events.recent) == 2)
        with socket.create_server(("127.0.0.1", port)):
            await until(lambda: len(hub.events.recent) == 3)
        assert [each.kind for each in hub.events.recent] == ["state_damaged", "output_down", "output_up"]


async def test_a_missing_certificate_stops_the_start_and_is_named(tmp_path):
    output = OutputConfig("cot", "tls://127.0.0.1:8089", tls_ca=tmp_path / "ca.pem")
    with pytest.raises(StartError, match=r"output\[0\].tls_ca: cannot read"):
        await Daemon(Config(tmp_path, output=(output,))).run(asyncio.Event())


async def test_an_inbox_bounds_what_it_takes_and_gives_it_in_slices():
    inbox = Inbox(10, 4)
    assert [inbox.put(b"abcdef", time) for time in (0, 0.5, 2)] == [True, False, False]
    slices = inbox.slices()
    assert [await anext(slices), await anext(slices)] == [(b"abcd", 0), (b"ef", 0)]
    assert [inbox.put(b"abcdef", 2) for _ in range(2)] == [True, False]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[output]]\nformat = "kml"\nurl = "udp://127.0.0.1:1"', "use one of cot, mavlink"),
        ('[[output]]\nformat = "cot"\nurl = "udp-listen://127.0.0.1:1"', "give its address with udp://"),
        ('[[output]]\nformat = "cot"\nurl = "tcp://127.0.0.1:1"\ntls_ca = "a"', "only with a tls:// url"),
        ('[[output]]\nformat = "cot"\nurl = "tcp://127.0.0.1:1"\nsite = "<a>"', "site: use up to 32"),
        ('[traffic]\nurl = "tcp://127.0.0.1:1"\nown_transponders = ["N123AB"]', "six hex digits"),
        ("[traffic]", "traffic.url: missing"),
    ],
)
def test_a_mistake_in_the_configuration_is_explained(tmp_path, text, words):
    (tmp_path / "station.toml").write_text(text)
    with pytest.raises(ConfigError, match=words):
        load_config(tmp_path / "station.toml")


def test_pymavlink_is_loaded_only_for_a_mavlink_output():
    program = "import sys, groundstation.daemon; sys.exit('pymavlink' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
